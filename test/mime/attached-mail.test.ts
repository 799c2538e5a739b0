import { join } from "node:path";
import { forward } from "postwright/read";
import { folderWith } from "../support/cleanup";
import { FROM, mailparser, note, postalMime } from "../support/judges";
import { expectWireSafe } from "../support/properties";

const utf8 = (...lines) => Buffer.from(lines.join("\n"));
const latin1 = (...lines) => Buffer.from(lines.join("\n"), "latin1");
const UTF8_TEXT = "Content-Type: text/plain; charset=utf-8";
const EIGHT_BIT = "Content-Transfer-Encoding: 8bit";
const multipart = (type, boundary, ...parts) =>
  [
    `Content-Type: multipart/${type};\n boundary="${boundary}"`,
    "",
    "A pr\xe9amble.",
    ...parts.flatMap((part) => [`--${boundary}`, part]),
    `--${boundary}--`,
    "",
  ].join("\n");

async function attach(file) {
  const mail = await note()
    .attach({ filename: "a.eml", ...file })
    .compose();
  const raw = await mail.toBuffer();
  expectWireSafe(raw);
  return { ...(await mailparser(raw)).attachments[0], warnings: mail.warnings };
}

/** What a reader sees of a mail. */
async function reading(raw) {
  const { subject, from, to, text, html, attachments, references } = await mailparser(raw);
  const files = await Promise.all(
    attachments.map(async ({ filename, contentType, content }) => [
      filename,
      contentType === "message/rfc822" ? await reading(content) : content,
    ]),
  );
  return { subject, from: from?.value, to: to?.value, references, text, html, files };
}

test.each([
  ["LF line ends", utf8("Subject: Hi", "", "one", "two", "")],
  ["no body", utf8("Subject: Hi")],
  ["an 8-bit letter", utf8(UTF8_TEXT, EIGHT_BIT, "", "Café = tea ", ".", "")],
  ["Latin-1", latin1("Content-Type: text/plain; charset=iso-8859-1", "", "Caf\xe9")],
  ["a long line", utf8("Content-Type: text/html", "", "<p>x</p>".repeat(200))],
  [
    "raw letters in quoted-printable",
    utf8(UTF8_TEXT, "Content-Transfer-Encoding: Quoted-Printable", "", "é and =C3=A9=", "!"),
  ],
  [
    "base64 on one line",
    utf8(UTF8_TEXT, "Content-Transfer-Encoding: base64", "", btoa("tea ".repeat(400))),
  ],
  [
    "UTF-8 in its headers",
    utf8(
      'From: "Roe, Zoë" <zoe@example.com>',
      "To: 山田 <taro@example.com>,\n sam@example.com",
      "Subject: Café =?utf-8?q?cr=C3=A8me?= now",
      "",
      "Hi",
    ),
  ],
  [
    "a comment on its encoding",
    utf8(UTF8_TEXT, "Content-Transfer-Encoding: quoted-printable (Gateway)", "", "é =C3=A9"),
  ],
  [
    "a PDF that is labelled 8bit",
    latin1("Content-Type: application/pdf", EIGHT_BIT, "", "a\n\xe2"),
  ],
  [
    "UTF-16",
    latin1(
      "Content-Type: text/plain; charset=utf-16le",
      "Content-Transfer-Encoding: binary",
      "",
      "a\0\n\0b\0",
    ),
  ],
  [
    "a boundary where a soft line break would fall",
    latin1(
      multipart("mixed", "b", `\n\xe9\n${"x".repeat(75)}--b\nContent-Type: text/html\n\n<p>Hi`),
    ),
  ],
  [
    "parts that were cut off",
    latin1(multipart("report", "b", "\n\xe9", "Content-Type: multipart/mixed; boundary=c\n")),
  ],
  [
    "parts in parts",
    latin1(
      multipart(
        "mixed",
        "a(1)",
        multipart(
          "alternative",
          "a(1)b",
          `${UTF8_TEXT}\n${EIGHT_BIT}\n\n\xc3\xa9`,
          "Content-Type: text/html\n\n<p>Hi",
        ),
        'Content-Type: image/png; name="M\xc3\xa4rz.png"\nContent-Transfer-Encoding: binary\n\n\x89\n\0\r',
        `Content-Type: message/rfc822\n${EIGHT_BIT}\n\nSubject: \xc3\xa9\n${UTF8_TEXT}\n\n\xc3\xa9`,
      ),
    ),
  ],
])("an attached mail with %s is message/rfc822 in 7 bits, and reads the same", async (_, raw) => {
  const { contentType, content, warnings } = await attach({ content: raw });
  expect([contentType, warnings]).toEqual(["message/rfc822", []]);
  expect(String(content)).not.toMatch(/Encoding: (?:8bit|binary)/);
  expect(await reading(content)).toEqual(await reading(raw));
});

