import { setTimeout } from "node:timers/promises";
import { DeliveryError } from "postwright";
import { A, B, C, failure, note, people } from "../support/judges";
import {
  atFirst,
  byAddress,
  deadServer,
  DROP,
  keepThen,
  scriptedServer,
  STALL,
} from "../support/scripted-server";
import { senderFor } from "../support/servers";

const timeouts = { greetingMs: 150, socketMs: 150 };

describe.each([[["PIPELINING"]], [[]]])("with extensions %j", (extensions) => {
  const serve = (script) => scriptedServer(script, { extensions });

  describe.each(["GREETING", "EHLO", "MAIL", "RCPT", "DATA"])("at %s", (stage) => {
    test.each([
      [DROP, "connection"],
      [STALL, "timeout"],
      ["421 Closing", "connection"],
    ])("%p is retried, and then reported as %s", async (action, code) => {
      const flaky = await serve({ [stage]: atFirst(action) });
      expect(await senderFor(flaky, { timeouts }).send(note())).toMatchObject({ attempts: 2 });
      expect(flaky.received).toHaveLength(1);

      const broken = await serve({ [stage]: () => action });
      const sender = senderFor(broken, { timeouts, retry: { attempts: 1 }, pool: { maxOpen: 1 } });
      for (const error of await Promise.all([
        failure(sender.send(note())),
        failure(sender.send(note())),
      ])) {
        expect(error).toBeInstanceOf(DeliveryError);
        expect(error).toMatchObject({ code, retryable: true, accepted: [] });
      }
    });
  });

  test.each(["MAIL", "RCPT", "DATA", "END"])(
    "one 451 at %s is retried, and a 550 is not",
    async (stage) => {
      const busy = await serve({ [stage]: atFirst("451 Later") });
      expect(await senderFor(busy).send(note())).toMatchObject({
        attempts: 2,
        rejected: [],
        response: "250 Queued",
      });
      expect(busy.received).toHaveLength(1);

      const [strict, spare] = [await serve({ [stage]: () => "550 No" }), await serve({})];
      const error = await failure(senderFor(strict, { fallbacks: [spare.url] }).send(note()));
      expect(error).toMatchObject({
        code: "rejected",
        retryable: false,
        rejected: [{ address: "sam@example.com", code: 550, response: "550 No" }],
      });
      expect([strict.sent("MAIL").length, spare.connections]).toEqual([1, 0]);
    },
  );

  test("of 250, 550 and 450 only the third is tried again, and then it is partial", async () => {
    const server = await serve({ RCPT: byAddress({ [B]: "550 Unknown", [C]: "450 Busy" }) });
    const rejected = [
      { address: B, code: 550, response: "550 Unknown" },
      { address: C, code: 450, response: "450 Busy" },
    ];
    expect(await failure(senderFor(server).send(note().to(A, B, C)))).toMatchObject({
      code: "partial",
      retryable: false,
      accepted: [A],
      rejected,
    });
    expect(server.sent("RCPT")).toEqual([A, B, C, C, C].map((address) => `RCPT TO:<${address}>`));
    expect(
      await senderFor(server).send(note().to(A, B, C), undefined, { allowPartial: true }),
    ).toMatchObject({ accepted: [A], rejected, attempts: 3 });
    await expect(
      senderFor(server).send(note().to(B), undefined, { allowPartial: true }),
    ).rejects.toMatchObject({ code: "rejected" });
  });

  test("a retry has the same bytes, for those still owed", async () => {
    const server = await serve({ RCPT: ({ nth }) => (nth === 2 ? "450 Greylisted" : undefined) });
    expect(await senderFor(server).send(note().to(A, B))).toMatchObject({
      accepted: [A, B],
      rejected: [],
    });
    expect(server.received.map(({ to }) => to)).toEqual([[A], [B]]);
    expect(server.received[1].raw).toEqual(server.received[0].raw);
  });

  test.each(["452 4.5.3 Too many recipients", "552 5.5.3 Too many recipients"])(
    "past %j the rest go in further transactions",
    async (reply) => {
      const server = await serve({ RCPT: ({ mail }) => (mail.to.length >= 3 ? reply : undefined) });
      const crowd = people(20);
      expect(
        await senderFor(server, { retry: { attempts: 1 } }).send(note().to(crowd)),
      ).toMatchObject({ accepted: crowd, attempts: 1 });
      expect(server.received.flatMap(({ to }) => to)).toEqual(crowd);
      expect(server.sent("RCPT")).toHaveLength(20 + 17);
    },
  );

  test("a mailbox that is always full does not loop", async () => {
    const server = await serve({ RCPT: byAddress({ [B]: "452 4.2.2 Full" }) });
    expect(await failure(senderFor(server).send(note().to(A, B)))).toMatchObject({
      code: "partial",
      rejected: [{ address: B, code: 452 }],
    });
  });

  test.each([DROP, STALL, "garbage"])(
    "%p after the end of the data is unknown, and never resent",
    async (action) => {
      const [server, spare] = [
        await serve({
          END: () => keepThen(action),
          RCPT: byAddress({ [B]: "550 No", [C]: "450 Later" }),
        }),
        await serve({}),
      ];
      const error = await failure(
        senderFor(server, { timeouts, fallbacks: [spare.url] }).send(
          note().to(A, B, C),
          undefined,
          { allowPartial: true },
        ),
      );
      expect(error).toMatchObject({
        code: "outcome-unknown",
        retryable: false,
        accepted: [],
        unconfirmed: [A],
        rejected: [{ address: B }, { address: C }],
      });
      expect([server.received.length, spare.connections]).toEqual([1, 0]);
    },
  );
});

