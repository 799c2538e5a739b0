import { inspect } from "node:util";
import { Address, MailError, Message, MessageError } from "postwright";
import { z } from "zod";
import { failure, FROM, judge, note, problems } from "../support/judges";

const NOT_SETTERS =
  "constructor clone freeze compose prepare fromAddress recipients errors hasErrors toString";
const SETTERS = Object.getOwnPropertyNames(Message.prototype).filter(
  (name) => !NOT_SETTERS.split(" ").includes(name),
);

test("a clone and its base do not affect each other", async () => {
  const base = note().addCc("kim@example.com").attach({ content: "a", filename: "a.txt" });
  const clone = base
    .clone()
    .addCc("lee@example.com")
    .attach({ content: "b", filename: "b.txt" })
    .header("X-Clone", "1");
  base.addTo("max@example.com");

  expect(clone.recipients()).toEqual(["sam@example.com", "kim@example.com", "lee@example.com"]);
  expect(base.recipients()).toEqual(["sam@example.com", "max@example.com", "kim@example.com"]);
  const mail = await judge(base);
  expect(mail.attachments).toHaveLength(1);
  expect(mail.headers.has("x-clone")).toBe(false);
});

test("a frozen base refuses every setter, and its clones take them", () => {
  const base = note().freeze();
  for (const name of SETTERS) {
    expect(() => base[name]("kim@example.com")).toThrow("clone() it first");
  }
  expect(new Message(base).to("kim@example.com").recipients()).toEqual(["kim@example.com"]);
});

test("freeze throws for a broken base, but takes an incomplete one", async () => {
  expect(() => new Message().to("nope").subjectTemplate("{{#if a}}").freeze()).toThrow(
    /2 problems/,
  );
  expect(await problems(new Message().freeze())).toMatch(/^from: .*\nbody: /);
});

test("one error lists every problem", async () => {
  const message = new Message()
    .from("shop@")
    .to("a@example.com, b@example.org")
    .cc(undefined)
    .subjectTemplate("{{#if x}}")
    .textTemplate("Hi\n{{nmae}} {{age}}")
    .attach("/no/such/file.pdf");
  const error = await failure(message.compose({ name: "Sam" }));

  expect(error).toBeInstanceOf(MessageError);
  expect(error).toBeInstanceOf(MailError);
  expect(error.problems.map(({ field }) => field)).toEqual([
    "from",
    "to",
    "cc",
    "subject",
    "text",
    "text",
    "attachments",
  ]);
  expect(error.message).toContain('text:2: "nmae" is missing from the data. Did you mean "name"?');
  expect(error.message).toContain("/no/such/file.pdf");
  expect(message.hasErrors()).toBe(true);
  expect(message.errors()).toEqual(error.problems.slice(0, 4));
});

test("setters never throw on a writable message, whatever they are given", () => {
  for (const name of SETTERS) {
    for (const value of [
      undefined,
      null,
      7,
      "\n",
      {},
      [[]],
      Symbol("x"),
      Object.create(null),
      () => 1,
    ]) {
      const message = new Message();
      expect(message[name](value, value)).toBe(message);
    }
  }
});

test("replacing a bad value takes its problem back, and appending does not", () => {
  expect(note().to("nope").to("kim@example.com").hasErrors()).toBe(false);
  expect(note().to("nope").addTo("kim@example.com").hasErrors()).toBe(true);
});

test("with no recipient setter the mail goes to From", async () => {
  const mail = await Message.quick("Hi", "There").from(`Shop <${FROM}>`).compose();
  expect(mail.envelope).toEqual({ from: FROM, to: [FROM] });
});

test.each([[undefined], [""], [null], [[]], [["kim@example.com", undefined]], [new Array(1)]])(
  "to(%j) never falls back",
  async (value) => {
    expect(await problems(Message.quick("Hi", "There").from(FROM).to(value))).toMatch(/^to: /);
  },
);

