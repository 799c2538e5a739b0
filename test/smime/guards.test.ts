// What keeps mail from going out unsigned or in the clear. OpenSSL judges the bytes in test/interop.
import { createPrivateKey, generateKeyPairSync, X509Certificate } from "node:crypto";
import { inspect } from "node:util";
import { Message, Sender } from "postwright";
import { createTransport } from "postwright/nodemailer";
import { smime } from "postwright/smime";
import { A, B, failure, FROM, note, problems, treeOf } from "../support/judges";
import { throughProvider } from "../support/providers";
import { scriptedServer } from "../support/scripted-server";
import { collect, senderFor } from "../support/servers";
import { ec, identity, INTERMEDIATE_CERT, protection, rsa, sam, shop } from "../support/smime";

const SAM = "sam@example.com";
const SIGNED = "signed[text/plain, application/pkcs7-signature]";
const secret = () => note().text("The diagnosis").encrypt();
const compose = (protect, message = note()) =>
  senderFor({ url: "smtp://127.0.0.1:1" }, { protect }).compose(message);
const treeWith = async (protect, message?) =>
  treeOf(await (await compose(protect, message)).toBuffer());

/** The problems of a send that must fail before it connects. */
async function refusal(protect, message) {
  const server = await scriptedServer();
  const error = await failure(senderFor(server, { protect }).send(message));
  expect(error.name).toBe("MessageError");
  expect(server.commands).toEqual([]);
  return error.problems.map(({ field, message }) => `${field}: ${message}`).join("\n");
}

const UNFIT = [
  ["has expired", { days: [-9, -2] }, /expired on \d{4}-\d\d-\d\d/],
  ["has not begun", { days: [2, 9] }, /is not valid before/],
  ["has a short key", { keys: rsa(1024) }, /1024 bits/],
  ["is for TLS", { purpose: "tls" }, /lacks emailProtection/],
];

test.each([...UNFIT, ["only encrypts", { usage: "encryption" }, /lacks digitalSignature/]])(
  "a signing certificate that %s sends nothing",
  async (_, options, reason) => {
    const text = await refusal(smime({ sign: identity(FROM, options) }), note());
    expect(text).toMatch(/^from: .*certificate for shop@example.com/);
    expect(text).toMatch(reason);
  },
);

test.each([
  ...UNFIT,
  ["only signs", { usage: "signing" }, /lacks keyEncipherment/],
  ["has an EC key", { keys: ec() }, /type EC, and encryption needs RSA/],
])("a recipient's certificate that %s sends nothing", async (_, options, reason) => {
  const { cert } = identity(SAM, options);
  expect(await refusal(protection({ certificateFor: () => cert }), secret())).toMatch(reason);
});

test("one error names every recipient whose certificate is missing, unreadable or another's", async () => {
  const found = { [SAM]: sam.cert, [A]: "certs/a.pem", [B]: sam.cert };
  const protect = protection({ certificateFor: async (address) => found[address] });
  const text = await refusal(protect, secret().addTo(A, B).cc("c@example.com"));
  expect(text.split("\n")).toEqual([
    expect.stringContaining(`gave for ${A} is not a certificate`),
    expect.stringContaining(`No certificate names ${B}. The addresses that are named are: ${SAM}.`),
    expect.stringContaining("gave no certificate for c@example.com"),
  ]);
});

test("a lookup that throws or hangs sends nothing", async () => {
  const cause = new Error("The directory is down");
  const throwing = protection({ certificateFor: () => Promise.reject(cause) });
  expect(await failure(compose(throwing, secret()))).toMatchObject({
    cause,
    message: expect.stringContaining(SAM),
  });
  const controller = new AbortController();
  const hanging = protection({ certificateFor: () => new Promise(() => controller.abort(cause)) });
  const sender = senderFor(await scriptedServer(), { protect: hanging });
  expect(await failure(sender.send(secret(), undefined, { signal: controller.signal }))).toBe(
    cause,
  );
});

test("encrypt() is refused without protect, without certificateFor, and by message.compose()", async () => {
  expect(await refusal(undefined, secret())).toMatch(/^encrypt: .*Sender with protect/);
  expect(await refusal(smime({ sign: shop }), secret())).toMatch(/^encrypt: .*certificateFor/);
  expect(await problems(secret().freeze().clone())).toMatch(/^encrypt: .*Sender with protect/);
  expect(await problems(note().encrypt(null))).toMatch(/^encrypt: .*true, false/);
  expect(await treeWith(undefined, secret().encrypt(false))).toBe("text/plain");
  expect(secret()).not.toEqual(secret().encrypt(false));
});

