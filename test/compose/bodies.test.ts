import { buffer } from "node:stream/consumers";
import { alternative, filePart, mixed, textPart } from "postwright/mime";
import {
  bodiless,
  bytesOf,
  mailparser,
  note,
  PDF,
  PNG,
  rawOf,
  treeOf,
  warningCodes,
} from "../support/judges";
import { expectWireSafe } from "../support/properties";

const logo = { content: PNG, cid: "logo" };
const pdf = { content: PDF, filename: "a.pdf" };
const ICS =
  "BEGIN:VCALENDAR\nVERSION:2.0\nMETHOD:REQUEST\nBEGIN:VEVENT\nSUMMARY:Café\nEND:VEVENT\nEND:VCALENDAR\n";

test.each([
  [bodiless().text("a"), "text/plain"],
  [bodiless().html("<p>a</p>").text("a"), "alternative[text/plain, text/html]"],
  [bodiless().attach(pdf).text("a"), "mixed[text/plain, application/pdf]"],
  [
    bodiless().attach(pdf).embed(logo).html('<img src="cid:logo">').text("a"),
    "mixed[alternative[text/plain, related[text/html, image/png]], application/pdf]",
  ],
  [
    bodiless().calendar(ICS).html("<p>a</p>").attach(pdf),
    "mixed[alternative[text/plain, text/html, text/calendar], application/pdf]",
  ],
  [
    bodiless()
      .html("<p>a</p>")
      .part({ contentType: "text/markdown", content: "![](cid:logo)", inline: [logo] }),
    "alternative[text/plain, related[text/markdown, image/png], text/html]",
  ],
  [bodiless().text("a").attach(pdf).clearAttachments(), "text/plain"],
  [
    bodiless().html('<img src="cid:logo">', logo).html("<p>a</p>"),
    "alternative[text/plain, text/html]",
  ],
  [
    bodiless()
      .body(alternative(textPart("a"), textPart("<p>a</p>", "text/html")))
      .attach(pdf),
    "mixed[alternative[text/plain, text/html], application/pdf]",
  ],
  [
    bodiless()
      .body(mixed(textPart('<img src="cid:logo">', "text/html"), filePart(pdf)))
      .embed(logo),
    "mixed[related[text/html, image/png], application/pdf]",
  ],
])("%s has only the multiparts that it needs: %s", async (message, tree) => {
  expect(await treeOf(await bytesOf(message))).toBe(tree);
});

test("related names its root's type, and an inline item has one pair of brackets and a name", async () => {
  const raw = await rawOf(note().html('<img src="cid:logo">', { content: PNG, cid: "<logo>" }));
  expect(raw).toContain('multipart/related; type="text/html"');
  expect(raw).toContain(
    'Content-Disposition: inline; filename="logo.png"\r\nContent-ID: <logo>\r\n',
  );
});

test("long lines, last blanks and bare line ends survive in short CRLF lines", async () => {
  const html = `<p>${"é=x ".repeat(750)}</p>`;
  const raw = await bytesOf(note().text("a  \nb\t\rc\r\n.\nd ").html(html));
  expectWireSafe(raw);
  expect(String(raw)).not.toMatch(/^.{77}|[ \t]\r\n/m);
  expect(await mailparser(raw)).toMatchObject({ text: "a  \nb\t\nc\n.\nd ", html });
});

test.each([
  [note().subject(" "), "no-subject"],
  [note().html(`<p>${"x".repeat(105_000)}</p>`), "html-clipped"],
  [note().embed(logo), "unused-inline"],
  [
    note().html('<a href="/account">x</a><a href="#top">y</a><a href="mailto:a@example.com">z</a>'),
    "relative-url",
  ],
  [note().body(textPart("a")), "unused-body"],
  [bodiless().attach(pdf), "no-body"],
  [
    note()
      .html('<img src="cid:logo">', logo)
      .part({
        contentType: "text/markdown",
        content: "![](cid:logo)",
        inline: [{ content: PDF, cid: "logo" }],
      }),
    "reused-cid",
  ],
  [bodiless().textTemplate(" {{#if a}}a{{/if}}"), "no-body"],
  [note().attach({ content: PDF.toString("base64"), encoding: "base64" }), "encoded-twice"],
])("%s composes, with the one warning %s", async (message, code) => {
  expect(await warningCodes(message)).toEqual([code]);
});

test("a composed mail gives the same bytes each time, whatever a reader does to them", async () => {
  const mail = await note().attach(pdf).compose();
  const first = Buffer.from(await mail.toBuffer());
  (await mail.toBuffer()).fill(0);
  for await (const chunk of mail.stream()) chunk.fill(0);
  expect(await buffer(mail.stream())).toEqual(first);
  expect(mail.size).toBe(first.length);
});

test.each([
  ['<img src="data:image/png;base64,AA==">', "data-image"],
  ['<img src="{{src}}">', "data-image"],
  ['<a href="localhost:3000/verify">a</a>', "relative-url"],
])("%s warns of a URL that mail clients cannot load", async (source, code) => {
  const { warnings } = await note()
    .htmlTemplate(source)
    .compose({ src: "data:image/png;base64,AA==" });
  expect(warnings).toMatchObject([{ code }]);
});
