import fc from "fast-check";
import addressparser from "nodemailer/lib/addressparser";
import { Message } from "postwright";
import { alternative, mixed, textPart } from "postwright/mime";
import { fieldsOf } from "postwright/providers";
import { dkim } from "../support/dkim";
import { A, B, bodiless, failure, FROM, note, PDF, people, PNG } from "../support/judges";
import { check, trimmedLine } from "../support/properties";
import {
  addressesIn,
  ALL,
  ICS,
  throughProvider,
  WHOLE,
  wholeMessage,
  WITH_FIELDS,
} from "../support/providers";
import { senderFor } from "../support/servers";

const fieldsOfRaw = async (raw, to = [A]) => {
  let fields;
  const transport = async (mail) => void (fields = await fieldsOf(mail));
  await senderFor(undefined, { transport }).sendRaw({ from: FROM, to }, raw);
  return fields;
};

test("fieldsOf gives all of a mail", async () => {
  const mail = await wholeMessage().compose();
  expect(await fieldsOf(mail)).toEqual({
    ...WHOLE,
    headers: { ...WHOLE.headers, "Message-ID": mail.messageId },
    attachments: [
      {
        filename: "invite.ics",
        contentType: "text/calendar; charset=utf-8; method=REQUEST",
        content: Buffer.from(ICS),
      },
      { filename: "logo.png", contentType: "image/png", content: PNG, cid: "logo" },
      { filename: "Rechnung März.pdf", contentType: "application/pdf", content: PDF },
    ],
  });
});

test("a text file stays a file, and a forwarded mail stays whole", async () => {
  const forwarded = Buffer.from("Subject: Inner\r\n\r\nBody\r\n");
  const message = note()
    .attach({ filename: "notes.txt", content: "é\r\n" })
    .attach({ filename: "mail.eml", content: forwarded });
  expect(await fieldsOf(await message.compose())).toMatchObject({
    text: "Hi",
    html: undefined,
    attachments: [
      { contentType: "text/plain; charset=utf-8", content: Buffer.from("é\r\n") },
      { contentType: "message/rfc822", content: forwarded },
    ],
  });
});

test("ready-made mail is decoded, and its headers add no recipient", async () => {
  const raw = Buffer.from(
    `From: ${FROM}\r\nTo: Kim <KIM@bücher.example>, root@host, b@example.com\r\nSubject: =?iso-8859-1?q?=E9?=\r\nX-Note: =?utf-8?q?a=0D=0ABcc:_b?=\r\n` +
      "Content-Type: text/plain; charset=iso-8859-1\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n=E9\r\n",
  );
  expect(await fieldsOfRaw(raw, ["kim@bücher.example", A])).toMatchObject({
    to: [{ name: "Kim", address: "kim@xn--bcher-kva.example" }],
    bcc: [{ address: A }],
    subject: "é",
    text: "é\n",
    headers: { "X-Note": "=?utf-8?q?a=0D=0ABcc:_b?=" },
  });
});

test("a subject that looks like an encoded word is not handed over to be decoded", async () => {
  const { subject } = await fieldsOf(await note().subject("=?utf-8?q?Paid?=").compose());
  expect(subject).not.toContain("=?utf-8?q?Paid?=");
});

test("a name or a file name that looks like an encoded word stays text", async () => {
  const name = "=?utf-8?q?boss=40example.org=2C?=";
  const message = note().to({ name, address: A }).replyTo({ name, address: B });
  const fields = await fieldsOf(await message.attach({ filename: name, content: PDF }).compose());
  expect([fields.to[0].name, fields.replyTo[0].name, fields.attachments[0].filename]).toEqual(
    Array(3).fill("= ?utf-8?q?boss=40example.org=2C?="),
  );
});

