import { setTimeout } from "node:timers/promises";
import { ConfigError } from "postwright";
import { until } from "../../support/cleanup";
import { note } from "../../support/judges";
import { drained, queueOn, STORES } from "../../support/queues";
import { scriptedServer } from "../../support/scripted-server";
import { smtpServer } from "../../support/servers";

const subjectsAt = (server) => server.received.map(({ subject }) => subject);

describe.each(Object.keys(STORES))("on %s", (name) => {
  let store;

  beforeEach(async () => (store = await STORES[name]()));

  const queueFor = (...args) => queueOn(store, ...args);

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

  test("high goes first and low last, each in order, and high cannot starve normal", async () => {
    const server = await smtpServer();
    const queue = queueFor(server);
    const highs = Array.from({ length: 30 }, (_, n) => `high ${n}`);
    for (const subject of ["low 1", "normal 1", "normal 2", ...highs]) {
      const [priority] = subject.split(" ");
      await queue.enqueue(
        note().subject(subject),
        undefined,
        priority === "normal" ? {} : { priority },
      );
    }
    expect((await queue.counts()).waiting).toBe(33);
    await drained(queue.work({ concurrency: 1 }));
    const order = subjectsAt(server);
    expect(order.filter((subject) => subject !== "normal 1")).toEqual([
      ...highs,
      "normal 2",
      "low 1",
    ]);
    expect(order.indexOf("normal 1")).toBeGreaterThanOrEqual(20);
    expect(order.indexOf("normal 1")).toBeLessThan(30);
  });

  test("get follows a mail, and remove cancels it unless it is being sent", async () => {
    let release;
    const server = await scriptedServer({
      END: () => new Promise((resolve) => (release = resolve)),
    });
    const queue = queueFor(server, {}, { keyTtlMs: 1 });
    const [sent, waiting] = [await queue.enqueue(note()), await queue.enqueue(note())];
    const later = () => queue.enqueue(note(), undefined, { delayMs: 600_000, key: "k" });
    const { id } = await later();
    await setTimeout(20);
    expect((await later()).duplicate).toBe(true);
    expect(await queue.get(waiting.id)).toMatchObject({
      state: "waiting",
      messageId: waiting.messageId,
    });
    expect((await queue.get(id)).state).toBe("delayed");
    await Promise.all([queue.remove(id), queue.remove(waiting.id)]);
    queue.work();
    await until(() => release);
    expect((await queue.get(sent.id)).state).toBe("active");
    await expect(queue.remove(sent.id)).rejects.toThrow("too late");
    release();
    await drained(queue);
    expect([await queue.get(sent.id), await queue.get(id), server.received.length]).toEqual([
      undefined,
      undefined,
      1,
    ]);
    expect((await later()).duplicate).toBe(false);
  });

  test("of many enqueues with one key at once, one is stored", async () => {
    const queue = queueFor(await smtpServer());
    await Promise.all(
      Array.from({ length: 400 }, (_, n) =>
        queue.enqueue(note(), undefined, { key: `k${n >> 3}` }),
      ),
    );
    expect((await queue.counts()).waiting).toBe(50);
  });
});
