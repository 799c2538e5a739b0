// Mail that only looks like a mistake is sent.
import { Address, Sender } from "postwright";
import { parseMail } from "postwright/read";
import { MemoryTransport } from "postwright/testing";
import { A, FROM, judge, note, PDF, problems, warningCodes } from "../support/judges";

const OCTETS = "application/octet-stream";

test.each([
  { filename: "a.pdf", content: "%PDF-1.4\n%âãÏÓ\n1 0 obj" },
  { filename: "a.b64", contentType: OCTETS, content: PDF.toString("base64") },
  { filename: "label.prn", contentType: OCTETS, content: "\x02L\rZo\ufffd" },
  { filename: "a.xls", content: "Zo\ufffd;12\x1a" },
  { filename: "a.sql", content: Buffer.from("data:a/b,1") },
  { content: PDF.toString("base64") },
])("the file %j may be meant, and is sent with a warning", async (file) => {
  const message = note().attach(file);
  expect((await judge(message)).attachments[0].content).toEqual(Buffer.from(file.content));
  expect(await warningCodes(message)).toEqual(["misread-file"]);
  expect(await warningCodes(await message.prepare())).toEqual(["misread-file"]);
});

test.each([
  { filename: "a.txt", content: "data:text/plain;base64,aGk= is the URL that failed." },
  { filename: "a.txt", contentType: OCTETS, content: PDF.toString("base64") },
  { filename: "a.ts", content: "// See notes.txt" },
])("the file %j is sent with no warning", async (file) => {
  expect(String((await judge(note().attach(file))).attachments[0].content)).toBe(file.content);
  expect(await warningCodes(note().attach(file))).toEqual([]);
});

test("an octet stream that cannot open under its name is refused", async () => {
  const file = { filename: "a.pdf", contentType: OCTETS, content: PDF.toString("base64") };
  expect(await problems(note().attach(file))).toContain("would not open");
});

test.each([{ key: "A-17" }, { priority: "high" }, { signal: "buy" }, { expiresInMs: 60_000 }])(
  "the data %j may be options, and gives a warning",
  async (data) => {
    expect(await warningCodes(note(), data)).toEqual(["options-as-data"]);
    expect(
      await warningCodes(
        note().text(() => "Hi"),
        data,
      ),
    ).toEqual([]);
  },
);

test.each([{ keepBcc: true }, { signal: new AbortController().signal }, { key: "a", delayMs: 5 }])(
  "the data %j can only be options, and is refused",
  async (data) => expect(await problems(note(), data)).toContain("These are options"),
);

test.each(["Subject: Hi\r\n\r\n\0abc\r\n", "X: a\0b\r\nSubject: Hi\r\n\r\nabc\r\n"])(
  "the raw mail %j is not taken for UTF-16",
  async (raw) => {
    const transport = new MemoryTransport();
    await new Sender({ transport }).sendRaw({ from: FROM, to: A }, raw);
    transport.assertSent({ subject: "Hi" });
    expect((await parseMail(raw)).subject).toBe("Hi");
  },
);

test("a calendar's bytes may hold a NUL, as its string may", async () => {
  const ics = "BEGIN:VCALENDAR\r\nMETHOD:REQUEST\r\nSUMMARY:a\0b\r\nEND:VCALENDAR\r\n";
  const { attachments } = await judge(note().calendar(Buffer.from(ics)));
  expect(String(attachments[0].content)).toBe(ics.replace("\0", "\ufffd"));
});

test("code in Markdown refers to no inline item", async () => {
  const content = "Write `![a](cid:a)`, or\n```\n![b](cid:b)\n```";
  expect(await warningCodes(note().part({ contentType: "text/markdown", content }))).toEqual([]);
});

test.each(["Bed@Home", "Support@Shop Team"])("the name %s is no second address", (name) => {
  expect(Address.parse(`${name} <${A}>`)).toEqual({ name, address: A });
  expect(Address.parseList(`${name} <${A}>`)).toEqual([{ name, address: A }]);
});

test.each(["bo@example, Ann", "bo@example\nAnn", "root@localhost Ann", "bo@[192.0.2.1] Ann"])(
  "the name %j may hide a recipient, and is refused",
  (name) => expect(Address.isValid(`${name} <${A}>`)).toBe(false),
);

test("the mark between Tibetan syllables is no typo", () => {
  expect(Address.isValid("བོད་ཡིག@བོད་ཡིག.example")).toBe(true);
});