test.each([DROP, STALL])("%p in the middle of a large mail is retried", async (action) => {
  const server = await scriptedServer({ BODY: atFirst(action), END: () => "250 Queued" });
  const sender = senderFor(server, { timeouts: { socketMs: 1_000, acceptMs: 30_000 } });
  expect(await sender.send(note().attach({ content: Buffer.alloc(16e6) }))).toMatchObject({
    attempts: 2,
  });
  expect(server.received).toHaveLength(1);
});

test("a slow answer to the end of the data has a wait of its own", async () => {
  const server = await scriptedServer({ END: () => setTimeout(600) });
  expect(
    (await senderFor(server, { timeouts: { ...timeouts, acceptMs: 10_000 } }).send(note()))
      .attempts,
  ).toBe(1);
});

test("by default the wait after the data outlasts two minutes, and other silence does not", async () => {
  jest.useFakeTimers({
    doNotFake: [
      "nextTick",
      "setImmediate",
      "queueMicrotask",
      "setTimeout",
      "clearTimeout",
      "performance",
    ],
  });
  try {
    const later = () => void jest.advanceTimersByTime(125_000);
    expect((await senderFor(await scriptedServer({ END: later })).send(note())).attempts).toBe(1);
    expect(
      (await failure(senderFor(await scriptedServer({ DATA: later })).send(note()))).code,
    ).toBe("timeout");
  } finally {
    jest.useRealTimers();
  }
});

test("pauses grow, with jitter, within their bounds", async () => {
  const sender = senderFor(await deadServer(), {
    retry: { attempts: 5, minDelayMs: 10, maxDelayMs: 45 },
  });
  const pauses = [[], [], [], []];
  sender.on("retry", ({ attempt, delayMs }) => pauses[attempt - 1].push(delayMs));
  const errors = await Promise.all(Array.from({ length: 20 }, () => failure(sender.send(note()))));
  expect(errors[0]).toMatchObject({
    code: "connection",
    retryable: true,
    cause: { code: "ECONNREFUSED" },
  });
  [
    [10, 15],
    [20, 30],
    [30, 45],
    [30, 45],
  ].forEach(([min, max], n) => {
    expect(Math.min(...pauses[n])).toBeGreaterThanOrEqual(min);
    expect(Math.max(...pauses[n])).toBeLessThanOrEqual(max);
    expect(new Set(pauses[n]).size).toBeGreaterThan(1);
  });
});

test.each([
  [
    "a cap and then a refusal of the data",
    { END: () => "554 Spam" },
    { maxRecipients: 2 },
    [554, 554, 0],
  ],
  [
    "a 452 and then a refusal of the data",
    { RCPT: byAddress({ [C]: "452 4.5.3 Too many recipients" }), END: () => "554 Spam" },
    {},
    [554, 554, 452],
  ],
  ["a refused connection", { GREETING: () => "421 Busy" }, {}, [0, 0, 0]],
])("after %s, the error lists every recipient once", async (_name, script, settings, codes) => {
  const error = await failure(
    senderFor(await scriptedServer(script), settings).send(note().to(A, B, C)),
  );
  expect(error).toMatchObject({ accepted: [], unconfirmed: [] });
  expect(error.rejected.map(({ address, code }) => [address, code]).toSorted()).toEqual(
    [A, B, C].map((address, n) => [address, codes[n]]),
  );
});

test('returnPath("<>") gives the empty return path, and leaves From as it is', async () => {
  const server = await scriptedServer();
  await senderFor(server).send(note().returnPath("<>"));
  expect(server.sent("MAIL")).toEqual(["MAIL FROM:<>"]);
  expect(String(server.received[0].raw)).toContain("From: shop@example.com");
  await expect(note().returnPath("").compose()).rejects.toThrow('"<>"');
});
