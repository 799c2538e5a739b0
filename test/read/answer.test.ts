import { Readable } from "node:stream";
import { forward, parseMail, reply } from "postwright/read";
import { bytesOf, FROM, judge, note, problems } from "../support/judges";

const original = (...more) =>
  parseMail(
    [
      ...more,
      'From: "Roe, Zoë" <zoe@example.org>',
      "To: SHOP@example.com, kim@example.com",
      "Cc: zoe@example.org, lee@example.com",
      "Subject: RE: Aw[2]: re:Tea",
      "Message-ID: <c@example.org>",
      "",
      "Hi",
    ].join("\r\n"),
  );

test("a reply goes to the author, with one Re: and the thread", async () => {
  const mail = await judge(
    reply(await original("References: <a@example.org>", " <b@example.org> <bäd>"))
      .from(FROM)
      .text("Thanks"),
  );
  expect(mail).toMatchObject({
    subject: "Re: Tea",
    to: { value: [{ name: "Roe, Zoë", address: "zoe@example.org" }] },
    inReplyTo: "<c@example.org>",
    references: ["<a@example.org>", "<b@example.org>", "<c@example.org>"],
  });
  expect(mail.cc).toBeUndefined();
});

test("a reply to all has everyone once, but for its own author", async () => {
  expect(
    reply(await original(), { all: true })
      .from(FROM)
      .recipients(),
  ).toEqual(["zoe@example.org", "kim@example.com", "lee@example.com"]);
  expect(reply(await original("Reply-To: list@example.org")).recipients()).toEqual([
    "list@example.org",
  ]);
});

test("a reply to mail with no author does not fall back to ourselves", async () => {
  const answer = reply(await parseMail("Subject: x\r\n\r\n"));
  expect(answer.hasErrors()).toBe(true);
  expect(await problems(answer.from(FROM).text("Hi"))).toMatch(/^to: /);
});

test.each([
  [49, 1],
  [50, 2],
  [60, 12],
])("a reply to a mail with %i references has 50: the first and the latest", async (count, from) => {
  const ids = Array.from({ length: count }, (_, n) => `<${n}@example.org>`);
  const answer = reply(await original(`References: ${ids.join("\r\n ")}`));
  const { references } = await judge(answer.from(FROM).text("Thanks"));
  expect(references).toEqual([ids[0], ...ids.slice(from), "<c@example.org>"]);
  expect(references).toHaveLength(50);
});

test.each([
  ["bytes", (raw) => raw],
  ["a string", String],
  ["a stream", (raw) => Readable.from([raw])],
])("forward attaches the original unchanged, given as %s", async (_, asSource) => {
  const raw = await bytesOf(note().subject("Fwd: Größe").html("<p>x</p>"));
  const mail = await judge(forward(asSource(raw)).from(FROM).to("kim@example.com").text("See"));
  expect(mail).toMatchObject({
    subject: "Fwd: Größe",
    attachments: [{ contentType: "message/rfc822", content: raw }],
  });
});

test("long ids are cut by bytes, to the first and the latest", async () => {
  const ids = Array.from({ length: 90 }, (_, n) => `<${String(n).padStart(73, "x")}@example.org>`);
  const answer = reply(await original(`References: ${ids.join("\r\n ")}`))
    .from(FROM)
    .text("Thanks");
  expect((await judge(answer)).references).toEqual([ids[0], ...ids.slice(-21), "<c@example.org>"]);
  expect((await bytesOf(answer)).indexOf("\r\n\r\n")).toBeLessThan(2_500);
  expect((await judge(note().references(ids))).references).toEqual([ids[0], ...ids.slice(-21)]);
});
