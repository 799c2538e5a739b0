import { Readable } from "node:stream";
import iconv from "iconv-lite";
import { bytesOf, judge, mailparser, note, PDF, PNG, problems, rawOf } from "../support/judges";
import { expectWireSafe } from "../support/properties";

const attached = async (message) => (await judge(message)).attachments[0];

test.each([
  ["報告".repeat(20) + ".pdf", /name="=\?utf-8\?B\?[^]*filename\*0\*=utf-8''%E5%A0%B1/],
  ["q1 report.pdf", /filename="q1 report.pdf"/],
  ["a;b.txt", /filename="a;b.txt"/],
])("the file name %s is written for every client", async (filename, written) => {
  const message = note().attach({ content: PDF, filename });
  const raw = await rawOf(message);
  expect(raw).toMatch(written);
  expect(raw).not.toMatch(/^.{79}/m);
  for (const [, section] of raw.matchAll(/filename\*\d+\*=([^;\r]*)/g))
    expect(() => decodeURIComponent(section)).not.toThrow();
  expect((await attached(message)).filename).toBe(filename);
});

test.each([
  [{ content: PNG, filename: "a.pdf", contentType: "Image/X-Mine" }, "image/x-mine;"],
  [{ content: PNG, filename: "a.PDF" }, "application/pdf;"],
  [{ content: PNG, filename: "pdf" }, "image/png;"],
  [{ content: Buffer.from("ffd8ffe0", "hex") }, 'image/jpeg; name="attachment.jpg"'],
  [{ content: Buffer.from("GIF89a") }, "image/gif;"],
  [{ content: Buffer.from("RIFF\n...WEBP") }, "image/webp;"],
  [{ content: Buffer.from("PK\x03\x04") }, "application/zip;"],
  [{ content: PDF.toString("base64"), encoding: "base64", encoded: true }, "application/pdf;"],
  [{ content: Buffer.from("?") }, "application/octet-stream;"],
  [{ content: new File(["x"], "a.svg") }, 'image/svg+xml; name="a.svg"'],
  [{ content: "ü", filename: "a.csv" }, "text/csv; charset=utf-8;"],
  [{ content: Buffer.from("ü", "latin1"), filename: "a.csv" }, "text/csv; name="],
  [
    { content: Buffer.from("ü", "latin1"), filename: "a.csv", charset: "iso-8859-1" },
    "text/csv; charset=iso-8859-1;",
  ],
])(
  "the type of %j comes from the caller, else its name, else its first bytes: %s",
  async (file, type) => {
    expect(await rawOf(note().attach(file))).toContain(`Content-Type: ${type}`);
  },
);

test.each([Buffer.from("Größe;1\n", "latin1"), Buffer.from("no last newline"), Buffer.alloc(0)])(
  "a text file keeps its bytes: %j",
  async (content) => {
    expect((await attached(note().attach({ content, filename: "a.csv" }))).content).toEqual(
      content,
    );
  },
);

test("a string is written in the charset that it is given", async () => {
  expect(
    (await attached(note().attach({ content: "ü", filename: "a.csv", charset: "latin1" }))).content,
  ).toEqual(Buffer.of(0xfc));
  expect(await problems(note().attach({ content: "報", charset: "latin1" }))).toContain(
    "cannot be written in latin1",
  );
});

test("content that is already encoded is checked and folded, not encoded again", async () => {
  const content = Buffer.alloc(2_000, PDF);
  const raw = await bytesOf(
    note().attach({ content: content.toString("base64"), encoding: "base64", encoded: true }),
  );
  expectWireSafe(raw);
  expect((await mailparser(raw)).attachments[0].content).toEqual(content);
  expect(
    String(
      (
        await attached(
          note().attach({ content: "=C3=BC=\nx", encoding: "quoted-printable", encoded: true }),
        )
      ).content,
    ),
  ).toBe("üx");
  for (const [bad, encoding] of [
    ["not base64!", "base64"],
    ["YQ==YQ==", "base64"],
    ["YWJjZ", "base64"],
    ["ü", "quoted-printable"],
    ["=_", "quoted-printable"],
    ["x".repeat(2_000), "quoted-printable"],
  ]) {
    expect(await problems(note().attach({ content: bad, encoding, encoded: true }))).toContain(
      `is not ${encoding}`,
    );
  }
});

test("an attached mail of 7 bits keeps its bytes", async () => {
  const inner = await bytesOf(note().html("<p>inner</p>"));
  const raw = await bytesOf(
    note().attach({ content: inner, filename: "a.eml", encoding: "base64" }),
  );
  expect(String(raw)).toMatch(/message\/rfc822; name="a.eml"\r\nContent-Transfer-Encoding: 7bit/);
  expect((await mailparser(raw)).attachments[0].content).toEqual(inner);
});

test.each([
  [{}, '"path" or "content"'],
  [{ content: "x", fileName: "a" }, 'Did you mean "filename"?'],
  [{ content: 7 }, "must be a string, bytes"],
  [{ content: "x", cid: "a" }, "embed()"],
  [{ content: "x", encoded: true }, "say which"],
  ["https://example.com/a.pdf", "nothing is fetched"],
  [__dirname, "is not a file"],
  [Buffer.from("x"), "{ content, filename }"],
  [undefined, "got undefined"],
])("the file %j is refused", async (file, reason) => {
  expect(await problems(note().attach(file))).toContain(reason);
});

test.each([() => "Größe", Readable.from(["Grö", "ße"])])(
  "a string from %p goes into the charset too",
  async (content) => {
    expect(
      (await attached(note().attach({ content, filename: "a.csv", charset: "latin1" }))).content,
    ).toEqual(Buffer.from("Größe", "latin1"));
  },
);

test("a string from a function is labelled UTF-8", async () => {
  expect(await rawOf(note().attach({ content: () => "ü", filename: "a.csv" }))).toContain(
    "text/csv; charset=utf-8",
  );
});

test.each([
  ["iso-8859-1", "Grüße"],
  ["windows-1252", "5 € – “ok”"],
  ["iso-8859-15", "5 €"],
  ["koi8-r", "Привет"],
  ["shift_jis", "請求書 ｱ a"],
  ["gbk", "发票"],
  ["euc-kr", "영수증"],
  ["big5", "發票"],
  ["utf-16", "a😀"],
  ["cp850", "Grüße"],
])("text is written in %s as iconv-lite writes it", async (charset, content) => {
  const { attachments } = await judge(note().attach({ content, charset, filename: "a.bin" }));
  expect(attachments[0].content).toEqual(iconv.encode(content, charset));
});

test.each([
  ["x-sjis", "請", "90bf"],
  ["x-mac-cyrillic", "Я", "9f"],
  ["utf-16", "\ufeffa", "fffe6100"],
  ["utf-16be", "a", "0061"],
])("in %s, %j is the bytes %s", async (charset, content, hex) => {
  const file = await attached(note().attach({ content, charset, filename: "a.bin" }));
  expect(file.content.toString("hex")).toBe(hex);
});

test.each([
  ["us-ascii", "ü"],
  ["iso-8859-1", "€"],
  ["no-such-charset", "a"],
])("%s cannot hold %j", async (charset, content) => {
  expect(await problems(note().attach({ content, charset }))).toContain("cannot be written");
});

test.each([
  ["macintosh", "é€Ω", "8edbbd"],
  ["x-mac-cyrillic", "Ґя€", "a2dfff"],
  ["euc-jp", "1～2", "31a1c132"],
])("text in %s has the bytes that the web gives %s", async (charset, content, hex) => {
  const { attachments } = await judge(note().attach({ filename: "a.txt", content, charset }));
  expect(attachments[0].content.toString("hex")).toBe(hex);
});
