import { execFileSync, execSync } from "node:child_process";
import { createPublicKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Message } from "postwright";
import { createTransport, toNodemailer } from "postwright/nodemailer";
import { smime } from "postwright/smime";
import { folderWith } from "../support/cleanup";
import { dkim, verdicts } from "../support/dkim";
import { A, bodiless, bytesOf, FROM, mailparser, note, PDF, PNG, treeOf } from "../support/judges";
import { decrypted, openssl, verified } from "../support/openssl";
import { throughProvider } from "../support/providers";
import { drained, queueOn, STORES } from "../support/queues";
import { ROOT } from "../support/run";
import { scriptedServer } from "../support/scripted-server";
import { senderFor, smtpServer } from "../support/servers";
import { ec, identity, protection, ROOT_CERT, rsa, sam, shop } from "../support/smime";
import { openInThunderbird } from "../support/thunderbird";

const SAM = "sam@example.com";
const ecShop = identity(FROM, { keys: ec(), usage: "signing" });
// The long line is split so that "From " begins a line only after it has been encoded.
const AWKWARD = `From the start\nblanks  \t\n.\n..\nFrom ${"x".repeat(70)}y\n${"z".repeat(75)}From Zoë\nFrom `;
const EVENT =
  "BEGIN:VCALENDAR\r\nMETHOD:REQUEST\r\nBEGIN:VEVENT\r\nUID:1\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n";
const forward = (body) => ({
  content: `From: ${A}\r\nSubject: Old\r\n\r\n${body}`,
  filename: "old.eml",
});
const base = () => bodiless().to(SAM);
const rich = () =>
  base()
    .text(AWKWARD)
    .html(`<img src="cid:logo">\n${AWKWARD}`)
    .embed({ content: PNG, cid: "logo" });

const SHAPES = {
  text: () => base().text(AWKWARD),
  "empty text": () => base().text(""),
  "text that ends in empty lines": () => base().text("Hi\n\n\n"),
  alternative: () => base().html(`<pre>${AWKWARD}</pre>`),
  related: rich,
  mixed: () => rich().attach({ content: PDF, filename: "Rechnung für Zoë.pdf" }),
  "only a file": () => base().attach({ content: PDF, filename: "a.pdf" }),
  invitation: () => rich().calendar(EVENT),
  "attached mail": () => rich().attach(forward("blanks  \r\n.\r\nthe end")),
};

/** What a relay with an mbox spool does. */
const throughMbox = (raw) =>
  Buffer.from(raw.toString("latin1").replace(/^From /gm, ">From "), "latin1");

async function contentOf(raw) {
  const { text, html, attachments } = await mailparser(raw);
  const files = attachments.map(({ filename, checksum }) => [filename, checksum]);
  return { tree: await treeOf(raw), text, html, files };
}

async function arrived(message, settings) {
  const server = await smtpServer();
  await senderFor(server, { protect: protection(), ...settings }).send(message);
  return server.received[0].raw;
}

describe.each(Object.entries(SHAPES))("%s", (_, make) => {
  test.each([
    ["RSA", shop],
    ["ECDSA", ecShop],
  ])("is signed with %s, and survives an mbox", async (_, sign) => {
    const raw = await arrived(make(), { protect: protection({ sign }) });
    expect(await contentOf(verified(throughMbox(raw)))).toEqual(
      await contentOf(await bytesOf(make())),
    );
    expect(raw.toString("latin1")).not.toMatch(/^(?!Content|\s).{77}/m);
  });

  test("is signed, then encrypted, then gets DKIM", async () => {
    const raw = await arrived(make().encrypt(), { dkim });
    expect(await verdicts(raw)).toEqual(["pass", "pass"]);
    expect(await contentOf(verified(decrypted(raw, sam)))).toEqual(
      await contentOf(await bytesOf(make())),
    );
  });
});

