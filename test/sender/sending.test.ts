import fc from "fast-check";
import { ConfigError, Message, send, Sender } from "postwright";
import { z } from "zod";
import { cert, key } from "../support/certificate";
import { closing } from "../support/cleanup";
import { failure, FROM, mailparser, note, PDF, PNG, treeOf } from "../support/judges";
import { check } from "../support/properties";
import { script } from "../support/run";
import { senderFor, smtpServer } from "../support/servers";

const auth = { user: "sam", pass: "pa55/wörd" };

test("a contact form cloned from a base arrives whole", async () => {
  const server = await smtpServer();
  const contact = new Message()
    .schema(z.object({ name: z.string(), email: z.email(), question: z.string() }))
    .subjectTemplate("Question from {{name}}")
    .htmlTemplate('<img src="cid:logo"><p>{{question}}</p>', { content: PNG, cid: "logo" })
    .freeze();
  const form = { name: "Zoë", email: "zoe@example.org", question: "<b>1 & 2</b>?" };

  const receipt = await senderFor(server).send(
    contact.clone().replyTo(form.email).attach({ content: PDF, filename: "a.pdf" }),
    form,
  );

  const [{ raw, envelope }] = server.received;
  const mail = await mailparser(raw);
  expect(receipt).toEqual({
    messageId: mail.messageId,
    accepted: [FROM],
    rejected: [],
    response: expect.stringMatching(/^250/),
    attempts: 1,
    warnings: [],
  });
  expect(envelope).toEqual({ from: FROM, to: [FROM] });
  expect(mail).toMatchObject({
    subject: "Question from Zoë",
    text: form.question,
    replyTo: { text: form.email },
  });
  expect(mail.html).toContain("&lt;b&gt;1 &amp; 2");
  expect(mail.attachments.map(({ content }) => content)).toEqual([PNG, PDF]);
  expect(await treeOf(raw)).toBe(
    "mixed[alternative[text/plain, related[text/html, image/png]], application/pdf]",
  );
});

test("a Bcc address is in the envelope and nowhere in the message", async () => {
  const server = await smtpServer();
  await senderFor(server).send(
    note().bcc("audit@example.com").cc("sam@EXAMPLE.com").returnPath("bounces@example.com"),
  );

  expect(server.received[0].envelope).toEqual({
    from: "bounces@example.com",
    to: ["sam@example.com", "audit@example.com"],
  });
  expect(server.received[0].raw.toString()).not.toContain("audit@");
});

test("a line that is one dot arrives intact", async () => {
  const server = await smtpServer();
  await senderFor(server).send(note().text(".\n..\n.x\n."));
  expect((await mailparser(server.received[0].raw)).text).toBe(".\n..\n.x\n.");
});

test.each([true, false])("login works over TLS (implicit: %s)", async (secure) => {
  const server = await smtpServer({ tls: { key, cert, implicit: secure }, auth });
  const url = `${secure ? "smtps" : "smtp"}://sam:${encodeURIComponent(auth.pass)}@127.0.0.1:${server.port}`;
  await senderFor({ url }, { tlsOptions: { ca: cert } }).send(note());
  expect(server.received).toMatchObject([{ encrypted: true, user: "sam" }]);
});

test.each([true, false])(
  "a certificate that is not trusted stops the send (implicit: %s)",
  async (secure) => {
    const server = await smtpServer({ tls: { key, cert, implicit: secure } });
    const error = await failure(senderFor(server, secure ? { tls: "implicit" } : {}).send(note()));
    expect(error).toMatchObject({
      code: "tls",
      retryable: false,
      message: expect.stringContaining("tlsOptions.ca"),
    });
  },
);

test("a mailbox as the URL's user is the login and the default From", async () => {
  const server = await smtpServer({
    tls: { key, cert },
    auth: { user: "zhang@example.com", pass: "a+b" },
  });
  const url = `${server.url}/?user=张三<zhang@example.com>&pass=a+b&maxOpen=10&maxIdle=1&safeIdleTime=30s`;
  await closing(new Sender({ url, tlsOptions: { ca: cert } })).send(Message.quick("Hi", "There"));
  expect((await mailparser(server.received[0].raw)).from.value).toEqual([
    { name: "张三", address: "zhang@example.com" },
  ]);
});

test("the top-level send uses the message's sender, else the default", async () => {
  const [first, second] = [await smtpServer(), await smtpServer()];
  const message = Message.quick("Hi", "There");
  await expect(send(message)).rejects.toThrow(ConfigError);

  senderFor(first).setDefault();
  await send(message);
  await send(message.clone().sender(senderFor(second, { from: "other@example.com" })));

  expect(message.fromAddress()).toBe(FROM);
  expect(
    [first, second].map(({ received }) => received.map(({ envelope }) => envelope.from)),
  ).toEqual([[FROM], ["other@example.com"]]);
});

test("a script that awaits one send exits by itself, also after STARTTLS", async () => {
  const server = await smtpServer({ tls: { key, cert } });
  const result = await script(`
    import { Message, Sender } from "postwright";
    const sender = new Sender(${JSON.stringify({ url: server.url, from: FROM, tlsOptions: { ca: cert } })});
    await sender.send(Message.quick("One", "1"));
    await sender.send(Message.quick("Two", "2"));`);
  expect(result).toMatchObject({ code: 0, stderr: "" });
  expect(server.received).toMatchObject([{ encrypted: true }, { encrypted: true }]);
});

test("any lines, with dots anywhere, arrive as they were, also across the seam of two chunks", async () => {
  const server = await smtpServer();
  const sender = senderFor(server);
  const lines = fc.string({ unit: fc.constantFrom(".", "\r\n", "\r\n.", "a"), maxLength: 12 });
  await check(
    fc.asyncProperty(
      lines,
      lines,
      fc.option(fc.nat(20), { freq: 2 }),
      async (first, second, shift) => {
        const filler = (length) =>
          "x".repeat(length).replace(/.{98}../g, (line) => `${line.slice(2)}\r\n`);
        // The body starts a segment, and a large mail goes in chunks of 64 KiB of each.
        const padding = shift === null ? "" : filler(9 * 65_536 - first.length - shift);
        const raw = `Subject: a\r\n\r\n${first}${padding}${second}${shift === null ? "" : filler(200)}\r\n`;
        await sender.sendRaw({ from: FROM, to: FROM }, raw);
        expect(String(server.received.pop().raw) === raw).toBe(true);
      },
    ),
    300,
  );
});
