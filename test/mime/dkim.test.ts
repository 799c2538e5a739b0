import { generateKeyPairSync } from "node:crypto";
import { Readable } from "node:stream";
import fc from "fast-check";
import { Sender } from "postwright";
import { dkim, verdicts } from "../support/dkim";
import { FROM, note, PDF } from "../support/judges";
import { check, expectWireSafe, inChunks } from "../support/properties";
import { utf16 } from "../support/raw-mail";
import { scriptedServer } from "../support/scripted-server";
import { senderFor, smtpServer } from "../support/servers";

const PASS = ["pass", "pass"];

function signer() {
  const sent = [];
  const sender = senderFor(undefined, {
    dkim,
    transport: async (mail) => void sent.push(await mail.toBuffer()),
  });
  return { sender, sent };
}

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 1024 });
const pem = privateKey.export({ type: "pkcs8", format: "pem" });

test("what a server receives verifies with both keys", async () => {
  const server = await smtpServer();
  const message = note()
    .subject("Größe  und\tmehr ".repeat(9))
    .replyTo("zoë@example.com")
    .html("<p>a  b \t</p>\n.\n\n")
    .attach({ content: PDF });
  await senderFor(server, { dkim }).send(message);
  expect(await verdicts(server.received[0].raw)).toEqual(PASS);
});

test("a changed or added header, or a changed body, breaks the signature", async () => {
  const mail = await signer().sender.compose(note().unsubscribe({ url: "https://example.com/u" }));
  const raw = await mail.toBuffer();
  expectWireSafe(raw);
  expect(await verdicts(raw)).toEqual(PASS);
  for (const [from, to] of [
    ["example.com/u", "example.org/u"],
    ["One-Click", "Two-Click"],
    ["\r\nHi", "\r\nHo"],
    [/^/, "Cc: x@example.org\r\n"],
  ]) {
    expect(await verdicts(String(raw).replace(from, to))).not.toContain("pass");
  }
});

test("any raw body verifies, wherever its chunks split", async () => {
  const { sender, sent } = signer();
  const body = fc.string({
    unit: fc.constantFrom(" ", "\t", "\r\n", "\n", "a", "."),
    maxLength: 30,
  });
  // Content is hashed in chunks of 64 KiB, so the padding puts the body across a seam.
  const padding = `${"x".repeat(62)}\r\n`.repeat(1_023);
  await check(
    fc.asyncProperty(body, fc.option(fc.nat(64)), async (text, shift) => {
      const raw = Buffer.from(
        `From: ${FROM}\nSubject:  a\n\t b \n\n${shift === null ? "" : padding + "y".repeat(shift)}${text}`,
      );
      await sender.sendRaw(
        { from: FROM, to: FROM },
        Readable.from(inChunks(raw, shift === null ? 1 : 9_999)),
      );
      expect(await verdicts(sent.pop())).toEqual(PASS);
    }),
    200,
  );
});

// The first chunk is the CRLF of the empty line, and 65,534 bytes of the body.
test.each([
  ["\r", "\n"],
  ["\r", "\n\r\n"],
  ["\r\n", "\r\n"],
  ["\r\n\r", "\nb\r\n"],
  [" ", "\r\n"],
  [" \r", "\n"],
  [" ", " b\r\n"],
  ["\t", "b\r\n"],
])("a body verifies if a chunk ends in %j and the rest is %j", async (end, rest) => {
  const { sender, sent } = signer();
  const start = `${"x".repeat(62)}\r\n`.repeat(1_023).padEnd(65_534 - end.length, "y");
  await sender.sendRaw({ from: FROM, to: FROM }, `From: ${FROM}\r\n\r\n${start}${end}${rest}`);
  expect(await verdicts(sent[0])).toEqual(PASS);
});

test.each(["From", "To", "Cc", "Reply-To", "Subject"])(
  "a %s header cannot be added to signed mail, whether or not it has one",
  async (name) => {
    const { sender } = signer();
    for (const message of [note(), note().cc(FROM).replyTo(FROM)]) {
      const raw = await (await sender.compose(message)).toBuffer();
      expect(await verdicts(`${name}: x@example.com\r\n${raw}`)).toEqual(["fail", "fail"]);
    }
  },
);

test("a header that occurs twice is signed from the bottom up", async () => {
  const { sender, sent } = signer();
  const raw = `From: ${FROM}\r\nCc: a@example.com\r\nCc: b@example.com\r\n\r\nHi\r\n`;
  await sender.sendRaw({ from: FROM, to: FROM }, raw);
  expect(await verdicts(sent[0])).toEqual(PASS);
});

/** The raw mail with these lines after its From field, as it leaves signed. */
async function signed(rest) {
  const { sender, sent } = signer();
  await sender.sendRaw({ from: FROM, to: FROM }, `From: ${FROM}\r\n${rest}`);
  return String(sent[0]);
}

