// A program written against release 601af91. It uses that release's whole API, as apps do.
// Never edit it: if it stops compiling or running, the package has broken its promise.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import * as pw from "postwright";
import { Address, Message, Sender } from "postwright";
import * as mime from "postwright/mime";
import * as queues from "postwright/queue";
import * as read from "postwright/read";
import * as testing from "postwright/testing";
import { z } from "zod";

const failure = (work: Promise<unknown>): Promise<unknown> =>
  work.then(
    () => assert.fail("It did not reject."),
    (error: unknown) => error,
  );

// Addresses
const sam: Address = Address.parse("Sam <sam@example.com>");
const mailboxes: pw.Mailbox[] = [
  sam,
  "kim@example.com",
  { name: null, address: "lee@example.com" },
];
const everyone: pw.AddressInput = mailboxes;
assert.deepEqual([sam.name, sam.address, sam.domain], ["Sam", "sam@example.com", "example.com"]);
assert.equal(Address.parseList(`${new Address("a@example.com", "A")}, b@example.com`).length, 2);
assert.equal(Address.isValid("nobody"), false);

// Settings
const login = { user: "shop", pass: "secret" };
const serverOptions: testing.TestServerOptions = {
  auth: { ...login, methods: ["PLAIN"] },
  maxSize: 1e6,
  refuse: (address) => (address.startsWith("gone") ? "550 5.1.1 No such user" : undefined),
};
const server: testing.TestServer = await testing.startTestServer(serverOptions);
const logins: pw.Auth[] = [
  { ...login, method: "PLAIN" },
  { user: "shop", accessToken: async () => "token" },
  { user: "shop", clientId: "id", clientSecret: "s", refreshToken: "r", expires: 0 },
];
const tls: pw.TlsMode = "none";
const pool: pw.PoolSettings = { maxOpen: 2, maxIdle: 1, safeIdleMs: 10, maxMessages: 5 };
const timeouts: pw.TimeoutSettings = {
  connectMs: 9e3,
  greetingMs: 9e3,
  socketMs: 9e3,
  acceptMs: 9e3,
};
const retry: pw.RetrySettings = { attempts: 2, minDelayMs: 1, maxDelayMs: 2 };
const rateLimit: pw.RateLimit = { messages: 100, perMs: 10 };
const { privateKey } = generateKeyPairSync("ed25519");
const dkim: pw.DkimSettings = { domain: "example.com", selector: "s", privateKey };
const primary: pw.ServerSettings = {
  host: "127.0.0.1",
  port: server.port,
  tls,
  auth: logins[0],
  pool,
  timeouts,
  clientName: "app.example.com",
};
const settings: pw.SenderSettings = {
  ...primary,
  from: "shop@example.com",
  retry,
  rateLimit,
  dkim: [dkim],
  fallbacks: [primary],
  allowRecipients: ["@example.com", /^qa/],
};
for (const auth of logins) await new Sender({ service: "Maildev", auth, tlsOptions: {} }).close();
const sender = new Sender(settings).setDefault();
const info: pw.ServerInfo = await sender.verify({ signal: AbortSignal.timeout(9e3) });
assert.deepEqual([info.encrypted, info.maxSize, info.authMethods], [false, 1e6, ["PLAIN"]]);
const events: pw.SenderEvents[keyof pw.SenderEvents][0][] = [];
sender.on("sent", (event: pw.SentEvent) => events.push(event));
sender.on("failed", (event: pw.FailedEvent) => events.push(event));

