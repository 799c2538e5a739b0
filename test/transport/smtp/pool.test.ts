import { setTimeout } from "node:timers/promises";
import { cert } from "../../support/certificate";
import { until } from "../../support/cleanup";
import { failure, note } from "../../support/judges";
import { script } from "../../support/run";
import { atFirst, DROP, scriptedServer, STALL } from "../../support/scripted-server";
import { sendAll, senderFor } from "../../support/servers";

const to = (n) => note().to(`r${n}@example.com`);

test("no more than maxOpen are open, and no more than maxIdle stay", async () => {
  const server = await scriptedServer({ END: () => setTimeout(5) });
  await sendAll(senderFor(server, { pool: { maxOpen: 3, maxIdle: 1 } }), 30);
  expect([server.connections, server.mostOpen, server.received.length]).toEqual([3, 3, 30]);
  await until(() => server.open.size === 1);
});

test("sends wait first come, first served, and a connection ends after maxMessages", async () => {
  const server = await scriptedServer();
  await sendAll(senderFor(server, { pool: { maxOpen: 1, maxMessages: 2 } }), 5);
  expect(server.received.map(({ to, connection }) => `${to[0].slice(0, 2)}/${connection}`)).toEqual(
    ["r0/1", "r1/1", "r2/2", "r3/2", "r4/3"],
  );
  expect(server.mostOpen).toBe(1);
});

test("a connection is probed only after safeIdleMs", async () => {
  const [trusting, wary] = [await scriptedServer(), await scriptedServer()];
  for (const sender of [senderFor(trusting), senderFor(wary, { pool: { safeIdleMs: 0 } })]) {
    await sender.send(note());
    await sender.send(note());
  }
  expect(
    [trusting, wary].map((server) => [server.connections, server.sent("RSET").length]),
  ).toEqual([
    [1, 0],
    [1, 1],
  ]);
});

test.each(
  [
    ["is closed while idle", {}, (socket) => socket.destroy()],
    ["gets a 421 while idle", {}, (socket) => socket.end("421 Idle too long\r\n")],
    ["gets a 421 at MAIL", { MAIL: ({ nth }) => (nth === 2 ? "421 Enough" : undefined) }],
    ["is dropped at MAIL", { MAIL: ({ nth }) => (nth === 2 ? DROP : undefined) }],
    ["has gone silent", { MAIL: ({ nth }) => (nth === 2 ? STALL : undefined) }],
    ["fails its probe", { RSET: () => STALL }, undefined, 0],
  ].map(([name, script, harm = () => undefined, safeIdleMs = 30_000]) => ({
    name,
    script,
    harm,
    safeIdleMs,
  })),
)("a connection that $name is replaced unseen", async ({ script, harm, safeIdleMs }) => {
  const server = await scriptedServer(script);
  const sender = senderFor(server, {
    retry: { attempts: 1 },
    timeouts: { socketMs: 300 },
    pool: { safeIdleMs },
  });
  await sender.send(note());
  server.open.forEach(harm);
  expect((await sender.send(note())).attempts).toBe(1);
  expect(server.received.map(({ connection }) => connection)).toEqual([1, 2]);
});

test("a refused recipient leaves the connection fit for the next mail", async () => {
  const server = await scriptedServer({ RCPT: atFirst("550 No") });
  const sender = senderFor(server);
  await failure(sender.send(note()));
  await sender.send(note());
  expect([server.connections, server.received.length]).toEqual([1, 1]);
});