test("From lines are escaped in a file that is too large for memory, wherever its chunks split", async () => {
  const text = "From a line of a prime length\r\n".repeat(300_000);
  const file = { content: new Blob([text]), filename: "a.txt", encoding: "quoted-printable" };
  const raw = await arrived(note().attach(file));
  const [{ content }] = (await mailparser(verified(throughMbox(raw)))).attachments;
  expect(content.equals(Buffer.from(text))).toBe(true);
});

test("a changed byte fails", async () => {
  for (const sign of [shop, ecShop]) {
    const raw = String(await arrived(note().text("Pay 100"), { protect: protection({ sign }) }));
    expect(() => verified(raw.replace("Pay 100", "Pay 900"))).toThrow(/verif/);
  }
});

test("an attached mail keeps its bytes, unless a line of it begins with From", async () => {
  const inner = async (body) => {
    const raw = await arrived(note().attach(forward(body)));
    return (await mailparser(verified(throughMbox(raw)))).attachments[0].content;
  };
  expect(String(await inner("-- \r\nSam\r\n"))).toBe(forward("-- \r\nSam\r\n").content);
  expect(await mailparser(await inner("From here\r\n"))).toMatchObject({
    subject: "Old",
    text: "From here\n",
  });
});

/** Also what GMX is reported to do to a label, and what Postfix does to a header. */
const throughRelays = (raw) =>
  String(throughMbox(raw))
    .replace(/Encoding: (?:8bit|binary)/g, "Encoding: 7bit")
    .replace(/^(Content-Type) +:/gm, "$1:");

test.each([
  ["ASCII that is labelled 8bit", "Content-Transfer-Encoding: 8bit\r\n\r\nObjet : a=b"],
  ["ASCII that is labelled binary", "Content-Transfer-Encoding: binary\r\n\r\nObjet : a=b"],
  ["a blank before a colon", "Content-Type : text/plain\r\n\r\nObjet : a=b"],
  [
    "the first line of an mbox",
    `Content-Type: message/rfc822\r\n\r\nFrom ${A} Mon Jan  1 00:00:00 2024\r\nTo: ${A}\r\n\r\nObjet : a=b`,
  ],
])("attached and ready-made mail with %s survives relays", async (_, entity) => {
  const content = `From: ${FROM}\r\n${entity}`;
  const server = await smtpServer();
  const sender = senderFor(server, { protect: protection() });
  await sender.send(note().attach({ content, filename: "old.eml" }));
  await sender.sendRaw({ from: FROM, to: SAM }, content);
  expect(server.received).toHaveLength(2);
  for (const { raw } of server.received)
    expect(String(verified(throughRelays(raw)))).toContain("\r\n\r\nObjet : a=b");
});

test.each([
  "application/pkcs7-mime; name=invoice.xml.p7m",
  "application/pkcs7-mime; smime-type=certs-only",
  "multipart/signed-up; boundary=b",
  "text/plain\r\nContent-Type: multipart/signed; boundary=b",
])("ready-made mail of the type %j only looks protected, and is signed", async (type) => {
  const server = await smtpServer();
  await senderFor(server, { protect: protection() }).sendRaw(
    { from: FROM, to: SAM },
    `From: ${FROM}\r\nContent-Type: ${type}\r\n\r\nAAAA`,
  );
  expect(String(verified(server.received[0].raw))).toContain(type);
});

