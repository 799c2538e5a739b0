import { setTimeout } from "node:timers/promises";
import { until } from "../../support/cleanup";
import { A, B, failure, note, people } from "../../support/judges";
import { byAddress, DROP, scriptedServer } from "../../support/scripted-server";
import { sendAll, senderFor } from "../../support/servers";

const attemptsOf = (receipts) => [...new Set(receipts.map(({ attempts }) => attempts))];
const sizesAt = (server) => server.received.map(({ to }) => to.length);
const slowly = () => setTimeout(10);

test.each([
  ["GREETING", "421 Too many concurrent SMTP connections from this IP address"],
  ["GREETING", "554 Too many connections"],
  ["GREETING", "550 Maximum connections exceeded"],
  ["GREETING", DROP],
  ["EHLO", "421 Busy"],
  ["MAIL", "421 Maximum number of connections exceeded"],
  ["MAIL", "432 4.3.2 Concurrent connections limit exceeded"],
])(
  "past a cap on connections, told at %s by %j, sends wait at no attempt",
  async (stage, reply) => {
    const server = await scriptedServer({
      [stage]: ({ connection }) => (connection > 3 ? reply : undefined),
      END: slowly,
    });
    expect(attemptsOf(await sendAll(senderFor(server), 15))).toEqual([1]);
    expect(server.received).toHaveLength(15);
  },
);

test("when the cap is lifted, more connections are used again", async () => {
  let cap = 1;
  const server = await scriptedServer({
    GREETING: ({ open }) => (open > cap ? "421 Too many connections" : undefined),
    END: slowly,
  });
  const sender = senderFor(server, { pool: { maxOpen: 4 } });
  await sendAll(sender, 8);
  expect(server.open.size).toBe(1);
  cap = 10;
  await until(async () => (await sendAll(sender, 8)) && server.open.size === 4);
});

test("a server that takes no connection at all uses up the attempts", async () => {
  const server = await scriptedServer({ GREETING: () => "421 Too many connections" });
  const sender = senderFor(server);
  const errors = await Promise.all(people(5).map(() => failure(sender.send(note()))));
  expect(errors).toMatchObject(Array(5).fill({ code: "connection", retryable: true }));
});

test.each([
  "452 4.5.3 Too many messages sent",
  "421 too many messages",
  "451 4.4.2 Timeout",
  "550 5.7.0 Too many messages in this session",
])("%j to MAIL on a used connection costs no attempt", async (reply) => {
  const server = await scriptedServer({
    MAIL: ({ carried }) => (carried >= 3 ? reply : undefined),
  });
  expect(attemptsOf(await sendAll(senderFor(server, { pool: { maxOpen: 2 } }), 60))).toEqual([1]);
  expect(server.received).toHaveLength(60);
  expect(server.connections).toBeLessThanOrEqual(22);
});

test.each([
  "452 4.5.3 Too many recipients for this session",
  "452 4.7.0 Too many messages for this session",
])("%j to RCPT on a used connection gets a new one, at no attempt", async (reply) => {
  const server = await scriptedServer({
    RCPT: ({ carried }) => (carried >= 3 ? reply : undefined),
  });
  expect(attemptsOf(await sendAll(senderFor(server, { pool: { maxOpen: 2 } }), 20))).toEqual([1]);
  expect(server.received).toHaveLength(20);
});

test("a server that takes one domain in a transaction gets one transaction for each", async () => {
  const domainOf = (text) => /@([\w.]+)/.exec(text)[1];
  const server = await scriptedServer({
    RCPT: ({ mail, line }) =>
      mail.to.some((address) => domainOf(address) !== domainOf(line))
        ? "451 4.3.0 Multiple destination domains per transaction is unsupported"
        : undefined,
  });
  const to = ["a", "b", "c", "d"].map((name) => `sam@${name}.example.com`);
  expect(await senderFor(server).send(note().to(to))).toMatchObject({ attempts: 1, accepted: to });
  expect(sizesAt(server)).toEqual([1, 1, 1, 1]);
});

test.each([
  ["MAIL", "550 Daily user sending quota exceeded"],
  ["RCPT", "550 Domain example.com has exceeded the max emails per hour (100/100) allowed"],
  ["END", "550 5.7.233 Your tenant is past its limit"],
  ["END", "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException"],
])(
  "a sending limit, told at %s by %j, leads to the fallback or else is retryable",
  async (stage, reply) => {
    const [server, spare] = [
      await scriptedServer({ [stage]: () => reply }),
      await scriptedServer(),
    ];
    expect((await senderFor(server, { fallbacks: [spare.url] }).send(note())).attempts).toBe(2);
    expect(spare.received).toHaveLength(1);
    expect(await failure(senderFor(server).send(note()))).toMatchObject({
      code: "rejected",
      retryable: true,
    });
  },
);

test.each([
  "552 Mailbox full",
  "552 1 Requested mail action aborted, mailbox not found",
  "552 Message contains an executable attachment",
])("%j after the data is not taken for a limit on size", async (reply) => {
  const server = await scriptedServer({ END: () => reply });
  expect((await failure(senderFor(server).send(note()))).code).toBe("rejected");
});

test.each([
  ["552 Mailbox daily quota exceeded", 552],
  ["550 Daily message limit reached", 450],
])("%j for one recipient does not hold the mail back from the others", async (reply, code) => {
  const server = await scriptedServer({ RCPT: byAddress({ [A]: reply }) });
  expect(await failure(senderFor(server).send(note().to(A, B)))).toMatchObject({
    code: "partial",
    accepted: [B],
    rejected: [{ address: A, code }],
  });
});