// Messages
const folder = await mkdtemp(join(tmpdir(), "pw-release-"));
await writeFile(join(folder, "terms.txt"), "Terms");
const encoding: pw.TransferEncoding = "base64";
const content: pw.Content = () => Readable.from(["a,b"]);
const fileOptions: pw.FileOptions = { filename: "list.csv", contentType: "text/csv", encoding };
const list: pw.FileObject = { ...fileOptions, content };
const files: pw.FileInput[] = [list, join(folder, "terms.txt")];
const logo: pw.InlineInput = { cid: "logo", content: Buffer.from("89504e470d0a1a0a", "hex") };
const amp: pw.AlternativeInput = { contentType: "text/x-amp-html", content: "<p>Hi</p>" };
const unsubscribe: pw.Unsubscribe = {
  url: new URL("https://example.com/u"),
  mailto: "u@example.com",
};
const shout: pw.Helper = (value: string) => value.toUpperCase();
const subject: pw.TextInput<{ name: string }> = ({ name }) => `Hello ${name}`;
const schema: pw.Schema<{ name: string }> = z.object({ name: z.string() });
const typed: Message<{ name: string }> = new Message()
  .schema(schema)
  .sender(sender)
  .from("Shop <shop@example.com>")
  .returnPath("bounces@example.com")
  .to(everyone)
  .cc("c@example.com")
  .bcc("b@example.com")
  .addTo("t@example.com")
  .addCc("c2@example.com")
  .addBcc("b2@example.com")
  .replyTo(sam)
  .helpers({ shout })
  .partials({ footer: "Bye" })
  .subject(subject)
  .textTemplate("{{shout name}} {{> footer}}")
  .htmlTemplate('<style>p{color:red}</style><p>{{name}}<img src="cid:logo"></p>', logo)
  .locale("de", { timeZone: "Europe/Berlin" })
  .inlineCss()
  .part(amp)
  .attach(...files)
  .header("X-Order", 7)
  .domain("example.com")
  .date(new Date(0))
  .inReplyTo("<1@example.com>")
  .references(["<0@example.com>"], "<1@example.com>")
  .priority("high")
  .unsubscribe(unsubscribe);

// A message with a schema goes wherever any message does.
const describe = (message: pw.FrozenMessage): string => message.toString();
const brand = (message: Message): Message => message.header("X-App", "shop");
const byName: Record<string, pw.FrozenMessage> = {
  typed,
  quick: Message.quick("a", "b", "<p>c</p>"),
};
assert.match(describe(brand(typed.clone())), /sam@example.com/);
assert.equal(
  Object.values(byName).some((message) => message.hasErrors()),
  false,
);
const base: pw.FrozenMessage<{ name: string }> = await typed
  .clone()
  .freeze()
  .prepare({ fresh: true });
assert.deepEqual([base.fromAddress(), base.recipients().length], ["shop@example.com", 8]);
const data: Parameters<typeof base.compose>[0] = { name: "Sam" };
const composeOptions: pw.ComposeOptions = { keepBcc: true };
const composed: pw.ComposedMail = await base.compose(data, composeOptions);
const envelope: pw.Envelope = composed.envelope;
assert.equal(envelope.from, "bounces@example.com");
assert.match(await text(composed.stream()), /^Bcc: b@example.com/m);
assert.equal((await composed.toBuffer()).length, composed.size);
const dsn: pw.Dsn = { notify: ["failure"], return: "headers", id: "7" };
const ics = "BEGIN:VCALENDAR\r\nMETHOD:REQUEST\r\nEND:VCALENDAR\r\n";
const plain = new Message(base)
  .reset()
  .text("a")
  .html('<img src="cid:logo">')
  .embed(logo)
  .attach(list)
  .clearAttachments()
  .calendar(ics)
  .messageId("<7@example.com>")
  .dsn(dsn);
const warnings: readonly pw.Warning[] = (await plain.compose()).warnings;
assert.deepEqual(warnings, [{ code: "no-subject", message: warnings[0]?.message }]);

// Sending
const sendOptions: pw.SendOptions = { allowPartial: true, signal: undefined };
const sendAny = <Data,>(message: pw.FrozenMessage<Data>, given: Data) =>
  sender.send(message, given);
