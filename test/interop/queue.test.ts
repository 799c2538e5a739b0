import { setTimeout } from "node:timers/promises";
import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { ConfigError } from "postwright";
import { MailQueue } from "postwright/queue";
import { afterTest, closing, until } from "../support/cleanup";
import { dkim, verdicts } from "../support/dkim";
import { failure, note, PDF } from "../support/judges";
import { redisServer } from "../support/redis";
import { node, script } from "../support/run";
import { DROP, keepThen, scriptedServer } from "../support/scripted-server";
import { senderFor, smtpServer } from "../support/servers";
import jobs from "./fixtures/queue-format-1.json";

const [A, B, C] = ["a@example.com", "b@example.com", "c@example.com"];
const retry = { minDelayMs: 20, maxDelayMs: 50 };
let redis;

beforeEach(async () => (redis = await redisServer()));

const queueFor = (server, settings = {}, options = {}) =>
  closing(
    new MailQueue({
      sender: senderFor(server, { retry: { attempts: 1 }, ...settings }),
      connection: redis.connection,
      retry,
      onError: () => undefined,
      ...options,
    }),
  );
const drained = (queue) =>
  until(async () => {
    const { waiting, delayed, active } = await queue.counts();
    return waiting + delayed + active === 0;
  });
const bare = () => closing(new Queue("postwright", { connection: redis.connection }));

function client() {
  const made = new Redis({ ...redis.connection, maxRetriesPerRequest: null });
  afterTest(() => made.disconnect());
  return made;
}

async function everythingStored() {
  const store = client();
  const read = {
    hash: (key) => store.hgetall(key),
    string: (key) => store.get(key),
    stream: (key) => store.xrange(key, "-", "+"),
  };
  return JSON.stringify(
    await Promise.all(
      (await store.keys("*")).map(async (key) => [key, await read[await store.type(key)]?.(key)]),
    ),
  );
}

test("a worker sends what was composed, signed once and guarded, and Redis keeps no secret and then no content", async () => {
  const server = await smtpServer({ auth: { user: "sam", pass: "hunter2" } });
  const settings = {
    auth: { user: "sam", pass: "hunter2" },
    tls: "none",
    dkim,
    redirectTo: "dev@example.com",
  };
  const queue = queueFor(server, settings);
  const { messageId } = await queue.enqueue(
    note().replyTo("zoë@example.com").textTemplate("marker-{{n}}").attach({ content: PDF }),
    { n: 1 },
  );
  expect(await queue.counts()).toEqual({ waiting: 1, delayed: 0, active: 0, failed: 0 });
  expect(await everythingStored()).toContain("marker-1");
  expect(await everythingStored()).not.toMatch(/hunter2|PRIVATE KEY|DKIM/);

  queueFor(server, settings, { connection: client() }).work();
  await drained(queue);
  expect(server.received).toMatchObject([
    {
      messageId,
      text: "marker-1",
      envelope: { to: ["dev@example.com"] },
      replyTo: [{ address: "zoë@example.com" }],
      attachments: [{ content: PDF }],
    },
  ]);
  expect(await verdicts(server.received[0].raw)).toEqual(["pass", "pass"]);
  expect(await everythingStored()).not.toMatch(/marker|sam@example/);
});

test("bad data, a mail too large and bad options fail in the caller", async () => {
  const queue = queueFor(await smtpServer(), {}, { maxBytes: 1_000 });
  await expect(queue.enqueue(note().textTemplate("{{name}}"), {})).rejects.toMatchObject({
    name: "MessageError",
  });
  await expect(queue.enqueue(note(), { key: "in the data's place" })).rejects.toMatchObject({
    name: "MessageError",
  });
  await expect(queue.enqueue(note().text("x".repeat(1_000)))).rejects.toMatchObject({
    code: "too-large",
    message: expect.stringContaining("maxBytes"),
  });
  for (const options of [{ key: 7 }, { delayMs: -1 }, { delay: 1 }])
    await expect(queue.enqueue(note(), undefined, options)).rejects.toThrow(ConfigError);
  for (const options of [
    { connection: undefined },
    { connection: { url: undefined } },
    { sender: {} },
    { name: "a:b" },
  ])
    expect(() => queueFor({ url: "smtp://localhost" }, {}, options)).toThrow(ConfigError);
  expect((await queue.counts()).waiting).toBe(0);
});

test("any string is a key, which holds after delivery and until it expires", async () => {
  const server = await smtpServer();
  const queue = queueFor(server).work();
  const keys = ["", "0", "a:b", "a_b", "報".repeat(9_999), "\ud800", "\ud801"];
  const enqueueAll = () =>
    Promise.all(keys.map((key) => queue.enqueue(note(), undefined, { key })));
  const [first] = await Promise.all([enqueueAll(), enqueueAll()]);
  await drained(queue);
  expect(await enqueueAll()).toEqual(
    first.map(({ id }) => ({ id, duplicate: true, warnings: [] })),
  );
  expect(server.received).toHaveLength(keys.length);

  const forgetful = queueFor(server, {}, { name: "other", keyTtlMs: 50 });
  await forgetful.enqueue(note(), undefined, { key: "k" });
  await setTimeout(100);
  expect((await forgetful.enqueue(note(), undefined, { key: "k" })).duplicate).toBe(false);
});