describe("a stranger's certificate", () => {
  const keys = rsa();
  const encryptTo = async (cert) =>
    senderFor(await smtpServer(), { protect: protection({ certificateFor: () => cert }) }).send(
      note().encrypt(),
    );

  test.each([
    ["is 1, which hides nothing", [1]],
    ["is even", [2]],
    ["is longer than its modulus", Array(1000).fill(0x7f)],
  ])("is refused if its exponent %s", async (_, bytes) => {
    const e = Buffer.from(bytes).toString("base64url");
    const key = { ...keys.publicKey.export({ format: "jwk" }), e };
    const publicKey = createPublicKey({ key, format: "jwk" });
    const { cert } = identity(SAM, { keys: { ...keys, publicKey } });
    await expect(encryptTo(cert)).rejects.toThrow(`${SAM} has an RSA key that is not valid`);
  });

  test("is refused if it ends in the 99th month", async () => {
    const { raw } = new X509Certificate(sam.cert);
    const damaged = raw.toString("latin1").replace(/(\dZ..\d\d)\d\d/s, "$199");
    await expect(encryptTo(Buffer.from(damaged, "latin1"))).rejects.toThrow("not a certificate");
  });

  test("cannot fill a log, or write a line into it", async () => {
    const cwd = folderWith({ key: sam.key });
    const args = "req -x509 -key key -days 9 -subj /emailAddress=a\nb -addext subjectAltName=";
    const names = `email:${SAM},email:${"x".repeat(5000)}@example.com`;
    const [{ message }] = (await encryptTo(openssl(args + names, {}, cwd))).warnings;
    expect(message).toMatch(/^The certificate for sam@example.com.{1,300}$/);
  });
});

test("every length around a block of the cipher decrypts, and has the size that was announced", async () => {
  const sender = senderFor(await smtpServer(), { protect: protection({ sign: undefined }) });
  for (let length = 1; length <= 17; length++) {
    const mail = await sender.compose(note().text("x".repeat(length)).encrypt());
    const raw = Buffer.concat(await mail.stream().toArray());
    expect(raw).toHaveLength(mail.size);
    expect((await mailparser(decrypted(raw, sam))).text).toBe("x".repeat(length));
  }
});

test.each([
  ["pkcs1", "rsaEncryption"],
  ["oaep", "rsaesOaep"],
])(
  "with %s, each recipient and an RSA signer can read the mail, and nobody else",
  async (padding, algorithm) => {
    const readers = { [SAM]: sam, [A]: identity(A) };
    const options = { padding, certificateFor: (address) => readers[address].cert };
    const message = note().cc(A).encrypt();
    const mail = await arrived(message, { protect: protection(options) });
    for (const reader of [sam, readers[A], shop])
      expect(String(verified(decrypted(mail, reader)))).toContain("Hi");
    expect(() => decrypted(mail, identity(SAM))).toThrow(/decrypt/i);
    const withEc = await arrived(message, { protect: protection({ ...options, sign: ecShop }) });
    expect(
      String(openssl("cms -cmsout -print -in mail", { mail: withEc })).split(
        `algorithm: ${algorithm}`,
      ),
    ).toHaveLength(3);
  },
);

test("a retry gives the server the same bytes", async () => {
  const server = await scriptedServer({
    END: ({ nth }) => ({ keep: true, action: nth === 1 ? "451 Later" : "250 OK" }),
  });
  await senderFor(server, { protect: protection({ sign: ecShop }), dkim }).send(note().encrypt());
  expect(server.received).toHaveLength(2);
  expect(server.received[1].raw).toEqual(server.received[0].raw);
});

test("Mailgun is given the protected bytes", async () => {
  const { transport, requests } = await throughProvider("mailgun");
  await senderFor(undefined, { transport, protect: protection() }).send(note().encrypt());
  const raw = Buffer.from(await requests[0].form.get("message").arrayBuffer());
  expect((await mailparser(verified(decrypted(raw, sam)))).text).toBe("Hi");
});

test.each([
  ["with no MIME headers", "", "Hi\n"],
  ["with a From line", "", "From here\n"],
  [
    "in 8 bits",
    "Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n",
    "Grüße\n",
  ],
])("ready-made mail %s is signed", async (_, fields, text) => {
  const server = await smtpServer();
  const sender = senderFor(server, { protect: protection() });
  await sender.sendRaw(
    { from: FROM, to: SAM },
    `From: Zoë <${FROM}>\n${fields}Subject: Raw\n\n${text}`,
  );
  const [{ raw }] = server.received;
  const entity = verified(throughMbox(raw));
  expect(String(entity)).toMatch(/^[ -~\r\n]+$/);
  expect((await mailparser(entity)).text).toBe(text);
  expect(await mailparser(raw)).toMatchObject({
    subject: "Raw",
    from: { value: [{ name: "Zoë" }] },
  });
});