test("a file name from ready-made mail has no line break", async () => {
  const file = "Content-Disposition: attachment; filename*=utf-8''a%0D%0Ab.txt\r\n\r\nx";
  const { attachments } = await fieldsOfRaw(multipart("multipart/mixed", "\r\nHi", file));
  expect(attachments[0].filename).toBe("a b.txt");
});

test("a name in another address header does not become an address", async () => {
  const message = note().header("Sender", `"thief@example.org, Zoë" <${A}>`);
  const { headers } = await fieldsOf(await message.compose());
  expect(addressesIn(addressparser(headers.Sender))).toEqual([A]);
});

test("a Bcc that differs from a To only in letter case is not shown", async () => {
  const { to, bcc } = await fieldsOf(await note().to(A).bcc("A@example.com").compose());
  expect([addressesIn(to), addressesIn(bcc)]).toEqual([[A], ["A@example.com"]]);
});

const multipart = (type, ...parts) =>
  `From: ${FROM}\r\nSubject: S\r\nContent-Type: ${type}; boundary=b\r\n\r\n${parts.map((part) => `--b\r\n${part}\r\n`).join("")}--b--\r\n`;

test.each([
  [
    "a signed mail",
    multipart("multipart/signed", "\r\nHi", "Content-Type: application/pkcs7-signature\r\n\r\nx"),
  ],
  ["an encrypted mail", `From: ${FROM}\r\nContent-Type: application/pkcs7-mime\r\n\r\nx\r\n`],
  ["text beside HTML", multipart("multipart/mixed", "\r\nHi", "Content-Type: text/html\r\n\r\nx")],
  ["two versions of the text", multipart("multipart/alternative", "\r\nHi", "\r\nHo")],
  ["MIME that is cut off", multipart("multipart/mixed", "\r\nHi").replace("--b--", "")],
  ["no From", "Subject: S\r\n\r\nHi\r\n"],
  ["two authors", `From: ${A}, ${B}\r\n\r\nHi\r\n`],
  ["a Reply-To that is not valid", `From: ${FROM}\r\nReply-To: root@host\r\n\r\nHi\r\n`],
  ["a repeated header", `From: ${FROM}\r\nX-Tag: a\r\nx-tag: b\r\n\r\nHi\r\n`],
])("fields cannot hold %s", async (what, raw) => {
  expect((await failure(fieldsOfRaw(raw))).code).toBe("unsupported");
});

const big = (megabytes) =>
  note().attach({ filename: "a.bin", content: Buffer.alloc(megabytes * 1e6) });

test.each([
  [
    "a custom tree",
    WITH_FIELDS,
    "unsupported",
    () => bodiless().body(mixed(textPart("a"), textPart("b"))),
  ],
  [
    "AMP",
    WITH_FIELDS,
    "unsupported",
    () => note().part({ contentType: "text/x-amp-html", content: "x" }),
  ],
  [
    "no body",
    WITH_FIELDS,
    "unsupported",
    () => bodiless().attach({ filename: "a.pdf", content: PDF }),
  ],
  ["no subject", ["resend", "sendgrid"], "unsupported", () => note().subject("")],
  [
    "a repeated header",
    ["resend", "sendgrid"],
    "unsupported",
    () => note().header("X-A", "1").header("X-A", "2"),
  ],
  ["DSN", ALL, "unsupported", () => note().dsn({ notify: ["failure"] })],
  ["51 recipients", ["resend", "postmark"], "unsupported", () => note().to(people(50)).bcc(A)],
  ["1,001 recipients", ["sendgrid", "mailgun"], "unsupported", () => note().to(people(1_001))],
  ["8 MB", ["postmark"], "too-large", () => big(8)],
  ["31 MB", ALL, "too-large", () => big(31)],
])("%s gives no request to %j, and reaches the fallback", async (what, names, code, make) => {
  const message = make();
  for (const name of names) {
    const { sender, transport, requests } = await throughProvider(name);
    expect((await failure(sender.send(message))).code).toBe(code);
    const spare = jest.fn();
    await senderFor(undefined, { transport, fallbacks: [{ transport: spare }] }).send(message);
    expect([requests.length, spare.mock.calls.length]).toEqual([0, 1]);
  }
});