test("a send that aborts while it waits leaves the line", async () => {
  const controller = new AbortController();
  const server = await scriptedServer({ END: () => controller.abort() });
  const sender = senderFor(server, { pool: { maxOpen: 1 } });
  const results = await Promise.allSettled([
    sender.send(to(0)),
    sender.send(to(1), undefined, { signal: controller.signal }),
    sender.send(to(2)),
  ]);
  expect(results.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
  expect(server.received).toHaveLength(2);
});

test.each(["GREETING", "MAIL"])(
  "a long line for a server that is silent at %s does not time out one by one",
  async (stage) => {
    const server = await scriptedServer({ [stage]: () => STALL });
    const sender = senderFor(server, {
      pool: { maxOpen: 3 },
      timeouts: { greetingMs: 100, socketMs: 100 },
      retry: { attempts: 1 },
    });
    const errors = await Promise.all(
      Array.from({ length: 200 }, () => failure(sender.send(note()))),
    );
    expect(new Set(errors.map(({ code }) => code))).toEqual(new Set(["timeout"]));
    expect(server.connections).toBeLessThan(10);
  },
);

test("close lets waiting sends finish, says QUIT, and refuses later ones", async () => {
  const server = await scriptedServer({ RCPT: ({ nth }) => (nth === 3 ? "451 Later" : undefined) });
  const sender = senderFor(server, { pool: { maxOpen: 1 } });
  const sending = sendAll(sender, 5);
  await sender[Symbol.asyncDispose]();
  expect([server.received.length, server.sent("QUIT").length]).toEqual([5, 1]);
  await sending;
  for (const late of [sender.send(note()), sender.verify()])
    await expect(late).rejects.toMatchObject({ code: "closed" });
});

test("close does not hang on a server that ignores QUIT", async () => {
  const server = await scriptedServer({ QUIT: () => STALL });
  const sender = senderFor(server);
  await sender.send(note());
  await sender.close();
  await until(() => server.open.size === 0);
});

test("a TLS connection that the server ends politely is replaced unseen too", async () => {
  const server = await scriptedServer(
    { MAIL: ({ nth, socket }) => (nth === 2 ? (socket.end(), STALL) : undefined) },
    { afterTls: [] },
  );
  const sender = senderFor(server, { retry: { attempts: 1 }, tlsOptions: { ca: cert } });
  await sender.send(note());
  expect((await sender.send(note())).attempts).toBe(1);
});

test.each(["MAIL", "END"])(
  "when every open session has gone bad at %s, a retry goes on a new one",
  async (stage) => {
    let badUpTo = 0;
    const server = await scriptedServer({
      [stage]: ({ connection }) => (connection <= badUpTo ? "451 No filter" : setTimeout(5)),
    });
    const sender = senderFor(server, { retry: { attempts: 2 } });
    await sendAll(sender, 10);
    await until(() => server.open.size === 10);
    badUpTo = 10;
    for (let n = 0; n < 20; n++) await sender.send(to(n));
    expect(server.received).toHaveLength(30);
  },
);

test("a session that refuses MAIL for good is not used again", async () => {
  const server = await scriptedServer({
    MAIL: ({ carried }) => (carried >= 5 ? "554 5.7.0 Session message limit reached" : undefined),
  });
  const sender = senderFor(server);
  for (let n = 0; n < 40; n++) await sender.send(to(n)).catch(() => undefined);
  expect(server.received).toHaveLength(34);
});

test("a send does not wait for another's slow answer after one refused connection", async () => {
  const server = await scriptedServer({
    GREETING: ({ nth }) => (nth === 2 ? "421 Busy" : undefined),
    END: ({ nth }) => (nth === 1 ? until(() => server.received.length === 1) : undefined),
  });
  const sender = senderFor(server);
  const slow = sender.send(to(0));
  await until(() => server.sent("DATA").length === 1);
  expect((await sender.send(to(1))).attempts).toBe(1);
  await slow;
});

test("a server that turns every connection away fails the waiting sends together", async () => {
  const server = await scriptedServer({ GREETING: () => setTimeout(100, "421 Busy") });
  const spare = await scriptedServer();
  await sendAll(senderFor(server, { fallbacks: [spare.url] }), 60);
  expect(spare.received).toHaveLength(60);
  expect(server.connections).toBeLessThan(20);
});

test("sends that wait behind a mail with no answer go on to the fallback", async () => {
  const spare = await scriptedServer();
  const server = await scriptedServer({ END: () => until(() => spare.received.length === 2) });
  const timeouts = { socketMs: 200, acceptMs: 30_000 };
  await sendAll(senderFor(server, { pool: { maxOpen: 1 }, timeouts, fallbacks: [spare.url] }), 3);
  expect([server.received.length, spare.received.length]).toEqual([1, 2]);
});

test("a long wait for the rate limit is not taken for a silent server", async () => {
  const server = await scriptedServer();
  const sender = senderFor(server, {
    pool: { maxOpen: 1 },
    retry: { attempts: 1 },
    timeouts: { socketMs: 300 },
    rateLimit: { messages: 1, perMs: 700 },
  });
  await sendAll(sender, 3);
  expect(server.received).toHaveLength(3);
});

test("an idle session says QUIT after idleTimeoutMs", async () => {
  const server = await scriptedServer();
  const sender = senderFor({ url: `${server.url}?idleTimeoutMs=20` });
  await sender.send(note());
  await until(() => server.sent("QUIT").length === 1 && server.open.size === 0);
  expect((await sender.send(note())).attempts).toBe(1);
});

test("verify stays within maxOpen, and its session is kept for the next mail", async () => {
  const server = await scriptedServer();
  const sender = senderFor(server, { pool: { maxOpen: 2 } });
  await sender.verify();
  await sender.verify();
  await sender.send(note());
  expect([server.connections, server.mostOpen]).toEqual([2, 1]);
});

test("ten Senders on one server give one warning, and a collected Sender ends its session", async () => {
  const server = await scriptedServer();
  const { code, stderr } = await script(`
    import { setTimeout } from "node:timers/promises";
    import { Message, Sender } from "postwright";
    const settings = { url: "${server.url}", from: "shop@example.com" };
    const senders = [];
    async function sendOne(n) {
      senders.push(new Sender(settings));
      await senders.at(-1).send(Message.quick("Hello", "Hi"));
      await setTimeout(1);
      console.error("sent", n);
    }
    for (let n = 1; n <= 12; n++) await sendOne(n);
    senders.length = 0;
    for (let n = 0; n < 10; n++) await setTimeout(20).then(gc);
  `);
  expect(code).toBe(0);
  expect(stderr.match(/Make one Sender/g)).toHaveLength(1);
  expect(stderr).toMatch(/sent 9\n.*10 Senders/);
  expect(server.sent("QUIT")).toHaveLength(12);
});

test("an opening that hangs goes with the first send that gives up on it", async () => {
  const server = await scriptedServer({ GREETING: atFirst(STALL) });
  const sender = senderFor(server, { pool: { maxOpen: 1 }, retry: { attempts: 1 } });
  const controller = new AbortController();
  const first = failure(sender.send(to(0), undefined, { signal: controller.signal }));
  const second = sender.send(to(1));
  await until(() => server.connections === 1);
  controller.abort();
  await Promise.all([first, second]);
  expect(server.received).toMatchObject([{ to: ["r1@example.com"], connection: 2 }]);
});

test("a retry takes an idle session when the new one hangs, and close ends that opening", async () => {
  let hangs = false;
  const server = await scriptedServer({
    GREETING: () => (hangs ? STALL : undefined),
    END: ({ nth }) => setTimeout(20, nth === 5 ? "451 Later" : undefined),
  });
  const sender = senderFor(server, { timeouts: { greetingMs: 1e6 } });
  await sendAll(sender, 4);
  hangs = true;
  expect((await sender.send(note())).attempts).toBe(2);
  await sender.close();
  await until(() => server.open.size === 0);
});

test("the pool tries again while one opening hangs and the others were refused", async () => {
  const server = await scriptedServer({
    GREETING: ({ nth }) => [STALL, "421 No", "421 No"][nth - 1],
  });
  await sendAll(senderFor(server, { timeouts: { greetingMs: 1e6 }, retry: { attempts: 1 } }), 3);
  expect(server.received).toHaveLength(3);
});

test("maxIdle holds after a retry too", async () => {
  const server = await scriptedServer({ MAIL: ({ nth }) => (nth === 9 ? "451 Later" : undefined) });
  await sendAll(senderFor(server, { pool: { maxIdle: 0 } }), 10);
  await until(() => server.open.size === 0);
  expect(server.received).toHaveLength(10);
});

test("calls of verify and sends at once stay within maxOpen", async () => {
  const server = await scriptedServer();
  const sender = senderFor(server, { pool: { maxOpen: 2 } });
  await Promise.all([...Array.from({ length: 6 }, () => sender.verify()), sendAll(sender, 5)]);
  expect(server.mostOpen).toBe(2);
});

test("a mail that every session defers ends two of them in an attempt, not all", async () => {
  const server = await scriptedServer({
    GREETING: ({ nth }) => (nth > 5 ? "421 No more" : undefined),
    MAIL: ({ line }) => (line.includes("bad") ? "450 4.1.8 Sender rejected" : setTimeout(20)),
  });
  const sender = senderFor(server, { pool: { maxOpen: 5 }, retry: { attempts: 1 } });
  await sendAll(sender, 5);
  expect((await failure(sender.send(note().from("bad@example.com")))).code).toBe("rejected");
  await sendAll(sender, 5);
  expect(server.sent("MAIL FROM:<bad")).toHaveLength(2);
});

test("one slow answer fails no send while other sessions only wait for the rate limit", async () => {
  const server = await scriptedServer({
    END: ({ nth }) => (nth === 1 ? until(() => server.received.length === 2) : undefined),
  });
  const sender = senderFor(server, {
    pool: { maxOpen: 2 },
    retry: { attempts: 1 },
    timeouts: { socketMs: 300, acceptMs: 30_000 },
    rateLimit: { messages: 1, perMs: 800 },
  });
  await sendAll(sender, 3);
  expect(server.received).toHaveLength(3);
});
