import { Readable } from "node:stream";
import { ConfigError, ParseError } from "postwright";
import { parseMail } from "postwright/read";
import { bytesOf, failure, note, PDF } from "../support/judges";
import {
  htmlLeaf,
  mail,
  multipart,
  parseBothWays,
  PDF_LEAF,
  plainLeaf,
  utf16,
} from "../support/raw-mail";

test("headers are decoded, and addresses are parsed before their names are", async () => {
  const parsed = await parseBothWays(
    mail(
      "From: =?utf-8?Q?Roe=2C_Zo=C3=AB?= <zoe@example.com>",
      'To: Team: a@example.com, "B, b" <b@example.com>;, Nobody:;',
      "To: c@example.com (Old Style)",
      "Cc: Gr\xf6\xdfe <d@example.com>, broken <e@example.com",
      "Subject: =?ks_c_5601-1987?B?x9E=?= =?utf-8?Q?=C3?=",
      " =?utf-8?Q?=A9?= Z\xc3\xbc",
      "Message-ID: <1@example.com> (a comment)",
      "X-Tag: one",
      "x-tag: two",
      "",
      "Hi",
    ),
  );
  expect(parsed).toMatchObject({
    from: { name: "Roe, Zoë", address: "zoe@example.com" },
    to: [
      { name: "", address: "a@example.com" },
      { name: "B, b", address: "b@example.com" },
      { name: "Old Style", address: "c@example.com" },
    ],
    cc: [{ name: "Größe" }, { address: "e@example.com" }],
    subject: "한é Zü",
    messageId: "<1@example.com>",
    warnings: [],
  });
  expect([parsed.headers.get("X-TAG"), parsed.headers.getAll("x-tag")]).toEqual([
    "one",
    ["one", "two"],
  ]);
});

test.each([
  ["Sun, 1 Mar 2026 09:05:00 +0100 (CET)", "2026-03-01T08:05:00.000Z"],
  ["1 Mar 26 09:05 EST", "2026-03-01T14:05:00.000Z"],
  ["1 Mar 2026 09:05:00 CET", "2026-03-01T08:05:00.000Z"],
  ["1 Mar 2026 09:05:00", "2026-03-01T09:05:00.000Z"],
  ["1 Mar 2026 09:05:00 -500", "2026-03-01T14:05:00.000Z"],
  ["3/1/2026 9:05:00 PM +01", "2026-03-01T20:05:00.000Z"],
  ["soon 1", undefined],
])("the date %s is read as %s", async (written, expected) => {
  expect((await parseMail(`Date: ${written}\r\n\r\n`)).date?.toISOString()).toBe(expected);
});

test.each([
  ["charset=iso-8859-1", "8bit", "Gr\xf6\xdfe \x80", "Größe €"],
  ["charset=us-ascii", "8bit", "Gr\xc3\xb6\xc3\x9fe", "Größe"],
  ["x=y", "8bit", "Gr\xf6\xdfe", "Größe"],
  ["charset=koi8-r", "quoted-printable", "=D6=D5=cb", "жук"],
  ["charset=iso-2022-jp", "7bit", "\x1b$BF|K\\\x1b(B", "日本"],
  ["charset=gb2312", "base64", "sai45g==", "报告"],
  ["charset=unicode-1-1-utf-7", "7bit", "+AOk-", "é"],
  ["x=y", "BASE64", "YQ==\r\nYg==", "ab"],
  ["x=y", "quoted-printable", "a=ZZ =4 b= \r\nc \t\r\n1==3D=", "a=ZZ =4 bc\n1=="],
  ["format=flowed", "7bit", "one \r\ntwo\r\n From me\r\n-- \r\nSam", "one two\nFrom me\n-- \nSam"],
  ["x=y", "base64", "YWI=\r\n\r\n-- \r\nList footer", "ab"],
  [
    "format=flowed",
    "7bit",
    "> a \r\n> b \r\n>> c\r\nbye \r\n-- \r\nSam",
    "> a b \n>> c\nbye \n-- \nSam",
  ],
  ["format=flowed; delsp=yes", "7bit", "un \r\nbroken", "unbroken"],
])(
  "text with %s in %s is decoded with no warning",
  async (parameters, encoding, body, expected) => {
    expect(
      await parseBothWays(
        mail(
          `Content-Type: text/plain; ${parameters}`,
          `Content-Transfer-Encoding: ${encoding}`,
          "",
          body,
        ),
      ),
    ).toMatchObject({ text: expected, warnings: [] });
  },
);

test("only a whole line is a boundary, also when one is the start of another", async () => {
  const parsed = await parseBothWays(
    mail(
      ...multipart(
        "mixed",
        "b",
        plainLeaf("say --b\r\n--b and more\r\n--b--x"),
        multipart("alternative", "b2", plainLeaf(""), htmlLeaf("<p>")),
        PDF_LEAF,
      ),
    ),
  );
  expect(parsed).toMatchObject({
    text: "say --b\n--b and more\n--b--x\n",
    html: "<p>",
    attachments: [{ content: PDF }],
    warnings: [],
  });
});

test("Apple Mail's split HTML gives both pieces and the PDF", async () => {
  const parsed = await parseBothWays(
    mail(
      ...multipart(
        "alternative",
        "a",
        plainLeaf("Hi"),
        multipart("mixed", "m", htmlLeaf("<p>1"), PDF_LEAF, htmlLeaf("<p>2")),
      ),
    ),
  );
  expect(parsed).toMatchObject({
    text: "Hi",
    html: "<p>1\n<p>2",
    attachments: [{ filename: "a.pdf", content: PDF, inline: false }],
  });
});