test("what is just within an API's reach is sent", async () => {
  const postmark = await throughProvider("postmark", [], { maxRecipients: 50 });
  await postmark.sender.send(note().to(people(51)).header("X-A", "1").header("X-A", "2"));
  expect(postmark.mails().map(({ to }) => to.length)).toEqual([50, 1]);
  expect(postmark.requests[0].json.Headers.filter(({ Name }) => Name === "X-A")).toHaveLength(2);

  await postmark.sender.send(
    bodiless().body(alternative(textPart("a"), textPart("b", { contentType: "text/html" }))),
  );
  expect(postmark.mails()[2]).toMatchObject({ text: "a", html: "b" });
});

test("what an API leaves out of a mail that it takes gives a warning", async () => {
  const warningsFrom = async (name) => {
    const { sender } = await throughProvider(name, [], { dkim });
    const file = { filename: "a.csv", content: "é", charset: "latin1", description: "Sums" };
    const { warnings } = await sender.send(note().returnPath("bounces@example.com").attach(file));
    return warnings.map(({ code, message }) => `${code}: ${/for (.*),/.exec(message)[1]}`);
  };
  expect(await warningsFrom("mailgun")).toEqual(["not-carried: the return path"]);
  expect(await warningsFrom("sendgrid")).toEqual([
    "not-carried: the return path",
    "not-carried: the DKIM signature",
    "not-carried: the description of an attachment",
    'not-carried: the charset of "a.csv"',
  ]);
});

test.each(ALL)("%s is asked to deliver to exactly the envelope, and shows no Bcc", async (name) => {
  const { transport, requests, mails } = await throughProvider(name);
  const pool = [
    "a@example.com",
    "b@example.org",
    '"c, d"@example.com',
    "é@bücher.example",
    "f@example.net",
  ];
  const mailbox = fc.record({
    address: fc.constantFrom(...pool),
    name: fc.oneof(trimmedLine, fc.constant('x" <thief@example.org>, "y')),
  });
  const list = fc.array(mailbox, { maxLength: 3 });
  const guards = fc.record(
    {
      redirectTo: fc.subarray(["dev@example.com", "qa@example.com", A], { minLength: 1 }),
      allowRecipients: fc.subarray(["@example.com", "@example.org", "f@example.net"]),
      maxRecipients: fc.integer({ min: 1, max: 3 }),
    },
    { requiredKeys: [] },
  );
  const property = fc.asyncProperty(list, list, list, guards, async (to, cc, bcc, settings) => {
    const message = new Message().from(FROM).subject("S").text("Hi").to(to).cc(cc).bcc(bcc);
    fc.pre(to.length + cc.length + bcc.length > 0);
    const sendThrough = (way) =>
      senderFor(undefined, { ...settings, transport: way })
        .send(message)
        .catch((error) => error);
    const envelope = [];
    await sendThrough((mail) => void envelope.push(...mail.envelope.to));
    requests.length = 0;
    const { accepted } = await sendThrough(transport);

    const named = mails().flatMap((mail) => addressesIn(mail.to, mail.cc, mail.bcc));
    expect(named.toSorted()).toEqual(envelope.toSorted());
    expect(accepted.toSorted()).toEqual(envelope.toSorted());
    const open = [...to, ...cc].map(({ address }) => address.replace("bücher", "xn--bcher-kva"));
    for (const mail of mails()) {
      const shown = addressesIn(mail.to, mail.cc);
      const isAlone = shown.length + mail.bcc.length === 1;
      if (!isAlone) expect(open).toEqual(expect.arrayContaining(shown));
      if (name !== "mailgun") expect(mail.to).not.toEqual([]);
    }
  });
  await check(property, 60);
});