test("a limit on size is known by more than the word size", async () => {
  const server = await scriptedServer({ END: () => "552 Attachment exceeds 25 MB" });
  expect((await failure(senderFor(server).send(note()))).code).toBe("too-large");
});

test("a goodbye that the server wrote to an idle connection costs no attempt", async () => {
  let last;
  const server = await scriptedServer({ END: ({ socket }) => void (last = socket) });
  const sender = senderFor(server);
  await sender.send(note());
  last.end("451 4.4.2 Timeout waiting for data from client.\r\n");
  expect((await sender.send(note())).attempts).toBe(1);
  expect(server.received).toHaveLength(2);
});

test.each([
  "452 4.5.3 No room",
  "451 4.5.3 No room",
  "552 Too many recipients",
  "550 5.5.3 No room",
  "550 too many recipients",
  "451 Recipient limit exceeded",
  "450 4.7.1 Maximum number of recipients reached",
])("recipients past a cap told by %j go in further transactions", async (reply) => {
  const server = await scriptedServer({
    RCPT: ({ mail }) => (mail.to.length >= 2 ? reply : undefined),
  });
  const sender = senderFor(server);
  const receipt = await sender.send(note().to(people(9)));
  expect(receipt).toMatchObject({ attempts: 1, accepted: people(9), rejected: [] });
  expect(sizesAt(server)).toEqual([2, 2, 2, 2, 1]);
});

test("maxRecipients splits the envelope, as does a limit that the server states", async () => {
  const server = await scriptedServer();
  await senderFor(server, { maxRecipients: 3 }).send(note().to(people(7)));
  expect(sizesAt(server)).toEqual([3, 3, 1]);
  const stating = await scriptedServer({}, { extensions: ["LIMITS RCPTMAX=4"] });
  await senderFor(stating).send(note().to(people(7)));
  expect(sizesAt(stating)).toEqual([4, 3]);
});

test("an outage leaves no limit behind", async () => {
  let isDown = true;
  const server = await scriptedServer({
    GREETING: () => (isDown ? "421 4.3.2 Shutting down" : undefined),
    END: slowly,
  });
  const sender = senderFor(server);
  await Promise.all(people(10).map(() => failure(sender.send(note()))));
  isDown = false;
  await sendAll(sender, 30);
  expect(server.open.size).toBe(10);
});

test("a stated limit on domains splits the envelope", async () => {
  const server = await scriptedServer({}, { extensions: ["LIMITS RCPTDOMAINMAX=1"] });
  await senderFor(server).send(note().to(A, "kim@example.org", "b@EXAMPLE.com"));
  expect(sizesAt(server)).toEqual([2, 1]);
});

test("a stated limit on mails ends a session in time", async () => {
  const server = await scriptedServer({}, { extensions: ["LIMITS MAILMAX=2"] });
  await sendAll(senderFor(server, { pool: { maxOpen: 1 } }), 5);
  expect(server.received.map(({ connection }) => connection)).toEqual([1, 1, 2, 2, 3]);
});

test("a mail that is always told of too many connections ends, while others go on", async () => {
  const server = await scriptedServer({
    END: ({ mail }) => (mail.to[0] === B ? "432 4.3.2 Too many connections" : slowly()),
  });
  const sender = senderFor(server, { retry: { attempts: 1 } });
  let error;
  void failure(sender.send(note().to(B))).then((reason) => (error = reason));
  await until(async () => (await sendAll(sender, 10)) && error);
  expect(error).toMatchObject({ code: "connection", retryable: true });
  expect(server.sent(`RCPT TO:<${B}`).length).toBeLessThanOrEqual(11);
});

test("a recipient who was refused for good is not named again on a new session", async () => {
  const server = await scriptedServer({
    RCPT: byAddress({ [B]: "550 Unknown" }),
    DATA: ({ nth }) => (nth === 2 ? DROP : undefined),
  });
  const sender = senderFor(server);
  await sender.send(note());
  expect(await failure(sender.send(note().to(A, B)))).toMatchObject({ accepted: [A] });
  expect(server.sent(`RCPT TO:<${B}`)).toHaveLength(1);
});

test("a stray 452 splits only the mail that met it", async () => {
  const server = await scriptedServer({
    RCPT: ({ nth }) => (nth === 3 ? "452 4.5.3 Too many recipients" : undefined),
  });
  const sender = senderFor(server);
  await sender.send(note().to(people(3)));
  await sender.send(note().to(people(3)));
  expect(sizesAt(server)).toEqual([2, 1, 3]);
});

test.each(["451 Later", "421 4.4.2 idle timeout"])(
  "%j to MAIL on two used sessions sets no limit for the others",
  async (reply) => {
    let refusals = 2;
    const server = await scriptedServer({
      MAIL: ({ carried }) => (carried === 1 && refusals-- > 0 ? reply : undefined),
    });
    expect(attemptsOf(await sendAll(senderFor(server), 300))).toEqual([1]);
    expect(server.connections).toBeLessThanOrEqual(12);
  },
);

test("a cap that a recipient's own server speaks of defers only that recipient", async () => {
  const reply = "450 4.1.1 unverified address: host mx.example.org said: 421 Too many connections";
  const server = await scriptedServer({ RCPT: byAddress({ [B]: reply }) });
  expect(await failure(senderFor(server).send(note().to(A, B)))).toMatchObject({
    code: "partial",
    accepted: [A],
    rejected: [{ address: B, code: 450 }],
  });
  expect(server.connections).toBe(1);
});
