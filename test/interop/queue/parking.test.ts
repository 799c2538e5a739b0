import { until } from "../../support/cleanup";
import { A, B, C, note } from "../../support/judges";
import { bareQueue, drained, queueOn, retry, STORES } from "../../support/queues";
import { relayTo } from "../../support/relay";
import { DROP, keepThen, scriptedServer, STALL } from "../../support/scripted-server";

describe.each(Object.keys(STORES))("on %s", (name) => {
  let store;

  beforeEach(async () => (store = await STORES[name]()));

  const queueFor = (...args) => queueOn(store, ...args);

  test("only those still owed are tried again; a refusal is parked, and sent on request", async () => {
    let isRepaired = false;
    const server = await scriptedServer({
      RCPT: ({ line, nth }) =>
        line.includes(B) && !isRepaired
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
    isRepaired = true;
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

  test("mail expires while it waits, is deferred or is stalled, and only retry sends it then", async () => {
    let isRepaired = false;
    const server = await scriptedServer({
      RCPT: ({ line }) => (isRepaired ? undefined : line.includes(B) ? "450 Later" : STALL),
    });
    const parked = [];
    const queue = queueFor(
      server,
      {},
      { retry: { minDelayMs: 600_000 }, onParked: (mail) => parked.push(mail) },
    );
    const { id } = await queue.enqueue(note().to(A), undefined, { expiresInMs: 1 });
    for (const to of [B, C]) await queue.enqueue(note().to(to), undefined, { expiresInMs: 1_000 });
    await drained(queue.work());
    await until(() => parked.length === 3);
    expect(parked).toMatchObject(Array(3).fill({ code: "expired", unconfirmed: [] }));
    expect(await queue.failed()).toEqual(expect.arrayContaining(parked));
    isRepaired = true;
    expect(await queue.retryAll()).toBe(0);
    await queue.retry(id);
    await drained(queue);
    expect(server.received.map(({ to }) => to)).toEqual([[A]]);
  });

  test("retryAll leaves what may have arrived, and a dashboard's retry sends", async () => {
    let isRepaired = false;
    const server = await scriptedServer({
      END: ({ mail }) => (isRepaired ? undefined : mail.to[0] === C ? DROP : "554 No\0"),
    });
    const queue = queueFor(server).work();
    const ids = [];
    for (const to of [A, B, C]) ids.push((await queue.enqueue(note().to(to))).id);
    await drained(queue);
    expect(await queue.get(ids[0])).toMatchObject({
      state: "failed",
      rejected: [{ stage: "data", suppress: false }],
    });
    isRepaired = true;
    await (await bareQueue(store).getJob(ids[0])).retry("failed", { resetAttemptsMade: true });
    expect(await queue.retryAll()).toBe(1);
    await drained(queue);
    expect(server.received.map(({ to }) => to[0]).sort()).toEqual([A, B]);
  });

  test("neither attempts nor the list of parked mail move a mail's bytes again", async () => {
    const relay = await relayTo(store);
    const queue = queueFor(
      await scriptedServer({ RCPT: () => "550 No" }),
      {},
      { connection: relay.url },
    );
    await queue.enqueue(note().text("x".repeat(3e6)));
    await drained(queue.work());
    expect(await queue.failed()).toHaveLength(1);
    expect(relay.bytes).toBeLessThan(7.5e6);
  });
});