test("a Bcc is refused in encrypted mail, also one from the data, and is fine in signed mail", async () => {
  for (const bcc of [A, () => A])
    expect(await refusal(protection(), secret().bcc(bcc))).toMatch(/^bcc: /);
  expect(secret().bcc(A).errors()).toMatchObject([{ field: "bcc" }]);
  expect(await treeWith(protection(), secret().bcc([]))).toBe("application/pkcs7-mime");
  expect(await treeWith(protection(), note().bcc(A))).toBe(SIGNED);
});

test("the From chooses from a list, and gets its fit certificate that lasts longest", async () => {
  const [other, expired, ending, renewed, future] = [
    identity(A),
    ...[
      [-9, -1],
      [-9, 5],
      [-1, 90],
      [5, 300],
    ].map((days) => identity(FROM, { days })),
  ];
  const protect = smime({ sign: [other, expired, ending, future, renewed] });
  const signs = async (from, { cert }) => {
    const raw = String(await (await compose(protect, note().from(from))).toBuffer());
    const signature = Buffer.from(raw.split("filename=smime.p7s")[1].split("--")[0], "base64");
    return signature.includes(new X509Certificate(cert).raw);
  };
  expect(await signs(`"Shop, Zoë ${"x".repeat(90)}" <SHOP@example.com>`, renewed)).toBe(true);
  expect(await signs(A, other)).toBe(true);
  expect(await signs(A, renewed)).toBe(false);
  expect(await refusal(protect, note().from(B))).toMatch(`No certificate names ${B}`);
});

test.each([
  ["only in its subject", "shop+eu@example.com", { inSubject: true }],
  ["in UTF-8", "zoë@example.com", {}],
  ["and states no uses", FROM, { usage: null, purpose: null }],
])("a certificate may name its address %s", async (_, address, options) => {
  expect(await treeWith(smime({ sign: identity(address, options) }), note().from(address))).toBe(
    SIGNED,
  );
});

test("a certificate that expires within 30 days gives a warning", async () => {
  const lasting = (address, days) => identity(address, { days: [-1, days] });
  const warnings = async (days) => {
    const protect = smime({
      sign: lasting(FROM, days),
      certificateFor: (to) => lasting(to, days).cert,
    });
    return (await senderFor(await scriptedServer(), { protect }).send(secret())).warnings;
  };
  expect(await warnings(31)).toEqual([]);
  expect(await warnings(29)).toEqual(
    [SAM, FROM].map((address) => ({
      code: "certificate-expires",
      message: expect.stringContaining(address),
    })),
  );
});

const locked = createPrivateKey(shop.key).export({
  type: "pkcs8",
  format: "pem",
  cipher: "aes-256-cbc",
  passphrase: "open sesame",
});

test.each([
  ["smime", {}],
  ["smime", { signs: shop }],
  ["sign", { sign: [] }],
  ["sign", { sign: shop.key }],
  ["sign.key", { sign: { ...shop, key: undefined } }],
  ["sign.key", { sign: { ...shop, key: "key.pem" } }],
  ["sign.key", { sign: { ...shop, key: generateKeyPairSync("ed25519").privateKey } }],
  ["sign.1.key", { sign: [shop, { ...shop, key: sam.key }] }],
  ["sign.cert", { sign: { ...shop, cert: shop.key } }],
  ["sign.passphrase", { sign: { ...shop, key: locked } }],
  ["sign.passphrase", { sign: { ...shop, key: locked, passphrase: "open barley" } }],
  ["certificateFor", { certificateFor: { [SAM]: sam.cert } }],
  ["padding", { sign: shop, padding: "OAEP" }],
])("a bad %s is an error at start, which quotes no secret (%#)", async (field, options) => {
  const error = await failure((async () => smime(options))());
  expect(error).toMatchObject({ name: "ConfigError", field });
  expect(inspect(error)).not.toMatch(/BEGIN|MII|barley/);
});