test("files keep their names and bytes, and an attached message stays whole", async () => {
  const inner = ["Subject: inner", ...multipart("mixed", "i", plainLeaf("inner text"), PDF_LEAF)];
  const parsed = await parseBothWays(
    mail(
      ...multipart(
        "mixed",
        "m",
        plainLeaf("outer"),
        [
          "Content-Disposition: attachment;",
          " filename*0*=iso-8859-1''Gr%F6; filename*1*=%DFe.txt",
          "",
          "a\xff\r\nb",
        ],
        [
          'Content-Type: image/png; name="=?utf-8?B?5aCxLnBuZw==?="',
          "Content-ID: <logo@example.com>",
          "",
          "x",
        ],
        ["Content-Type: message/rfc822", "Content-Disposition: inline", "", ...inner],
        multipart("digest", "d", ["", "Subject: digested", "", "x"]),
      ),
    ),
  );
  expect(parsed.text).toBe("outer");
  expect(parsed.attachments).toMatchObject([
    { filename: "Größe.txt", content: mail("a\xff", "b") },
    { filename: "報.png", cid: "logo@example.com", inline: true },
    { contentType: "message/rfc822", content: mail(...inner) },
    { contentType: "message/rfc822" },
  ]);
});

test.each([
  ["LF line ends", (raw) => Buffer.from(raw.replaceAll("\r\n", "\n"))],
  ["CR line ends", (raw) => Buffer.from(raw.replaceAll("\r\n", "\r"))],
  ["a BOM", (raw) => Buffer.from(`\ufeff${raw}`)],
  ["an mbox line", (raw) => Buffer.from(`From sam@example.com Sun Mar  1 09:05:00 2026\n${raw}`)],
  ["UTF-16", utf16],
])("%s changes nothing", async (_, save) => {
  const raw = String(
    await bytesOf(
      note()
        .subject("Größe ".repeat(20))
        .text("a\nb ".repeat(40))
        .html("<p>\nx</p>")
        .attach({ content: PDF }),
    ),
  );
  expect(JSON.stringify(await parseBothWays(save(raw)))).toBe(JSON.stringify(await parseMail(raw)));
});

test.each([
  [
    "a mail cut in its last part",
    "truncated",
    mail(...multipart("mixed", "m", plainLeaf("Hi"), PDF_LEAF)).subarray(0, -14),
  ],
  [
    "an inner multipart that is never closed",
    "truncated",
    mail(
      ...multipart("mixed", "m", multipart("related", "r", plainLeaf("Hi")).slice(0, -1), PDF_LEAF),
    ),
  ],
  ["base64 that is cut off", "truncated", mail("Content-Transfer-Encoding: base64", "", "SGk")],
  [
    "a multipart with no boundary",
    "missing-boundary",
    mail("Content-Type: multipart/mixed", "", "Hi"),
  ],
  [
    "a boundary that never comes",
    "missing-boundary",
    mail("Content-Type: multipart/mixed; boundary=other", "", "Hi"),
  ],
  [
    "an unknown charset of a part",
    "unknown-charset",
    mail("Content-Type: text/plain; charset=klingon", "", "Hi"),
  ],
  [
    "an unknown charset of a subject",
    "unknown-charset",
    mail("Subject: =?klingon?Q?x?=", "", "Hi"),
  ],
  [
    "an unknown transfer encoding",
    "unknown-encoding",
    mail("Content-Transfer-Encoding: x-rot13", "", "Hi"),
  ],
])("%s gives what can be read and %s, or with strict an error", async (_, code, raw) => {
  expect(await parseBothWays(raw)).toMatchObject({ text: "Hi", warnings: [{ code }] });
  const error = await failure(parseMail(raw, { strict: true }));
  expect(error).toBeInstanceOf(ParseError);
  expect(error.code).toBe(code);
});

test("a wrong argument is a ConfigError, and a source's own error comes through", async () => {
  for (const args of [[undefined], ["", { maxDeep: 1 }], ["", { maxParts: "5" }]])
    await expect(parseMail(...args)).rejects.toThrow(ConfigError);
  await expect(
    parseMail(
      new Readable({
        read() {
          this.destroy(new Error("disk gone"));
        },
      }),
    ),
  ).rejects.toThrow("disk gone");
  expect(await parseMail("")).toMatchObject({ subject: "", to: [], attachments: [] });
});

test("text that is wrongly labelled UTF-8 gives a warning", async () => {
  expect(
    (await parseBothWays(mail("Content-Type: text/plain; charset=utf-8", "", "Gr\xf6\xdfe")))
      .warnings,
  ).toMatchObject([{ code: "unknown-charset" }]);
});

test("text that no empty line sets off from the headers is still read", async () => {
  for (const raw of [
    mail("Subject: a", "Dear Sam"),
    mail(...multipart("mixed", "m", ["Content-Type: text/plain", "Dear Sam"], PDF_LEAF)),
  ]) {
    expect(await parseBothWays(raw)).toMatchObject({
      text: "Dear Sam\n",
      warnings: [{ code: "missing-boundary" }],
    });
  }
});

test("a named HTML root is the body, and a bounce has a name for its sender", async () => {
  const root = ["Content-Type: text/html; name=m.html", "", "<p>"];
  const parsed = await parseBothWays(
    mail(
      'From: "Mail Delivery" <>',
      ...multipart("alternative", "a", plainLeaf("Hi"), multipart("related", "r", root, PDF_LEAF)),
    ),
  );
  expect(parsed).toMatchObject({ html: "<p>", from: { name: "Mail Delivery", address: "" } });
});
