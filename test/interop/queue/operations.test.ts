import { setTimeout } from "node:timers/promises";
import { ConfigError } from "postwright";
import { until } from "../../support/cleanup";
import { postwright } from "../../support/command";
import { A, B, C, failure, note } from "../../support/judges";
import { drained, NO_MAIL, queueOn, STORES } from "../../support/queues";
import { DROP, scriptedServer } from "../../support/scripted-server";

const HOUR = 3_600_000;
const SLOW_RETRY = { retry: { minDelayMs: HOUR, maxDelayMs: HOUR } };

describe.each(Object.keys(STORES))("on %s", (name) => {
  let store;

  beforeEach(async () => (store = await STORES[name]()));

  const queueFor = (...args) => queueOn(store, ...args);
  const command = (...args) => postwright(["queue", ...args], { env: { QUEUE_URL: store.url } });

  /** Checks that the oldest mail became due between two times. */
  async function expectDueBetween(queue, earliest, latest) {
    const before = Date.now();
    const { oldestWaitingMs } = await queue.health();
    expect(oldestWaitingMs).toBeGreaterThanOrEqual(before - latest);
    expect(oldestWaitingMs).toBeLessThanOrEqual(Date.now() - earliest);
  }

  test("health() counts the wait of the oldest mail that is due, whatever its priority", async () => {
    const queue = queueFor(await scriptedServer());
    await queue.enqueue(note(), undefined, { delayMs: HOUR });
    await setTimeout(50);
    expect(await queue.health()).toEqual({ ...NO_MAIL, delayed: 1, oldestWaitingMs: 0 });
    const mails = [];
    for (const options of [{ priority: "low" }, { delayMs: 60 }, {}, { priority: "high" }]) {
      const start = Date.now() + (options.delayMs ?? 0);
      const { id } = await queue.enqueue(note(), undefined, options);
      mails.push({ id, start, end: Date.now() + (options.delayMs ?? 0) });
      await setTimeout(150);
    }
    for (const { id, start, end } of mails) {
      await expectDueBetween(queue, start, end);
      await queue.remove(id);
    }
    expect((await queue.health()).oldestWaitingMs).toBe(0);
  });

  test("a mail that is retried waits from its retry, and not from its enqueue", async () => {
    const server = await scriptedServer({ RCPT: () => "550 No" });
    const worker = queueFor(server).work();
    const { id } = await worker.enqueue(note());
    await drained(worker);
    await worker.close();
    await setTimeout(200);
    const queue = queueFor(server);
    const start = Date.now();
    await queue.retry(id);
    await expectDueBetween(queue, start, Date.now());
  });

  test("a refused login shows at once, in get() and in the command", async () => {
    const server = await scriptedServer(
      { AUTH: () => "535 5.7.8 Revoked" },
      { extensions: ["AUTH PLAIN"] },
    );
    const login = { auth: { user: "sam", pass: "secret" }, tls: "none" };
    const queue = queueFor(server, login, SLOW_RETRY);
    const { id } = await queue.enqueue(note());
    expect(await queue.get(id)).not.toHaveProperty("lastError");
    queue.work();
    await until(async () => (await queue.get(id)).state === "delayed");
    const { lastError, nextAttemptAt } = await queue.get(id);
    expect(lastError).toEqual({ code: "auth", message: expect.stringContaining("Revoked") });
    expect(nextAttemptAt - Date.now()).toBeGreaterThan(HOUR / 4);
    expect(nextAttemptAt - Date.now()).toBeLessThanOrEqual(HOUR);

    const { stdout } = await command("status");
    expect(stdout).toMatch(/^Delayed +1$/m);
    expect(stdout).toMatch(
      new RegExp(`^auth +1 +${nextAttemptAt.toISOString()} +${id} .*Revoked`, "m"),
    );
    expect(JSON.parse((await command("status", "--json")).stdout)).toMatchObject({
      ...(await queue.health()),
      deferred: [{ code: "auth", count: 1, id }],
    });
  });

  test("retry sends a refused mail whose time has passed, and retryAll leaves it as it is", async () => {
    let isRepaired = false;
    const server = await scriptedServer({ RCPT: () => (isRepaired ? undefined : "550 No") });
    const queue = queueFor(server).work();
    await queue.counts();
    const { id } = await queue.enqueue(note(), undefined, { expiresInMs: 3_000 });
    await drained(queue);
    await setTimeout(3_000);
    isRepaired = true;
    expect(await queue.retryAll()).toBe(0);
    expect(await queue.get(id)).toMatchObject({ code: "rejected", rejected: [{ code: 550 }] });
    await queue.retry(id);
    await drained(queue);
    expect(server.received).toHaveLength(1);
  });

  test("after a parked mail is removed, nothing of it is left, and its key is free", async () => {
    const queue = queueFor(await scriptedServer({ RCPT: () => "550 No such user" })).work();
    const enqueue = () => queue.enqueue(note().to(A), undefined, { key: "17" });
    const { id } = await enqueue();
    await drained(queue);
    await queue.remove(id);
    const dump = await store.dump();
    expect(dump).toContain(id);
    expect(dump).not.toMatch(/a@example|No such user/);
    expect((await enqueue()).duplicate).toBe(false);
    for (const other of [id, "meta", "events"])
      await expect(queue.remove(other)).rejects.toThrow("delivered or removed");
  });

  test("1,000 removals race with a worker, and none that resolves is followed by a delivery", async () => {
    const delivered = new Set();
    const transport = async ({ envelope }) => void delivered.add(envelope.to[0]);
    const queue = queueFor({}, { url: undefined, transport }).work();
    const removed = [];
    const race = async (first) => {
      for (let n = first; n < 1_000; n += 4) {
        const to = `r${n}@example.com`;
        const { id } = await queue.enqueue(note().to(to), undefined, { delayMs: n % 13 });
        await setTimeout((n * 7) % 17);
        await queue.remove(id).then(
          () => removed.push(to),
          (error) => expect(error).toBeInstanceOf(ConfigError),
        );
      }
    };
    await Promise.all([0, 1, 2, 3].map(race));
    await drained(queue);
    expect(removed.filter((to) => delivered.has(to))).toEqual([]);
    expect(removed.length + delivered.size).toBe(1_000);
    expect(Math.min(removed.length, delivered.size)).toBeGreaterThan(10);
  });

  test("the command lists, retries and removes, and a server's words cannot steer the terminal", async () => {
    let isRepaired = false;
    const refusal = "554 No \x1b[2J\u009b\u202e";
    const server = await scriptedServer({
      END: ({ mail }) => (isRepaired ? undefined : mail.to[0] === C ? DROP : refusal),
    });
    const queue = queueFor(server, {}, { name: "mail" }).work();
    const ids = [];
    for (const to of [A, B, C]) ids.push((await queue.enqueue(note().to(to).text("Private"))).id);
    await drained(queue);
    const run = (...args) => command(...args, "--name", "mail");

    const [list, json] = [await run("failed"), await run("failed", "--json")];
    expect(list.stdout).toMatch(new RegExp(`^${ids[0]} .* rejected +${A} .*554 No`, "m"));
    expect(JSON.parse(json.stdout)).toEqual(JSON.parse(JSON.stringify(await queue.failed())));
    expect(list.stdout + json.stdout).not.toMatch(/Private|(?!\n)\p{C}/u);

    isRepaired = true;
    expect(await run("remove", ids[1])).toMatchObject({ code: 0, stderr: "" });
    expect((await run("retry", "--all")).stdout).toMatch(/^Retried: 1\.\nLeft parked: 1\./);
    await drained(queue);
    expect(server.received.map(({ to }) => to[0])).toEqual([A]);
    expect((await run("retry", ids[2], "--json")).stdout).toContain('"retried": 1');
    await drained(queue);
    expect(server.received).toHaveLength(2);
    expect(await run("remove", ids[2])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("delivered or removed"),
    });
    expect((await run("failed")).stdout).toBe("No mail is parked.\n");
  });

  test("a mail that would expire before it is due, and options in the data's place, are refused", async () => {
    const queue = queueFor(await scriptedServer());
    const late = { delayMs: 60_000, expiresInMs: 1_000 };
    expect(await failure(queue.enqueue(note(), undefined, late))).toMatchObject({
      name: "ConfigError",
      field: "expiresInMs",
    });
    for (const options of [
      { delayMs: HOUR, priority: "low" },
      { key: "k", priority: "high" },
      { expiresInMs: HOUR },
    ])
      await expect(queue.enqueue(note(), options)).rejects.toThrow("pass undefined first");
    expect(await queue.counts()).toEqual(NO_MAIL);
    const { warnings } = await queue.enqueue(note(), { priority: "urgent" });
    expect(warnings).toMatchObject([{ code: "options-as-data" }]);
  });
});
