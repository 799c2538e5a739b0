import { Redis } from "ioredis";
import { ConfigError } from "postwright";
import { dkim, verdicts } from "../../support/dkim";
import { A, B, failure, note, PDF } from "../../support/judges";
import { bareQueue, drained, NO_MAIL, queueOn, redisServer } from "../../support/queues";
import { node, script } from "../../support/run";
import { scriptedServer } from "../../support/scripted-server";
import { smtpServer } from "../../support/servers";
import jobs from "../fixtures/queue-format-1.json";
import format2 from "../fixtures/queue-format-2.json";

let redis;

beforeEach(async () => (redis = await redisServer()));

const queueFor = (...args) => queueOn(redis, ...args);
const client = () => redis.client();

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
  expect(await queue.counts()).toEqual({ ...NO_MAIL, waiting: 1 });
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

test("format 2 is what is written, and format 1 is read at every stage", async () => {
  const server = await scriptedServer({}, { extensions: ["DSN"] });
  const queue = queueFor(server);
  const message = note()
    .to(A)
    .bcc(B)
    .text("Grüße")
    .messageId("fresh@example.com")
    .date(new Date("2026-03-01T08:05:00Z"))
    .dsn(jobs.fresh.dsn);
  const store = bareQueue(redis);
  const written = await store.getJob((await queue.enqueue(message)).id);
  expect(written.data).toEqual(format2.fresh.data);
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
  const data = { ...jobs.fresh, version: 99 };
  const store = bareQueue(redis);
  const { id } = await store.add("mail", data);
  const queue = queueFor(server).work();
  await drained(queue);
  expect(await queue.failed()).toMatchObject([{ id, code: "unknown-version" }]);
  expect([(await store.getJob(id)).data, server.connections]).toEqual([data, 0]);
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
  const withRetryLimit = new Redis({ ...redis.connection, lazyConnect: true });
  expect(() =>
    queueFor({ url: "smtp://localhost" }, {}, { connection: withRetryLimit }).work(),
  ).toThrow(ConfigError);
  expect(() =>
    queueFor(
      { url: "smtp://localhost" },
      {},
      { connection: { ...redis.connection, keyPrefix: "app:" } },
    ),
  ).toThrow("keyPrefix");
});

test("format 2 is read with its priority, its expiry and the progress beside its data", async () => {
  const server = await scriptedServer({}, { extensions: ["DSN"] });
  const queue = queueFor(server);
  const store = bareQueue(redis);
  for (const { data, priority, progress = 0 } of Object.values(format2))
    await (await store.add("mail", data, { priority })).updateProgress(progress);
  await drained(queue.work({ concurrency: 1 }));
  expect(server.received.map(({ to, raw }) => [to, String(raw)])).toEqual([
    [[A, B], format2.fresh.data.raw],
    [["d@example.com"], format2.begun.data.raw],
  ]);
  const parked = Object.fromEntries((await queue.failed()).map((mail) => [mail.messageId, mail]));
  expect(parked["<expired@example.com>"].code).toBe("expired");
  expect(parked["<begun@example.com>"].accepted).toEqual(["c@example.com", "d@example.com"]);
});