test("protect takes only what smime() gives, and that shows no key", () => {
  for (const protect of [{ sign: shop }, { kind: "S/MIME" }, smime, true, null])
    expect(() => new Sender({ url: "smtp://127.0.0.1:1", protect })).toThrow(
      "protect: expected the result of smime()",
    );
  expect(inspect(protection(), { depth: 9, showHidden: true })).not.toMatch(/PRIVATE|KeyObject/);
});

test("createTransport refuses protect, which nodemailer would ignore", () => {
  expect(() => createTransport({ host: "127.0.0.1", port: 1, protect: protection() })).toThrow(
    "protect: this is a setting of a Sender",
  );
});

test.each([
  ["with a passphrase", { key: locked, passphrase: "open sesame" }],
  ["as buffers", { key: Buffer.from(shop.key), cert: Buffer.from(shop.cert) }],
  [
    "as a KeyObject and DER",
    { key: createPrivateKey(shop.key), cert: new X509Certificate(shop.cert).raw },
  ],
  [
    "as an environment file has them",
    { key: JSON.stringify(shop.key), cert: JSON.stringify(shop.cert) },
  ],
  [
    "in one file, with the issuer first",
    { key: shop.cert + shop.key, cert: INTERMEDIATE_CERT + shop.key + shop.cert },
  ],
])("a key and its certificate may be given %s", async (_, given) => {
  expect(await treeWith(smime({ sign: { ...shop, ...given } }))).toBe(SIGNED);
});

test("without sign, only mail that asks for it changes", async () => {
  const protect = protection({ sign: undefined });
  expect(await treeWith(protect)).toBe("text/plain");
  const raw = await (await compose(protect, secret())).toBuffer();
  expect(await treeOf(raw)).toBe("application/pkcs7-mime");
  expect(String(raw)).not.toContain("diagnosis");
});

test("sendMany protects each mail, and fails only those that cannot be protected", async () => {
  const server = await scriptedServer();
  const items = [note(), secret().to(A), secret()].map((message) => ({ message }));
  const results = await collect(
    senderFor(server, { protect: protection() }).sendMany(items, { concurrency: 1 }),
  );
  expect(results.map(({ ok }) => ok)).toEqual([true, false, true]);
  expect(await Promise.all(server.received.map(({ raw }) => treeOf(raw)))).toEqual([
    SIGNED,
    "application/pkcs7-mime",
  ]);
});

test("sendRaw leaves protected mail as it is, and refuses what it cannot sign", async () => {
  const server = await scriptedServer();
  const sender = senderFor(server, { protect: protection() });
  const envelope = { from: FROM, to: SAM };
  for (const message of [note(), secret()]) {
    const raw = await (await sender.compose(message)).toBuffer();
    await sender.sendRaw(envelope, raw);
    expect(server.received.at(-1).raw).toEqual(raw);
  }
  for (const [head, reason] of [
    ["Subject: No author", "needs a From header with one address"],
    [`From: ${FROM}, ${A}`, "needs a From header with one address"],
    [`From: ${FROM}\r\nFrom: ${A}`, "needs a From header with one address"],
    [`From: ${A}`, `No certificate names ${A}`],
    [`DKIM-Signature: v=1\r\nFrom: ${FROM}`, "has a DKIM signature"],
    [`From: ${FROM}\r\nContent-Description: \xe9`, "cannot be put into 7 bits"],
  ])
    await expect(
      sender.sendRaw(envelope, Buffer.from(`${head}\r\n\r\nHi`, "latin1")),
    ).rejects.toThrow(reason);
  expect(server.received).toHaveLength(2);
});

test("a message whose only part looks like S/MIME is signed all the same", async () => {
  const file = { content: "x", filename: "a.p7m", contentType: "application/pkcs7-mime" };
  const message = new Message().to(SAM).subject("Hi").attach(file);
  expect(await treeWith(protection(), message)).toMatch(/^signed\[/);
});

test.each(["resend", "postmark", "sendgrid"])(
  "%s takes only fields, so it gives unsupported",
  async (name) => {
    const { transport, requests } = await throughProvider(name);
    const sender = senderFor(undefined, { transport, protect: protection() });
    for (const message of [note(), secret()])
      expect(await failure(sender.send(message))).toMatchObject({
        code: "unsupported",
        message: expect.stringContaining("signed or encrypted mail"),
      });
    expect(requests).toEqual([]);
  },
);