const receipts: pw.Receipt[] = [
  await sendAny(base, data),
  await pw.send(base, data),
  await sender.send<{ name: string }, { name: string }>(
    base.clone().addTo("gone@example.com"),
    data,
    sendOptions,
  ),
];
const rejected: pw.Rejection[] = receipts.flatMap((receipt) => receipt.rejected);
assert.deepEqual(
  rejected.map(({ address, code }) => [address, code]),
  [["gone@example.com", 550]],
);
const expected: testing.Expected = {
  to: ["sam@example.com"],
  subject: /Sam/,
  text: "SAM Bye",
  attachment: "list.csv",
};
const received: testing.ReceivedMail = server.assertSent(expected);
assert.deepEqual([received.user, server.received.length], ["shop", 3]);
assert.match(String(await (await sender.compose(base, data)).toBuffer()), /^DKIM-Signature/);
const rawEnvelope: pw.RawEnvelope = { from: sam, to: everyone };
const rawSource: pw.RawSource = "From: sam@example.com\nSubject: Raw\n\nHi";
assert.equal((await sender.sendRaw(rawEnvelope, rawSource)).attempts, 1);
const items: pw.BulkItem[] = [{ message: typed, data }, { message: Message.quick("a", "b") }];
const typedItems: pw.BulkItem<{ name: string }>[] = [{ message: base, data }];
const bulkOptions: pw.BulkOptions = { concurrency: 2 };
const results: pw.BulkResult[] = [];
for await (const result of sender.sendMany(items, bulkOptions)) results.push(result);
for await (const result of sender.sendMany(typedItems)) results.push(result);
assert.deepEqual(
  results.map(({ ok }) => ok),
  [true, true, true],
);
assert.equal(events.length, 7);

// Errors
const invalid = await failure(sender.send(new Message().to("nobody")));
assert.ok(invalid instanceof pw.MessageError && invalid instanceof pw.MailError);
const problems: readonly pw.Problem[] = invalid.problems;
assert.deepEqual(problems[0], { field: "to", message: problems[0]?.message });
assert.equal(new pw.MessageError(new Message().to("nobody").errors()).code, "invalid-message");
assert.throws(
  () => new Sender("nothing"),
  (error) => error instanceof pw.ConfigError && error.field === "url",
);
const code: pw.DeliveryCode = "connection";
const details: pw.DeliveryDetails = { retryable: true, cause: new pw.MailError("own", "Own") };

// Transports
const memory = new testing.MemoryTransport();
const outcome: pw.TransportResult = { response: "id", rejected: [] };
const transporter: pw.NodemailerTransporter = { sendMail: async () => ({ response: "250 OK" }) };
const transports: pw.Transport[] = [
  () => {
    throw new pw.DeliveryError(code, "Down", details);
  },
  { send: async () => outcome, close: () => undefined },
  pw.fromNodemailer(transporter),
];
for (const transport of transports) {
  await using other = new Sender({ transport, retry, fallbacks: [{ transport: memory }] });
  await other.send(Message.quick("Hello", "Hi"));
}
const sent: testing.SentMail[] = memory.sent;
assert.deepEqual([sent.length, memory.assertSent().subject], [1, "Hello"]);
memory.clear();
memory.assertNothingSent();
const failures: testing.Failure[] = ["defer", "reject"];
for (const planned of failures) memory.failNext(planned, 1);
const staged = new Sender({ transport: memory, retry, redirectTo: "dev@example.com" });
const retries: pw.RetryEvent[] = [];
const refusal = await failure(staged.on("retry", (event) => retries.push(event)).send(base, data));
assert.ok(refusal instanceof pw.DeliveryError);
assert.deepEqual([refusal.code, refusal.retryable, retries.length], ["rejected", false, 1]);

// A template folder
await rm(join(folder, "terms.txt"));
await mkdir(join(folder, "welcome"));
await writeFile(join(folder, "welcome/html.hbs"), "<p>Hello {{shout name}}</p>");
await writeFile(join(folder, "welcome/html.de.hbs"), "<p>Hallo {{name}}</p>");
const schemas = { welcome: z.object({ name: z.string() }) };
const templateOptions: pw.TemplateOptions<typeof schemas> = {
  schemas,
  helpers: { shout },
  layout: false,
};
const templates = await pw.loadTemplates(folder, templateOptions);
const anyTemplates: pw.Templates = await pw.loadTemplates(folder, { helpers: { shout } });
const german: pw.LocaleOptions = { locale: "de" };
assert.deepEqual([anyTemplates.names, templates.locales("welcome")], [["welcome"], ["de"]]);
describe(templates.message("welcome"));
await sender.send(templates.message("welcome", german).subjectTemplate("For {{name}}"), data);
server.assertSent({ html: /Hallo Sam/ });
await rm(folder, { recursive: true });

