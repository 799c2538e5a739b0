import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { Sender } from "postwright";
import { MemoryTransport } from "postwright/testing";
import { FROM, judge, note, PDF, PNG, problems } from "../support/judges";
import { utf16 } from "../support/raw-mail";

const ANN = "ann@example.com";

const url = `data:application/pdf;base64,${PDF.toString("base64")}`;

test.each([
  { content: url, filename: "a.pdf" },
  { content: url },
  { content: url.replace(";", ";a=b,c; ") },
  { content: () => url, filename: "a.pdf" },
  ...["", null, false].map((contentType) => ({ content: PDF, contentType })),
])("%j arrives as the PDF", async (file) => {
  expect((await judge(note().attach(file))).attachments).toMatchObject([
    { content: PDF, contentType: "application/pdf" },
  ]);
});

test.each([
  ["a.pdf", PDF.toString("base64"), '"base64"'],
  ["a.pdf", Readable.from([PDF.toString("base64")]), '"base64"'],
  ["a.pdf", PDF.toString("latin1"), "read as text"],
  ["a.pdf", PDF.toString(), "read as text"],
  ["a.png", PNG.toString(), "read as text"],
  ["a.png", Buffer.from(PNG.toString()), "read as text"],
  ["a.gz", gzipSync("content").toString(), "read as text"],
  ["a.gz", gzipSync("content").toString("base64"), '"base64"'],
  ["a.xls", "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "read as text"],
  ["a.pdf", JSON.stringify(PDF.toString("base64")), '"base64"'],
  ["a.pdf", `application/pdf;base64,${PDF.toString("base64")}`, '"base64"'],
  ["a.pdf", `\\x${PDF.toString("hex")}`, '"hex"'],
  ["a.pdf", JSON.stringify(PDF), "a list of numbers"],
  ["a.pdf", String(new Uint8Array(PDF)), "a list of numbers"],
  ["a.pdf", String(new Blob([PDF])), "an object"],
  ["a.pdf", "https://example.com/a.pdf", "nothing is fetched"],
  ["a.pdf", "./files/a.pdf", '"path"'],
  ["a.zip", "PK\x03\x04\xe9", "read as text"],
])("%s that holds %p would not open, and is refused with %s", async (filename, content, hint) => {
  expect(await problems(note().attach({ filename, content }))).toContain(hint);
});

test("a text file may hold base64 or a data: URL", async () => {
  const { attachments } = await judge(
    note().attach([url, PDF.toString("base64")].map((content) => ({ filename: "a.txt", content }))),
  );
  expect(attachments.map(({ content }) => String(content))).toEqual([url, PDF.toString("base64")]);
});

test("a calendar and raw mail are taken as they were saved", async () => {
  const ics = "BEGIN:VCALENDAR\r\nMETHOD:REQUEST\r\nSUMMARY:Zoë\r\nEND:VCALENDAR\r\n";
  const folded = Buffer.from(
    Buffer.from(ics).toString("latin1").replace("\xc3", "\xc3\r\n "),
    "latin1",
  );
  for (const bytes of [utf16(ics), folded])
    expect(
      String((await judge(note().calendar(bytes))).attachments[0].content).replace("\r\n ", ""),
    ).toBe(ics);
  const transport = new MemoryTransport();
  await new Sender({ transport }).sendRaw({ from: FROM, to: ANN }, utf16("Subject: Hi\r\n\r\nZoë"));
  transport.assertSent({ subject: "Hi", text: "Zoë" });
});

test.each([
  ["application/vnd.ms-excel", "1,2,3,4,5,6,7,8,9,10,11,12,Total"],
  ["audio/x-mpegurl", "https://example.com/radio"],
  ["application/octet-stream", "Müller;12\x1a"],
])("%s that is text arrives as it is", async (contentType, content) => {
  const { attachments } = await judge(note().attach({ filename: "a", contentType, content }));
  expect(String(attachments[0].content)).toBe(content);
});
