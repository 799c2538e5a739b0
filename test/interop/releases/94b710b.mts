// A program written against release 94b710b. It uses what that release added, as apps do, and
// 601af91.mts uses the rest of its API. Never edit it: if it stops compiling or running, the package
// has broken its promise.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { connect } from "node:net";
import { setTimeout } from "node:timers/promises";
import * as pw from "postwright";
import { Message, Sender } from "postwright";
import * as queues from "postwright/queue";
import * as read from "postwright/read";
import * as testing from "postwright/testing";
import { z } from "zod";

const failure = (work: Promise<unknown>): Promise<unknown> =>
  work.then(
    () => assert.fail("It did not reject."),
    (error: unknown) => error,
  );

// Settings
await using server = await testing.startTestServer({
  refuse: (address) => (address.startsWith("gone") ? "550 5.1.1 No such user" : undefined),
});
const lines: pw.TranscriptLine[] = [];
const { privateKey } = generateKeyPairSync("ed25519");
const dkim: pw.DkimSettings = {
  domain: "example.com",
  selector: "s",
  privateKey,
  skipHeaders: ["Subject"],
};
const settings: pw.SenderSettings = {
  host: "smtp.example.com",
  from: "shop@example.com",
  connect: ({ signal }) => connect({ host: "127.0.0.1", port: server.port, signal }),
  transcript: (line) => lines.push(line),
  maxRecipients: 1,
  dkim,
};
await using sender = new Sender(settings).setDefault();
const auth: pw.Auth = {
  user: "shop",
  clientId: "id",
  refreshToken: "r",
  onRefreshToken: () => undefined,
};
await new Sender({ service: "Maildev", auth }).close();

// Forms, and functions of the data
const schema = z.object({ name: z.string(), email: z.email(), cv: z.file().optional() });
type Contact = z.input<typeof schema>;
const contact: pw.FrozenMessage<Contact> = new Message()
  .schema(schema)
  .from(() => "form@example.com")
  .to(async () => "help@example.com")
  .addTo(() => ["sales@example.com"])
  .cc(() => undefined)
  .addCc(() => null)
  .bcc(() => false)
  .addBcc(() => "")
  .replyTo((form) => ({ name: form.name, address: form.email }))
  .attach((form) => form.cv, new File(["a"], "a.txt"), { content: "b", contentType: false })
  .attach({ originalname: "c.txt", mimetype: "text/plain", buffer: Buffer.from("c") })
  .locale("en", { timeZone: null })
  .date("2026-03-01T10:00:00Z")
  .subjectTemplate("From {{name}}")
  .textTemplate("{{email}}")
  .freeze();
const fields = { name: "Zoë", email: "zoe@example.org" };
const formData = new FormData();
for (const [name, value] of Object.entries(fields)) formData.set(name, value);
const forms: pw.Form[] = [formData, new URLSearchParams(fields)];
const body: unknown = fields;
const handle = (form: pw.Form): Promise<pw.Receipt> => sender.send(contact, form);
const sendAny = <Data,>(message: pw.FrozenMessage<Data>, given: Data) =>
  sender.send(message, given);
const nameIn = (data: Parameters<typeof contact.compose>[0]): string => data.name;
const bases: pw.FrozenMessage[] = [contact, Message.quick("a", "b").freeze()];
assert.deepEqual([nameIn(fields), bases.length], ["Zoë", 2]);
for (const form of forms) await handle(form);
await sendAny(contact, fields);
await sender.send(contact, body as never);
await sender.send<Contact, Contact, FormData>(contact, formData);
await sender.send<Contact, Contact, unknown>(contact, fields);
await pw.send(contact, formData, { allowPartial: true });
await sender.compose(contact, formData);
const logged: typeof pw.send = (message, ...rest) => sender.send(message, ...rest);
const composer: Pick<Sender, "compose"> = {
  compose: (message, ...rest) => sender.compose(message, ...rest),
};
await logged(contact, fields);
await composer.compose(contact, fields);
await contact.compose<FormData>(formData);
await contact.compose<unknown>(fields);
const items: pw.BulkItem<Contact, Contact, pw.Form>[] = forms.map((data) => ({
  message: contact,
  data,
}));
for await (const result of sender.sendMany(items)) assert.ok(result.ok);
const waitOptions: testing.WaitOptions = { timeoutMs: 9e3 };
const arrived = await server.waitFor({ subject: "From Zoë" }, waitOptions);
assert.deepEqual([arrived.envelope.to.length, arrived.attachments.length], [1, 3]);
assert.ok(
  lines.some(
    ({ connection, from, text }) => connection === 1 && from === "client" && text === "DATA",
  ),
);
await sender.send(Message.quick("Again", "Hi").attach(...arrived.attachments));