test("an empty list is fine while someone else gets the mail", () => {
  expect(note().cc([]).bcc([]).hasErrors()).toBe(false);
  expect(note().to([]).bcc("kim@example.com").recipients()).toEqual(["kim@example.com"]);
});

test("every form of mailbox is taken", async () => {
  const mail = await judge(
    note().to("A <a@example.com>", [
      { name: "B", address: "b@example.com" },
      new Address("c@example.com", "C"),
    ]),
  );
  expect(mail.to.value.map(({ name, address }) => name + address)).toEqual([
    "Aa@example.com",
    "Bb@example.com",
    "Cc@example.com",
  ]);
});

test("literal text is never a template", async () => {
  const mail = await judge(Message.quick("{{a}}", "{{b}}", "<p>{{c}}</p>").from(FROM), { a: 1 });
  expect(mail).toMatchObject({ subject: "{{a}}", text: "{{b}}", html: "<p>{{c}}</p>" });
});

test("functions and templates get the schema's output", async () => {
  const message = note()
    .schema(z.object({ name: z.string().trim(), plan: z.string().default("free") }))
    .subject(({ plan }) => `Plan: ${plan}`)
    .text(async ({ name }) => `[${name}]`)
    .htmlTemplate("<p>{{name}} is on {{plan}}</p>");
  expect(await judge(message, { name: " Sam " })).toMatchObject({
    subject: "Plan: free",
    text: "[Sam]",
    html: "<p>Sam is on free</p>",
  });
});

test("data that fails the schema is listed by field, also from an async schema", async () => {
  const schema = z.object({
    email: z.email(),
    items: z.array(z.number()),
    code: z.string().refine(async () => false, "Unknown code"),
  });
  expect(await problems(note().schema(schema), { email: "x", items: [1, "2"], code: "a" })).toMatch(
    /^data\.email: .*\ndata\.items\.1: .*\ndata\.code: .*Unknown code/,
  );
});

test("a function that throws or returns no string is a problem", async () => {
  const message = note()
    .text(() => undefined)
    .html(() => Promise.reject(new Error("MJML failed")));
  expect(await problems(message)).toMatch(
    /(?=[^]*text: .*must return a string)(?=[^]*html: MJML failed)/,
  );
});

test("what a function threw is the error's cause", async () => {
  const cause = new TypeError("boom");
  expect(
    (
      await failure(
        note()
          .html(() => Promise.reject(cause))
          .compose(),
      )
    ).cause,
  ).toBe(cause);
});

test("compose takes its snapshot of the message and the data at the call", async () => {
  const message = note()
    .textTemplate("{{word}}")
    .attach({ content: new Blob(["x"]), filename: "x.txt" });
  const data = { word: "before" };
  const composing = message.compose(data);
  message.to("other@example.com");
  data.word = "after";
  const mail = await composing;
  expect(mail.envelope.to).toEqual(["sam@example.com"]);
  expect((await mail.toBuffer()).toString()).toContain("before");
});

test("HTML with no text gets a text alternative", async () => {
  const mail = await judge(
    new Message()
      .from(FROM)
      .htmlTemplate('<h1>Hi {{name}}</h1><a href="https://example.com/a">Pay</a>'),
    { name: "O'Neil" },
  );
  expect(mail.text).toBe("Hi O'Neil\n\nPay [https://example.com/a]");
});

test("reset empties the message", async () => {
  expect(await problems(note().to("nope").reset())).toMatch(/^from: .*\nbody: [^\n]*$/);
});

test("the summary has no body, header value or Bcc address", () => {
  const message = note()
    .text("secret-text")
    .html("secret-html")
    .bcc("secret@example.com")
    .header("X-Key", "secret")
    .attach({ content: "secret", filename: "a.txt" });
  expect(String(message)).toContain("sam@example.com");
  expect(inspect(message)).toBe(String(message));
  expect(
    String(message) +
      JSON.stringify(message) +
      inspect(message, { customInspect: false, showHidden: true }),
  ).not.toContain("secret");
});