test.each([
  ["no body", "\r\n"],
  ["a body of empty lines", "\r\n\r\n\r\n"],
  ["a body of blanks", "\r\n \t\r\n"],
  ["a body with tabs and no spaces", "\r\na\tb\t\r\n"],
  ["a body with spaces and no tabs", "\r\na  b \r\n"],
  ["a blank before a field's colon", "Subject : a\r\n\r\nHi\r\n"],
  ["no blank after a field's colon", "Subject:a b\r\n\r\nHi\r\n"],
  ["blanks at a field's end", "Subject: a \t\r\n\r\nHi\r\n"],
  ["UTF-8 in a field and in the body", "Subject: Grüße\r\n\r\nGrüße  à\r\n"],
])("raw mail with %s verifies", async (_, rest) => {
  expect(await verdicts(await signed(rest))).toEqual(PASS);
});

test("a header that relays may change is not signed", async () => {
  const raw = await signed("X-Spam-Score: 1\r\n\r\nHi\r\n");
  expect(await verdicts(raw.replace("X-Spam-Score: 1", "X-Spam-Score: 2"))).toEqual(PASS);
});

test("a signature is folded into lines of at most 78 characters, and few of them", async () => {
  const raw = await signed(`${"Cc: a@example.com\r\n".repeat(60)}\r\nHi\r\n`);
  const [rsaField] = raw.split(/\r\n(?! )/);
  const lengths = rsaField.split("\r\n").map((line) => line.length);
  expect(Math.max(...lengths)).toBeLessThanOrEqual(78);
  expect(lengths.length).toBeLessThan(20);
  expect(await verdicts(raw)).toEqual(PASS);
});

test("the timestamp of a signature is in seconds", async () => {
  const now = jest.spyOn(Date, "now").mockReturnValue(1_700_000_000_999);
  try {
    expect((await signed("\r\nHi\r\n")).match(/(?<= t=)\d+/g)).toEqual(Array(2).fill("1700000000"));
  } finally {
    now.mockRestore();
  }
});

test("a mail too large to hold is signed too", async () => {
  const { sender, sent } = signer();
  await sender.send(note().attach({ content: () => Readable.from([Buffer.alloc(9e6, "abc")]) }));
  expect(await verdicts(sent[0])).toEqual(PASS);
});

test.each([
  ["in quotes", `"${pem}"`],
  ["in base64", Buffer.from(pem).toString("base64")],
  ["without its BEGIN and END lines", pem.replace(/-----.*-----/g, "")],
  ["with escaped line ends", pem.replaceAll("\n", "\\r\\n")],
  ["on one line", pem.replaceAll("\n", " ")],
  ["indented", privateKey.export({ type: "pkcs1", format: "pem" }).replace(/^/gm, "    ")],
  ["as DER", privateKey.export({ type: "pkcs8", format: "der" })],
  ["in UTF-16", utf16(pem)],
])("a DKIM key is taken when it was stored %s", async (_, key) => {
  const sender = new Sender({
    host: "example.com",
    dkim: { domain: "example.com", selector: "a", privateKey: key },
  });
  expect(String(await (await sender.compose(note())).toBuffer())).toMatch(
    /^DKIM-Signature: v=1; a=rsa/,
  );
});

test("dkim.skipHeaders leaves a header free to change", async () => {
  const sender = senderFor(await scriptedServer(), {
    dkim: [dkim[0], { ...dkim[1], skipHeaders: ["Subject"] }],
  });
  const raw = String(await (await sender.compose(note())).toBuffer());
  expect((await verdicts(raw.replace(/^Subject: /m, "$&[ext] "))).toSorted()).toEqual([
    "fail",
    "pass",
  ]);
});

test.each([
  ["sam@example.org", ["example.net", "example.org"]],
  ['"a@example.com" <sam@Mail.EXAMPLE.org>', ["example.net", "example.org"]],
  ["sam@notexample.org", ["example.net"]],
  ["sam@example.com, kim@example.org", ["example.net"]],
])("with alignedOnly keys, mail from %s is signed by %j", async (from, domains) => {
  const keys = ["example.com", "example.org", "example.net"].map((domain) => ({
    domain,
    selector: "s",
    privateKey,
    alignedOnly: domain !== "example.net",
  }));
  const server = await scriptedServer();
  const raw = `From: ${from}\r\nSubject: Hello\r\n\r\nHi\r\n`;
  await senderFor(server, { dkim: keys }).sendRaw({ from: FROM, to: [FROM] }, raw);
  expect(
    String(server.received[0].raw)
      .match(/(?<= d=)[^;]+/g)
      .toSorted(),
  ).toEqual(domains);
});