const invalid = await failure(sender.send(contact, { name: "Zoë", email: "nobody" }));
assert.ok(invalid instanceof pw.MessageError);
const fieldErrors: Record<string, string[]> = invalid.fieldErrors;
assert.deepEqual(Object.keys(fieldErrors), ["email"]);

// Why a mail failed
const memory = new testing.MemoryTransport().failNext("550 5.1.1 No such user");
const inMemory = new Sender({ transport: memory });
const refusal = await failure(inMemory.send(Message.quick("a", "b")));
assert.ok(refusal instanceof pw.DeliveryError);
const why: [pw.Stage?, pw.Reason?, boolean?][] = refusal.rejected.map((one) => [
  one.stage,
  one.reason,
  one.suppress,
]);
assert.deepEqual(why, [["recipient", "unknown-mailbox", true]]);
await Promise.all([memory.waitFor({ subject: "c" }), inMemory.send(Message.quick("c", "d"))]);
const outcome: pw.TransportResult = { serverId: "7" };
assert.equal(
  (await new Sender({ transport: () => outcome }).send(Message.quick("a", "b"))).serverId,
  "7",
);
const classification: read.Classification = read.classifyReply("552 5.2.2 Mailbox full");
assert.deepEqual(classification, { reason: "mailbox-full" satisfies read.Reason, suppress: false });
const bounce: read.Bounce | undefined = await read.parseBounce(
  [
    "From: MAILER-DAEMON@example.com",
    "Content-Type: multipart/report; report-type=delivery-status; boundary=b",
    "",
    "--b",
    "Content-Type: message/delivery-status",
    "",
    "Reporting-MTA: dns; mx.example.com",
    "",
    "Final-Recipient: rfc822; gone@example.com",
    "Action: failed",
    "Status: 5.1.1",
    "--b--",
  ].join("\r\n"),
);
const bounced: read.BouncedRecipient[] = bounce?.recipients ?? [];
assert.deepEqual(
  [bounce?.kind, bounced[0]?.address, bounced[0]?.suppress],
  ["bounce", "gone@example.com", true],
);

// Templates from a map of files
const files: pw.TemplateFiles<"welcome"> = { "welcome.hbs": "<p>HELLO {{name}}</p>" };
const schemas = { welcome: z.object({ name: z.string() }) };
const templates: pw.Templates<typeof schemas, "welcome"> = await pw.loadTemplates(files, {
  schemas,
  transform: (source) => source.replace("HELLO", "Hello"),
});
await inMemory.send(templates.message("welcome"), { name: "Sam" });
memory.assertSent({ text: /Hello Sam/ });

// The queue
const parked: queues.FailedMail[] = [];
const queue = new queues.MailQueue({
  sender,
  connection: String(process.env.QUEUE_URL),
  name: "second",
  onParked: (mail) => parked.push(mail),
});
const enqueueOptions: queues.EnqueueOptions = { priority: "high", expiresInMs: 1e5 };
const { id } = await queue.enqueue(contact, formData, enqueueOptions);
const queued: queues.QueuedMail | undefined = await queue.get(id);
assert.ok(queued && queued.state !== "failed");
const pending: queues.PendingMail = queued;
assert.deepEqual([pending.state, pending.attempts], ["waiting", 0]);
await queue.enqueue(Message.quick("Lost", "Hi").to("gone@example.com"));
queue.work();
while (parked.length === 0 || (await queue.counts()).failed === 0) await setTimeout(20);
assert.equal(await queue.retryAll(), 1);
await queue.close({ timeoutMs: 9e3 });
console.log("It ran to its end.");