test("only the line ends change in a mail of 7 bits, even one that is read from disk in pieces", async () => {
  const raw = `Subject:  Hi\nX-A: b\n\t c\n\n${"A line of text.\n".repeat(600_000)}`;
  const path = join(folderWith({ "a.eml": raw }), "a.eml");
  const mail = await note().attach(path).compose();
  expect(String(await mail.toBuffer()).includes(raw.replaceAll("\n", "\r\n"))).toBe(true);
});

test("only the line ends change in a damaged mail of 7 bits", async () => {
  const raw = "Content-Type: multipart/mixed; boundary=b\n\n--b\n--b\nno header\n--b--\n";
  expect(String((await attach({ content: raw })).content)).toBe(raw.replaceAll("\n", "\r\n"));
});

test("a converted mail keeps its date and its thread, and says that it is MIME", async () => {
  const ids = Array.from({ length: 60 }, (_, n) => `<message-${n}@example.com>`);
  const date = "Date: Mon, 2 Mar 2026 10:00:00 +0100 (Mitteleuropäische Zeit)";
  const { content } = await attach({ content: utf8(date, `References: ${ids.join("")}`, "", "é") });
  const read = await mailparser(content);
  expect(read.date).toEqual(new Date("2026-03-02T09:00:00Z"));
  expect(read.references).toEqual(ids);
  expect(read.headers.get("mime-version")).toBe("1.0");
});

test("a mail that is given in base64 goes as a file, with a warning", async () => {
  const { warnings } = await attach({
    content: btoa("Subject: Hi\r\n\r\nHi"),
    encoding: "base64",
    encoded: true,
  });
  expect(warnings).toMatchObject([{ code: "mail-as-file" }]);
});

test("forward() sends the mail in a form that clients show", async () => {
  const message = forward(utf8("Subject: Café", UTF8_TEXT, "", "Crème"));
  const mail = await message.from(FROM).text("Look.").compose();
  const [file] = (await postalMime(await mail.toBuffer())).attachments;
  expect(file.mimeType).toBe("message/rfc822");
  expect(await reading(Buffer.from(file.content))).toMatchObject({
    subject: "Café",
    text: "Crème",
  });
});

const nested = (depth) => `${"Content-Type: message/rfc822\n\n".repeat(depth)}Subject: x\n\nHi`;

test.each([
  ["not ASCII", utf8("From: zoë@example.com", "", "Hi")],
  ["charset of its Subject header", latin1("Subject: Caf\xe9", "", "Hi")],
  ["signature", latin1(multipart("signed", "b", `${EIGHT_BIT}\n\n\xe9`, "\nsignature"))],
  ["parts are damaged", latin1('Content-Type: multipart/mixed; boundary="b"', "", "\xe9")],
  ["headers are damaged", utf8("Subject: Hi\rTo: sam@example.com\r\rHi\r")],
  [
    "larger than 1 MB",
    latin1(multipart("mixed", "b", ...Array(3).fill(`${"A: b\n".repeat(70_000)}\nHi`))),
  ],
  ["too many parts", utf8(`${nested(30)}é`)],
  ["too many parts", latin1(multipart("mixed", "b", ...Array(6_000).fill("\nHi")))],
])("a mail that cannot be converted goes as a file, with a warning: %s", async (cause, raw) => {
  const { headers, content, warnings } = await attach({ content: raw });
  expect(headers.get("content-type").value).toBe("application/octet-stream");
  expect(content.equals(raw)).toBe(true);
  expect(warnings).toEqual([{ code: "mail-as-file", message: expect.stringContaining(cause) }]);
});

test("as an octet stream, a mail keeps its bytes", async () => {
  const raw = utf8("Subject: Café", "", "Hi");
  expect(await attach({ content: raw, contentType: "application/octet-stream" })).toMatchObject({
    content: raw,
    warnings: [],
  });
});