test("delayMs holds a mail back", async () => {
  const server = await smtpServer();
  const queue = queueFor(server).work();
  await queue.enqueue(note().subject("Tomorrow"), undefined, { delayMs: 86_400_000 });
  await queue.enqueue(note().subject("Soon"), undefined, { delayMs: 100 });
  await until(() => server.received.length > 0);
  expect([server.received[0].subject, (await queue.counts()).delayed]).toEqual(["Soon", 1]);
});

test("only those still owed are tried again; a refusal is parked, and sent on request", async () => {
  let isMended = false;
  const server = await scriptedServer({
    RCPT: ({ line, nth }) =>
      line.includes(B) && !isMended
        ? "550 Unknown"
        : line.includes(C) && nth < 6
          ? "450 Later"
          : undefined,
  });
  const queue = queueFor(server).work();
  const { id, messageId } = await queue.enqueue(note().to(A, B, C));
  await drained(queue);
  expect(await queue.failed()).toMatchObject([
    {
      id,
      messageId,
      accepted: [A, C],
      rejected: [{ address: B, code: 550, response: "550 Unknown" }],
      message: expect.stringContaining("550 Unknown"),
    },
  ]);
  expect(server.sent("RCPT")).toHaveLength(6);

  await queue.retry(id);
  await drained(queue);
  isMended = true;
  await queue.retry(id);
  await drained(queue);
  expect(server.received.map(({ to }) => to)).toEqual([[A], [C], [B]]);
  expect(new Set(server.received.map(({ raw }) => String(raw))).size).toBe(1);
  await expect(queue.retry(id)).rejects.toThrow("no parked mail");
});

test("an unknown outcome, and a deferral past the last attempt, are parked", async () => {
  const server = await scriptedServer({
    RCPT: ({ line }) => (line.includes(B) ? "450 Later" : undefined),
    END: () => keepThen(DROP),
  });
  const queue = queueFor(server, {}, { retry: { ...retry, attempts: 3 } }).work();
  await queue.enqueue(note().to(A));
  await drained(queue);
  await queue.enqueue(note().to(B));
  await drained(queue);
  const failed = await queue.failed();
  expect(failed).toMatchObject([
    { code: "rejected", rejected: [{ address: B, code: 450 }] },
    { code: "outcome-unknown", unconfirmed: [A] },
  ]);
  expect([server.received.length, server.sent("RCPT").length]).toEqual([1, 4]);
  await queue.remove(failed[0].id);
  expect(await queue.failed()).toHaveLength(1);
});

test("format 1 is what is written, and is read at every stage", async () => {
  const server = await scriptedServer({}, { extensions: ["DSN"] });
  const queue = queueFor(server);
  const message = note()
    .to(A)
    .bcc(B)
    .text("Grüße")
    .messageId("fresh@example.com")
    .date(new Date("2026-03-01T08:05:00Z"))
    .dsn(jobs.fresh.dsn);
  const store = bare();
  const written = await store.getJob((await queue.enqueue(message)).id);
  expect(written.data).toEqual(jobs.fresh);
  await written.remove();

  for (const data of Object.values(jobs)) await store.add("mail", data);
  await drained(queue.work({ concurrency: 1 }));
  expect(server.received.map(({ to, raw }) => [to, String(raw)])).toEqual([
    [[A, B], jobs.fresh.raw],
    [["d@example.com"], jobs.begun.raw],
  ]);
  expect(server.sent("MAIL")[0]).toContain("ENVID=order-1");
  expect((await queue.failed()).map(({ messageId }) => messageId).sort()).toEqual([
    "<begun@example.com>",
    "<parked@example.com>",
  ]);
});

test("an unknown version is parked unchanged", async () => {
  const server = await scriptedServer();
  const data = { ...jobs.fresh, version: 2 };
  const store = bare();
  const { id } = await store.add("mail", data);
  const queue = queueFor(server).work();
  await drained(queue);
  expect(await queue.failed()).toMatchObject([{ id, code: "unknown-version" }]);
  expect([(await store.getJob(id)).data, server.connections]).toEqual([data, 0]);
});

test("the sender's rate limit holds across workers", async () => {
  const server = await smtpServer();
  const queues = [1, 2, 3].map(() =>
    queueFor(server, { rateLimit: { messages: 4, perMs: 600_000 } }).work(),
  );
  for (let n = 0; n < 12; n++) await queues[0].enqueue(note());
  await until(() => server.received.length >= 4);
  await setTimeout(1_000);
  expect([server.received.length, (await queues[0].counts()).waiting]).toEqual([4, 8]);
});

