import { parse } from "parse5";
import { mixed, textPart } from "postwright/mime";
import {
  bodiless,
  bytesOf,
  judge,
  note,
  PDF,
  PNG,
  problems,
  rawOf,
  treeOf,
} from "../support/judges";

const logo = { content: PNG, cid: "logo" };
const HTML = '<img src="cid:logo"> Join us';
const ics = (method = "REQUEST") =>
  `BEGIN:VCALENDAR\nVERSION:2.0\nMETHOD:${method}\nBEGIN:VEVENT\nSUMMARY:Café\nEND:VEVENT\nEND:VCALENDAR\n`;
const calendarPart = (content = ics()) => ({ contentType: "text/calendar", content });
const VERSIONS = "alternative[text/plain, text/html, text/calendar]";

test.each([
  ["HTML", note().html("Join us").calendar(ics()), VERSIONS],
  ["only text", note().calendar(ics()), VERSIONS],
  ["nothing else", bodiless().calendar(ics()), "text/calendar"],
  ["a logo", note().html(HTML, logo).calendar(ics()), `related[${VERSIONS}, image/png]`],
  [
    "a logo and a file",
    note().html(HTML).embed(logo).calendar(ics()).attach({ content: PDF }),
    `mixed[related[${VERSIONS}, image/png], application/pdf]`,
  ],
  [
    "the calendar as a part",
    note().part(calendarPart()).html(HTML, logo),
    `related[${VERSIONS}, image/png]`,
  ],
  [
    "the HTML as a part",
    note()
      .calendar(ics())
      .part({ contentType: "text/html", content: HTML, inline: [logo] }),
    `related[${VERSIONS}, image/png]`,
  ],
])("an invitation with %s has the calendar last, beside bare HTML", async (_, message, tree) => {
  const mail = await message.compose();
  expect(await treeOf(await mail.toBuffer())).toBe(tree);
  expect(mail.warnings).toEqual([]);
});

test("an invitation is named invite.ics, and needs a METHOD", async () => {
  expect((await judge(note().calendar(ics()))).attachments[0].filename).toBe("invite.ics");
  expect(await problems(note().calendar(ics().replace(/METHOD.*\n/, "")))).toContain("no METHOD");
});

test("the HTML that is made for an invitation's text keeps that text as text", async () => {
  const text = '<b>Tea</b> & "cake"\n  at https://example.com/?a=1&b=2. javascript://x/%0Aalert(1)';
  const { html } = await judge(bodiless().textTemplate("{{text}}").calendar(ics()), { text });
  const [div] = parse(html).childNodes[1].childNodes[1].childNodes;
  expect(div.childNodes.map((node) => node.value ?? [node.tagName, ...node.attrs])).toEqual([
    '<b>Tea</b> & "cake"',
    ["br"],
    "\n\u00a0\u00a0at ",
    ["a", { name: "href", value: "https://example.com/?a=1&b=2" }],
    ". javascript://x/%0Aalert(1)",
  ]);
});

const REPLY = ics("reply");
const WRONG_TYPE = "text/calendar; method=REQUEST";

test.each([
  ["calendar()", note().calendar(REPLY)],
  ["a file", note().attach({ filename: "answer.ics", content: REPLY })],
  ["a file of bytes", note().attach({ contentType: WRONG_TYPE, content: Buffer.from(REPLY) })],
  ["a part", note().part(calendarPart(REPLY))],
  ["a part of another method", note().part({ contentType: WRONG_TYPE, content: REPLY })],
  ["a tree", bodiless().body(mixed(textPart("Hi"), textPart(REPLY, WRONG_TYPE)))],
  ["a folded line", note().part(calendarPart(REPLY.replace("METHOD", "MET\n HOD")))],
])("the type of a calendar has the method of its text, given as %s", async (_, message) => {
  const { attachments } = await judge(message);
  expect(attachments[0].headers.get("content-type").params.method).toBe("REPLY");
});

test("a calendar file with no METHOD gets none, nor does a text file that quotes one", async () => {
  const content = ics().replace(/METHOD.*\n/, "");
  const files = [
    { filename: "a.ics", content },
    { filename: "a.txt", content: ics() },
  ];
  expect(await rawOf(note().attach(...files))).not.toContain("method=");
  expect(await treeOf(await bytesOf(note().attach(files[0])))).toBe(
    "mixed[text/plain, text/calendar]",
  );
});

test.each([
  ["Sam، تم شحن طلبك. https://example.com/orders/tracking/details", "rtl"],
  ["محمد, your table is booked for Friday.", "ltr"],
])("the HTML made from %j runs in the direction of its language", async (text, dir) => {
  expect((await judge(bodiless().text(text).calendar(ics()))).html).toContain(`dir="${dir}"`);
});