// MIME
const partOptions: mime.TextPartOptions = { contentType: "text/html", encoding };
const wordOptions: mime.EncodeWordsOptions = { encoding: "B", column: 0 };
const page = mime.related(mime.textPart('<img src="cid:logo">', partOptions), mime.filePart(logo));
const parts: mime.MimePart[] = [mime.alternative(mime.textPart("Hi"), page), mime.filePart(list)];
assert.match(await text(mime.writeMime(mime.mixed(parts))), /multipart\/related/);
assert.equal(mime.decodeWords(mime.encodeWords("Zoë", wordOptions)), "Zoë");
assert.deepEqual(
  [mime.encodeBase64("Hi"), mime.encodeQuotedPrintable("ë"), mime.toAscii("ë")],
  ["SGk=", "=C3=AB", "e"],
);
assert.equal(await text(Readable.from(["Hi"]).pipe(mime.createBase64Encoder())), "SGk=");
assert.equal(await text(Readable.from(["ë"]).pipe(mime.createQuotedPrintableEncoder())), "=C3=AB");

// Reading
const source: read.MailSource = await (
  await new Message().subject("Tree").body(mime.mixed(parts)).compose()
).toBuffer();
const limits: read.ReadLimits = {
  maxDepth: 9,
  maxParts: 9,
  strict: true,
  onWarning: () => undefined,
};
const parsed: read.ParsedMail = await read.parseMail(source, limits);
const headers: read.MailHeaders = parsed.headers;
const author: read.ParsedAddress | undefined = parsed.from;
const attachments: read.ParsedAttachment[] = parsed.attachments;
assert.deepEqual(
  [author?.address, attachments.length, headers.getAll("subject")],
  ["shop@example.com", 2, ["Tree"]],
);
assert.ok(
  headers.has("date") &&
    headers.raw("to").length === 1 &&
    [...headers].length === headers.toJSON().length,
);
const leaves: read.MailPart[] = [];
for await (const part of read.readParts(source)) leaves.push(part);
assert.equal(leaves.length, 4);
const tooMany = await failure(read.parseMail(source, { maxParts: 1 }));
assert.ok(tooMany instanceof pw.ParseError);
assert.equal(tooMany.code satisfies pw.ParseCode, "too-many-parts");
const answers: Message[] = [
  read.reply(parsed, { all: true }).text("Yes"),
  read.forward(source).to(sam),
];
for (const answer of answers) await sender.send(answer);
server.assertSent({ subject: "Re: Tree" });
server.assertSent({ subject: "Fwd: Tree" });

// The queue
const queueOptions: queues.MailQueueOptions = {
  sender,
  connection: String(process.env.QUEUE_URL),
  name: "first",
  retry,
  rateLimit,
  maxBytes: 1e6,
  keyTtlMs: 1e5,
  onError: console.error,
};
const queue = new queues.MailQueue(queueOptions);
const enqueueOptions: queues.EnqueueOptions = { key: "7", delayMs: 0 };
const enqueued: queues.Enqueued[] = [
  await queue.enqueue(base, data, enqueueOptions),
  await queue.enqueue(base, data, enqueueOptions),
  await queue.enqueue(Message.quick("Lost", "Hi").to("gone@example.com")),
];
assert.deepEqual(
  enqueued.map(({ duplicate }) => duplicate),
  [false, true, false],
);
async function untilParked(): Promise<queues.FailedMail[]> {
  for (;;) {
    const counts: queues.QueueCounts = await queue.counts();
    if (counts.failed === 1 && counts.waiting + counts.active === 0)
      return queue.failed({ limit: 1 });
    await setTimeout(20);
  }
}
queue.work({ concurrency: 1 });
const [parked] = await untilParked();
assert.deepEqual([parked?.code, parked?.to], ["rejected", ["gone@example.com"]]);
await queue.retry(String(parked?.id));
await untilParked();
await queue.remove(String(parked?.id));
await queue.close();

await sender.close();
await server.close();
console.log("It ran to its end.");