test("mail from nodemailer is signed", async () => {
  const server = await smtpServer();
  const transporter = createTransport(toNodemailer(senderFor(server, { protect: protection() })));
  await transporter.sendMail({ to: SAM, subject: "Hi", text: "From here", html: "<p>Zoë</p>" });
  expect(await mailparser(verified(throughMbox(server.received[0].raw)))).toMatchObject({
    text: "From here",
    html: "<p>Zoë</p>",
  });
});

test.each(Object.keys(STORES))(
  "%s stores only the protected mail, and a worker protects nothing twice",
  async (name) => {
    const [store, server] = [await STORES[name](), await smtpServer()];
    const queue = queueOn(store, server, { protect: protection(), dkim });
    await queue.enqueue(note().text("The diagnosis").encrypt());
    const stored = await store.dump();
    expect(stored).toContain("smime.p7m");
    expect(stored).not.toContain("diagnosis");
    await queue.enqueue(note());
    await queue.enqueueRaw({ from: FROM, to: SAM }, `From: ${FROM}\r\n\r\nRaw`);
    await expect(queue.enqueueRaw({ from: A, to: SAM }, `From: ${A}\r\n\r\nRaw`)).rejects.toThrow(
      "cannot be signed",
    );
    await expect(queueOn(store, server).enqueue(note().encrypt())).rejects.toThrow(
      "Sender with protect",
    );
    await drained(queue.work({ concurrency: 1 }));
    const [first, ...signed] = server.received.map(({ raw }) => raw);
    expect(await verdicts(first)).toEqual(["pass", "pass"]);
    const entities = [decrypted(first, sam), ...signed].map(verified);
    expect(await Promise.all(entities.map(treeOf))).toEqual(Array(3).fill("text/plain"));
    expect(String(entities[0])).toContain("The diagnosis");
  },
);

const pkcs12 = (files) =>
  openssl("pkcs12 -export -inkey key -in cert -name me -passout pass:secret", files);

test("the manual's commands turn a .p12 into a key and certificates that sign", async () => {
  const manual = readFileSync(join(ROOT, "docs/guides/smime.md"), "utf8");
  const cwd = folderWith({ "identity.p12": pkcs12(shop) });
  for (const command of manual.match(/^openssl pkcs12 .*/gm))
    execSync(`${command} -passin pass:secret`, { cwd });
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => readFileSync(join(cwd, name)));
  expect(
    String(verified(await arrived(note(), { protect: smime({ sign: { key, cert } }) }))),
  ).toContain("Hi");
});

test("Thunderbird shows the signature as valid, and opens the encrypted mail", async () => {
  const message = () => new Message(rich()).attach({ content: PDF, filename: "a.pdf" });
  const signed = await arrived(message());
  const mails = {
    signed,
    ecdsa: await arrived(message(), { protect: protection({ sign: ecShop }) }),
    encrypted: await arrived(message().encrypt()),
    changed: String(signed).replace("the start", "the Start"),
  };
  const cwd = folderWith({ root: ROOT_CERT, "sam.p12": pkcs12(sam) });
  const shown = await openInThunderbird("smime", mails, (profile) => {
    const run = (tool, args) =>
      execFileSync(tool, ["-d", `sql:${profile}`, ...args.split(" ")], { cwd });
    run("certutil", "-N --empty-password");
    run("certutil", "-A -n root -t ,C, -i root");
    run("pk12util", "-i sam.p12 -W secret");
  });
  // These are Thunderbird's own codes. 0 is valid, and -1 means that there is none.
  for (const name of ["signed", "ecdsa", "encrypted"]) {
    const encryptionStatus = name === "encrypted" ? 0 : -1;
    expect(shown[name]).toMatchObject({ signatureStatus: 0, encryptionStatus, files: ["a.pdf"] });
    expect(shown[name].texts[0].text).toContain("From the start");
  }
  expect(shown.changed.signatureStatus).toBeGreaterThan(0);
}, 600_000);
