import { ConfigError, Sender } from "postwright";
import { parseMail } from "postwright/read";
import { MemoryTransport, startTestServer } from "postwright/testing";
import { closing } from "../support/cleanup";
import { failure, FROM, note, PDF } from "../support/judges";
import { htmlLeaf, lines, multipart, PDF_LEAF, plainLeaf } from "../support/raw-mail";
import { senderFor, smtpServer } from "../support/servers";

function memory() {
  const transport = new MemoryTransport();
  return { transport, sender: senderFor(undefined, { transport }) };
}

test("assertSent takes strings and patterns, and returns the mail", async () => {
  const { transport, sender } = memory();
  transport.assertNothingSent();
  await Promise.all([
    sender.send(
      note()
        .bcc("audit@example.com")
        .htmlTemplate("<p>{{a}}</p>")
        .attach({ content: PDF, filename: "a.pdf" }),
      { a: "<" },
    ),
    sender.send(note().subject("Other")),
  ]);

  const mail = transport.assertSent({
    to: ["AUDIT@example.com", /^sam/g],
    from: FROM,
    subject: /^Hello$/,
    text: "Hi",
    html: "&lt;",
    attachment: "a.pdf",
  });
  expect(transport.sent).toContain(mail);
  expect(mail.attachments[0].content).toEqual(PDF);
  expect(() => transport.assertNothingSent()).toThrow("2 were sent");
  transport.clear();
  expect(() => transport.assertSent()).toThrow("none was sent");
});

test("a failed assertion shows what was sent instead, and a typo cannot pass", async () => {
  const { transport, sender } = memory();
  await sender.send(note());
  expect(() => transport.assertSent({ to: "am@example.com", text: "Bye" })).toThrow(
    /with to "am@example.com", text "Bye"[^]*✗ to: "sam@example.com"\n +subject: "Hello"\n +✗ text: "Hi"/,
  );
  expect(() => transport.assertSent({ html: /.*/ })).toThrow("Expected a mail");
  expect(() => transport.assertSent({ to: [] })).toThrow("Expected a mail");
  expect(() => transport.assertSent({ to: undefined })).toThrow("Expected a mail");
  expect(() => transport.assertSent({ subjct: "Hello" })).toThrow(ConfigError);
});

test("failNext plays a deferral, a refusal and an unknown outcome", async () => {
  const { transport, sender } = memory();
  transport.failNext("defer", 3).failNext("reject");
  expect(await failure(sender.send(note()))).toMatchObject({ code: "rejected", retryable: true });
  expect(await failure(sender.send(note()))).toMatchObject({ code: "rejected", retryable: false });
  transport.assertNothingSent();
  transport.failNext("unknown").failNext("defer");
  expect(await failure(sender.send(note()))).toMatchObject({
    code: "outcome-unknown",
    unconfirmed: ["sam@example.com"],
  });
  expect((await sender.send(note())).attempts).toBe(2);
  expect(transport.sent).toHaveLength(2);
  expect(() => transport.failNext("explode")).toThrow(ConfigError);
});

test("the test server's URL holds its login, and its options refuse what they say", async () => {
  const refuse = (address) => (address.startsWith("gone") ? "550 No such user" : undefined);
  const server = closing(
    await startTestServer({ auth: { user: "a@b", pass: "p/w" }, maxSize: 2_000, refuse }),
  );
  const sender = closing(new Sender(server.url));
  await sender.send(note().to("sam@bücher.example"));
  expect(server.assertSent({ to: "sam@xn--bcher-kva.example" })).toMatchObject({
    user: "a@b",
    encrypted: false,
    text: "Hi",
  });
  expect((await failure(sender.send(note().to("gone@example.com")))).rejected).toMatchObject([
    { code: 550 },
  ]);
  expect((await failure(sender.send(note().text("x".repeat(3_000))))).code).toBe("too-large");
  await expect(startTestServer({ port: server.port })).rejects.toThrow(ConfigError);
});

test("waitFor gives a mail that is there or comes later, and else shows what came", async () => {
  const server = await smtpServer();
  const transport = new MemoryTransport();
  for (const [kit, sender] of [
    [server, senderFor(server)],
    [transport, senderFor(undefined, { transport })],
  ]) {
    const waiting = kit.waitFor({ subject: "Second" });
    for (const subject of ["First", "Second"]) await sender.send(note().subject(subject));
    expect((await waiting).subject).toBe("Second");
    expect((await kit.waitFor({ subject: "First" }, { timeoutMs: 0 })).subject).toBe("First");
    await expect(kit.waitFor({ subject: "Third" }, { timeoutMs: 10 })).rejects.toThrow(
      /within 10 ms[^]*"Second"/,
    );
    await expect(kit.waitFor({ subjet: "First" })).rejects.toThrow("subject");
  }
});

test("a send to a MemoryTransport settles under fake timers", async () => {
  const transport = new MemoryTransport();
  jest.useFakeTimers();
  try {
    await new Sender({ transport }).send(
      note().attach({ content: Buffer.alloc(1e6), filename: "a.bin" }),
    );
  } finally {
    jest.useRealTimers();
  }
  transport.assertSent({ attachment: "a.bin" });
});

test.each([
  ["a body that ends in empty lines", multipart("mixed", "m", plainLeaf("Hi\r\n\r\n"), PDF_LEAF)],
  ["a body that is one line end", multipart("mixed", "m", plainLeaf("\r\n"), PDF_LEAF)],
  ["an empty body", multipart("mixed", "m", plainLeaf(""), PDF_LEAF)],
  [
    "nested parts",
    multipart(
      "mixed",
      "m",
      multipart("alternative", "a", plainLeaf("Hi"), htmlLeaf("<p>Hi</p>")),
      PDF_LEAF,
    ),
  ],
  ["no closing boundary", multipart("mixed", "m", plainLeaf("Hi\r\n")).slice(0, -1)],
])("the kit reads a mail with %s as parseMail does", async (_, body) => {
  const { transport, sender } = memory();
  const envelope = { from: FROM, to: ["sam@example.com"] };
  await sender.sendRaw(envelope, lines(`From: ${FROM}`, ...body, ""));
  const { raw, text, html, attachments, warnings } = transport.assertSent();
  expect(await parseMail(raw)).toMatchObject({ text, html, attachments, warnings });
});

test.each([
  ["only one of two recipients", { to: ["sam@example.com", "lee@example.com"] }],
  ["recipients of two different mails", { to: ["sam@example.com", "kim@example.com"] }],
  ["fields of two different mails", { to: "sam@example.com", subject: "Other" }],
  ["a part of the From address", { from: FROM.slice(1) }],
  ["a part of a file name", { attachment: ".pdf" }],
  ["a subject in another case", { subject: "hello" }],
])("assertSent does not pass with %s", async (_, expected) => {
  const { transport, sender } = memory();
  await sender.send(note().attach({ content: PDF, filename: "a.pdf" }));
  await sender.send(note().to("kim@example.com").subject("Other"));
  expect(() => transport.assertSent(expected)).toThrow("Expected a mail");
});

test("assertSent gives the latest match, and assertNothingSent fails for a single mail", async () => {
  const { transport, sender } = memory();
  await sender.send(note().text("First"));
  expect(() => transport.assertNothingSent()).toThrow("1 was sent");
  await sender.send(note().text("Second"));
  expect(transport.assertSent({ subject: "Hello" }).text).toBe("Second");
});

test("clear forgets the planned failures", async () => {
  const { transport, sender } = memory();
  transport.failNext("reject").clear();
  await sender.send(note());
  expect(transport.sent).toHaveLength(1);
});
