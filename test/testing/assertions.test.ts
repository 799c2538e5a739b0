import { MemoryTransport } from "postwright/testing";
import { failure, FROM, note, PDF } from "../support/judges";
import { lines, multipart, plainLeaf } from "../support/raw-mail";
import { senderFor } from "../support/servers";

const ENVELOPE = { from: FROM, to: ["sam@example.com"] };

/** A transport that was sent these mails. A string or a buffer is sent as raw mail. */
async function holding(...mails) {
  const transport = new MemoryTransport();
  const sender = senderFor(undefined, { transport });
  for (const mail of mails) {
    const isRaw = typeof mail === "string" || Buffer.isBuffer(mail);
    await (isRaw ? sender.sendRaw(ENVELOPE, mail) : sender.send(mail));
  }
  return transport;
}

async function reportOf(assertion) {
  const error = await failure(Promise.resolve().then(assertion));
  expect(error.name).toBe("AssertionError");
  return error.message;
}

test.each([
  ["a From address in another case", note(), { from: FROM.toUpperCase() }],
  ["a recipient with a display name", note(), { to: "Sam <sam@example.com>" }],
  ["a domain in Unicode", note().to("sam@bücher.example"), { to: "sam@bücher.example" }],
  ["HTML whose quote is an entity", note().html("<p>O&#39;Neil</p>"), { html: "<p>O'Neil" }],
  ["a URL with &", note().html('<a href="https://example.com/?a&amp;b">x</a>'), { html: /\?a&b"/ }],
  ["the entity itself", note().html("<p>O&#39;Neil</p>"), { html: "O&#39;Neil" }],
  ["a part of the subject", note(), { subject: "ell" }],
  ["text whose lines end in CRLF", note().text("One\nTwo"), { text: "One\r\nTwo" }],
])("assertSent passes with %s", async (_, message, expected) => {
  const transport = await holding(message);
  expect(transport.assertSent(expected)).toBe(transport.sent[0]);
});

test.each([
  ["a subject that was escaped", note().subject("O&#39;Neil"), { subject: "O'Neil" }],
  ["markup that was escaped", note().html("<p>&lt;b&gt;Hi</p>"), { html: "<b>Hi" }],
  ["a pattern that does not match", note(), { subject: /Bye/ }],
  ["a From address, if the mail has none", "Subject: Hello\r\n\r\nHi\r\n", { from: FROM }],
  ["an undefined field that the mail has", note(), { subject: undefined }],
  [
    "a file name in another case",
    note().attach({ content: PDF, filename: "a.pdf" }),
    { attachment: "A.pdf" },
  ],
])("assertSent fails with %s", async (_, message, expected) => {
  const transport = await holding(message);
  await reportOf(() => transport.assertSent(expected));
});

test("the kit reads mail that is past the default limits of parseMail", async () => {
  let body = plainLeaf("Deep");
  for (let depth = 0; depth < 40; depth++) body = multipart("mixed", `m${depth}x`, body);
  const transport = await holding(lines(`From: ${FROM}`, ...body, ""));
  expect(transport.assertSent().text).toContain("Deep");
});

describe("the report of a failed assertion", () => {
  test.each([
    ["one mail", 1, 1, [1]],
    ["ten mails", 10, 1, [10]],
    ["eleven mails", 11, 2, [11, 10]],
  ])("counts %s, and shows at most the last ten", async (_, count, firstShown, numbers) => {
    const subjects = Array.from({ length: count }, (_, n) => `Mail ${n + 1}`);
    const transport = await holding(...subjects.map((subject) => note().subject(subject)));
    const report = await reportOf(() => transport.assertNothingSent());
    expect(report.split("\n")[0].match(/\d+/g).map(Number)).toEqual(numbers);
    expect(report.match(/Mail \d+/g)).toEqual(subjects.slice(firstShown - 1));
  });

  test.each([
    ["no field, if no mail was expected", (kit) => kit.assertNothingSent(), []],
    ["a field that is always shown", (kit) => kit.assertSent({ subject: "Bye" }), ["subject"]],
    ["only the field that differs", (kit) => kit.assertSent({ from: FROM, text: "Bye" }), ["text"]],
  ])("marks %s", async (_, assertion, marked) => {
    const transport = await holding(note());
    const report = await reportOf(() => assertion(transport));
    expect(report.match(/(?<=✗ )\w+/g) ?? []).toEqual(marked);
    expect(report).toMatch(/^[ ✗]+to: "sam@example.com"\n[ ✗]+subject: "Hello"$/m);
  });

  test.each([
    ["a pattern as it was written", { subject: /^Bye$/i }, "subject /^Bye$/i"],
    ["each expected recipient", { to: ["a@example.com", /^b/] }, /"a@example.com" .*\/\^b\//],
    ["each actual recipient", { to: "a@example.com" }, /"sam@example.com"\W+"kim@example.com"/],
    ["that the mail has no files", { attachment: "a.pdf" }, /attachment: \w+/],
  ])("shows %s", async (_, expected, shown) => {
    const transport = await holding(note().cc("kim@example.com"));
    expect(() => transport.assertSent(expected)).toThrow(shown);
  });

  test.each([
    ["assertSent asks for an await", (kit) => kit.assertSent(), /await/, /\bms\b/],
    ["waitFor gives the time", (kit) => kit.waitFor({}, { timeoutMs: 0 }), /0 ms, .*none/, /await/],
  ])("with no mail, %s", async (_, assertion, shown, notShown) => {
    const report = await reportOf(() => assertion(new MemoryTransport()));
    expect(report).toMatch(shown);
    expect(report).not.toMatch(notShown);
  });
});