test("close finishes the sends under way, however slow", async () => {
  const server = await scriptedServer({ END: () => setTimeout(6_000) });
  const queue = queueFor(server).work({ concurrency: 2 });
  for (let n = 0; n < 3; n++) await queue.enqueue(note());
  await until(() => server.sent("DATA").length === 2);
  await queue.close();
  expect(server.received).toHaveLength(2);
  expect(await queueFor(server).counts()).toEqual({ waiting: 1, delayed: 0, active: 0, failed: 0 });
  await expect(queue.enqueue(note())).rejects.toMatchObject({ code: "closed" });
});

test("with Redis down or frozen enqueue rejects, stores nothing later, and works again when it is back", async () => {
  const server = await smtpServer();
  const [warm, cold] = [queueFor(server), queueFor(server)];
  await warm.counts();
  await redis.kill();
  for (const error of await Promise.all([
    failure(warm.enqueue(note())),
    failure(cold.enqueue(note())),
  ]))
    expect(error).toMatchObject({ code: "connection", retryable: true });
  await redis.start();
  await Promise.all([warm.enqueue(note()), cold.enqueue(note())]);

  redis.signal("SIGSTOP");
  expect((await failure(warm.enqueue(note()))).code).toBe("connection");
  redis.signal("SIGCONT");
  expect((await warm.counts()).waiting).toBe(2);
});

test.each([true, false])(
  "a process exits after close with Redis gone (ever reached: %s)",
  async (wasReached) => {
    if (!wasReached) await redis.kill();
    const result = await script(`
    import { connect } from "node:net";
    import { Sender } from "postwright";
    import { MailQueue } from "postwright/queue";
    const queue = new MailQueue({ sender: new Sender("smtp://localhost"), connection: "${redis.url}", onError() {} }).work();
    await queue.counts().catch(() => undefined);
    await new Promise((resolve) => connect(${redis.connection.port}, "127.0.0.1").on("error", () => 0).on("close", resolve).end("SHUTDOWN\\r\\n").resume());
    await queue.close();`);
    expect(result).toMatchObject({ code: 0, stderr: "" });
  },
);

test("the example sends one mail for two enqueues", async () => {
  const server = await smtpServer();
  const result = await node(["--import", "tsx", "examples/queue/main.ts"], {
    env: { REDIS_URL: redis.url, SMTP_URL: server.url },
  });
  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining("duplicate: true") });
  expect(server.received).toHaveLength(1);
});

test("enqueue stops while the workers can still drain Redis", async () => {
  const server = await scriptedServer();
  await client().config("SET", "maxmemory", "8mb");
  const queue = queueFor(server);
  const message = note().text("x".repeat(50_000));
  let stored = 0;
  const fill = async () => {
    for (; stored < 1_000; stored++) await queue.enqueue(message);
  };
  await expect(fill()).rejects.toThrow("maxmemory");
  await drained(queue.work());
  expect(server.received).toHaveLength(stored);
});

test("an app's own client stays open, and one that cannot serve is refused", async () => {
  const own = client();
  await queueFor(await smtpServer(), {}, { connection: own })
    .work()
    .work()
    .close();
  expect(await own.ping()).toBe("PONG");
  const impatient = new Redis({ ...redis.connection, lazyConnect: true });
  expect(() => queueFor({ url: "smtp://localhost" }, {}, { connection: impatient }).work()).toThrow(
    ConfigError,
  );
  expect(() =>
    queueFor(
      { url: "smtp://localhost" },
      {},
      { connection: { ...redis.connection, keyPrefix: "app:" } },
    ),
  ).toThrow("keyPrefix");
});

test("an outcome that meets a Redis outage is still recorded, also while closing", async () => {
  let closed;
  const server = await scriptedServer({
    END: () => redis.kill().then(() => void (closed = queue.close())),
  });
  const queue = queueFor(
    server,
    {},
    { connection: { ...redis.connection, enableOfflineQueue: false } },
  ).work();
  await queue.enqueue(note());
  await until(() => closed !== undefined);
  await setTimeout(6_000);
  await redis.start();
  await closed;
  expect(await queueFor(server, {}, { connection: new URL(redis.url) }).counts()).toEqual({
    waiting: 0,
    delayed: 0,
    active: 0,
    failed: 0,
  });
});

test("behind redirectTo, a deferral ends in delivery and a refusal is not tried again", async () => {
  const server = await scriptedServer({
    RCPT: ({ line, nth }) => (line.includes(A) ? "550 No" : nth < 4 ? "451 Later" : undefined),
  });
  const queue = queueFor(server, { redirectTo: [A, B] }).work();
  await queue.enqueue(note());
  await drained(queue);
  expect(server.sent("RCPT").map((line) => line.slice(9, -1))).toEqual([A, B, B, B]);
  expect(await queue.failed()).toMatchObject([{ accepted: [B], rejected: [{ address: A }] }]);
});
