import { DeliveryError } from "postwright";
import { A, B, C, failure, note } from "../../support/judges";
import { byAddress, DROP, keepThen, scriptedServer, STALL } from "../../support/scripted-server";
import { senderFor } from "../../support/servers";

const always = (reply) => () => reply;
const thenHangUp =
  (reply) =>
  ({ socket }) => (socket.end(`${reply}\r\n`), STALL);
const FULL = "452 4.5.3 Too many recipients";

/** A result in one line: its code, and for each recipient "ok", "?" or the code of its rejection. */
function summary({ code = "sent", retryable, accepted, rejected, unconfirmed = [] }) {
  const entries = [
    ...accepted.map((address) => [address, "ok"]),
    ...unconfirmed.map((address) => [address, "?"]),
    ...rejected.map((one) => [one.address, one.code]),
  ];
  const fates = entries.toSorted().map(([, fate]) => fate);
  return `${code}${retryable ? " for now" : ""}: ${fates.join(" ")}`;
}

// What the server does with a mail to A, B and C; the result; and whether the session carries on.
const CASES = [
  ["takes it", {}, "sent: ok ok ok", true],
  ["refuses MAIL", { MAIL: always("550 No") }, "rejected: 550 550 550", false],
  ["defers MAIL", { MAIL: always("400 Later") }, "rejected for now: 400 400 400", false],
  ["refuses MAIL and hangs up", { MAIL: thenHangUp("550 No") }, "rejected: 550 550 550", false],
  ["says 421 to MAIL", { MAIL: always("421 Bye") }, "connection for now: 0 0 0", false],
  ["says 354 to MAIL", { MAIL: always("354 What") }, "connection for now: 0 0 0", false],
  ["refuses one", { RCPT: byAddress({ [B]: "550 No" }) }, "partial: ok 550 ok", true],
  ["defers one", { RCPT: byAddress({ [B]: "400 Later" }) }, "partial: ok 400 ok", true],
  ["refuses all", { RCPT: always("500 No") }, "rejected: 500 500 500", true],
  ["defers all", { RCPT: always("452 Later") }, "rejected for now: 452 452 452", true],
  ["has room for none", { RCPT: always(FULL) }, "rejected for now: 452 452 452", true],
  ["says 354 to one", { RCPT: byAddress({ [B]: "354 What" }) }, "connection for now: 0 0 0", false],
  ["says 421 to one", { RCPT: byAddress({ [B]: "421 Bye" }) }, "connection for now: 0 0 0", false],
  ["wants a login for one", { RCPT: byAddress({ [A]: "530 Log in" }) }, "partial: 530 ok ok", true],
  ["wants TLS for one", { RCPT: byAddress({ [A]: "530 Use TLS" }) }, "partial: 530 ok ok", true],
  ["wants a login for all", { RCPT: always("530 Log in") }, "auth: 0 0 0", false],
  [
    "names a daily limit for one",
    { RCPT: byAddress({ [A]: "550 5.4.5 Limit" }) },
    "partial: 450 ok ok",
    true,
  ],
  [
    "names a daily limit for all",
    { RCPT: always("550 5.4.5 Limit") },
    "rejected for now: 450 450 450",
    false,
  ],
  [
    "has room for one at a time",
    { RCPT: ({ mail }) => mail.to[0] && FULL },
    "sent: ok ok ok",
    true,
  ],
  [
    "says a bare 452 after one",
    { RCPT: ({ mail }) => mail.to[0] && "452 Later" },
    "sent: ok ok ok",
    true,
  ],
  [
    "says 451 after one",
    { RCPT: ({ mail }) => mail.to[0] && "451 Later" },
    "partial: ok 451 451",
    true,
  ],
  [
    "defers one and refuses DATA",
    { RCPT: byAddress({ [C]: "450 Later" }), DATA: always("554 No") },
    "rejected: 554 554 450",
    false,
  ],
  ["defers DATA", { DATA: always("400 Later") }, "rejected for now: 400 400 400", false],
  ["says 200 to DATA", { DATA: always("200 Go on") }, "sent: ok ok ok", true],
  ["talks nonsense to DATA", { DATA: always("What") }, "connection for now: 0 0 0", false],
  ["hangs up at DATA", { DATA: always(DROP) }, "connection for now: 0 0 0", false],
  [
    "refuses before the data",
    { DATA: always("354 Go on\r\n554 No") },
    "rejected: 554 554 554",
    false,
  ],
  [
    "accepts before the data",
    { DATA: always("354 Go on\r\n250 OK") },
    "connection for now: 0 0 0",
    false,
  ],
  [
    "defers one and refuses the data",
    { RCPT: byAddress({ [C]: "450 Later" }), END: always("554 No") },
    "rejected: 554 554 450",
    false,
  ],
  ["says 421 to the data", { END: always("421 Bye") }, "connection for now: 0 0 0", false],
  ["says 354 to the data", { END: always("354 What") }, "outcome-unknown: ? ? ?", false],
  [
    "contradicts itself",
    { END: always("451-Later\r\n250 Taken") },
    "outcome-unknown: ? ? ?",
    false,
  ],
  [
    "defers one and loses its answer",
    { RCPT: byAddress({ [C]: "450 Later" }), END: always(keepThen(DROP)) },
    "outcome-unknown: ? ? 450",
    false,
  ],
];

describe.each([
  ["with PIPELINING", ["PIPELINING"]],
  ["without PIPELINING", []],
])("%s, a server that", (_name, extensions) => {
  test.each(CASES)("%s", async (_what, script, expected, carriesOn) => {
    const steps = { ...script };
    const server = await scriptedServer(steps, { extensions });
    const sender = senderFor(server, { retry: { attempts: 1 }, timeouts: { socketMs: 3_000 } });
    const result = await sender.send(note().to(A, B, C)).catch((error) => error);
    expect(summary(result)).toBe(expected);
    if (!result.unconfirmed?.length)
      expect(server.received.flatMap(({ to }) => to)).toEqual(result.accepted);
    // Without PIPELINING, no command follows one that has already decided the mail.
    if (extensions.length === 0 && script.MAIL) expect(server.sent("RCPT")).toEqual([]);
    if (extensions.length === 0 && !script.DATA && !script.END && result.accepted.length === 0)
      expect(server.sent("DATA")).toEqual([]);

    for (const step of Object.keys(steps)) delete steps[step];
    await sender.send(note());
    expect(server.connections).toBe(carriesOn ? 1 : 2);
    expect(server.sent("RSET").length).toBe(carriesOn && result.accepted.length === 0 ? 1 : 0);
  });
});

test("with PIPELINING the whole envelope goes out before the first reply", async () => {
  const lines = [];
  const sender = senderFor(await scriptedServer(), { transcript: (line) => lines.push(line) });
  await sender.send(note());
  const first = lines.findIndex(({ text }) => text.startsWith("MAIL"));
  expect(lines.slice(first, first + 3).map(({ from }) => from)).toEqual(Array(3).fill("client"));
});

test.each([
  ["invites data", "550 No\r\n354 Go on"],
  ["hangs up", "550 No"],
])("a server that refuses everyone and then %s gets no empty mail", async (_what, replies) => {
  const server = await scriptedServer({
    RCPT: ({ socket }) => (
      replies.includes("354") ? socket.write(`${replies}\r\n`) : socket.end(`${replies}\r\n`),
      STALL
    ),
  });
  expect(summary(await failure(senderFor(server).send(note())))).toBe("rejected: 550");
  expect(server.received).toEqual([]);
});

test("no room for the first recipient of a used session is the session's limit", async () => {
  const server = await scriptedServer({ RCPT: ({ carried }) => (carried > 0 ? FULL : undefined) });
  const sender = senderFor(server, { retry: { attempts: 1 } });
  await sender.send(note());
  await sender.send(note());
  expect(server.received.map(({ connection }) => connection)).toEqual([1, 2]);
});

test.each([
  ["DATA", "AbortError", /aborted/],
  ["END", "DeliveryError", /aborted after .* had been given the whole mail/],
])("an abort at %s gives %s", async (step, name, message) => {
  const controller = new AbortController();
  const server = await scriptedServer({ [step]: () => (controller.abort(), STALL) });
  const sending = senderFor(server).send(note(), undefined, { signal: controller.signal });
  expect(await failure(sending)).toMatchObject({ name, message: expect.stringMatching(message) });
});

test("the receipt has the reply to the data, and a recipient's deferral goes once it has the mail", async () => {
  const server = await scriptedServer({
    RCPT: ({ nth }) => (nth === 1 ? "450 Later" : undefined),
    END: ({ nth }) => `250 Ok: queued as Q${nth}`,
  });
  expect(await senderFor(server).send(note().to(A, B))).toMatchObject({
    accepted: [B, A],
    rejected: [],
    response: "250 Ok: queued as Q2",
    serverId: "Q2",
  });
});

test("a large mail arrives whole, and one that is refused on its way is not finished", async () => {
  const large = note().attach({ filename: "a.bin", content: Buffer.alloc(600e3) });
  const server = await scriptedServer();
  await senderFor(server).send(large);
  expect(server.received[0].raw.length).toBeGreaterThan(800e3);

  const strict = await scriptedServer({ DATA: always("354 Go on\r\n552 5.3.4 Too big") });
  expect(summary(await failure(senderFor(strict).send(large)))).toBe("too-large: 552");
});

describe("a server that refuses the mail", () => {
  test.each([
    ["at MAIL is reported by that reply, not the later ones", "MAIL", "550 No", "sender"],
    ["at DATA is reported by that reply", "DATA", "554 No", "data"],
    ["after the data is reported by that reply", "END", "554 No", "data"],
  ])("%s", async (_what, step, response, stage) => {
    const server = await scriptedServer({ [step]: always(response) });
    const { rejected } = await failure(senderFor(server).send(note().to(A, B)));
    expect(rejected).toMatchObject([A, B].map((address) => ({ address, response, stage })));
  });
});

describe("the MAIL commands are as few as the replies allow, when a server", () => {
  test.each([
    ["defers the first recipient with 452", { [A]: "452 Later" }, "partial: 452 ok ok", 1],
    ["has no room for the first recipient", { [A]: FULL }, "partial: 452 ok ok", 1],
    ["defers a later recipient with 451", { [B]: "451 Later" }, "partial: ok 451 ok", 1],
    ["defers a later recipient with 452", { [B]: "452 Later" }, "partial: ok 452 ok", 2],
  ])("%s", async (_what, replies, expected, mails) => {
    const server = await scriptedServer({ RCPT: byAddress(replies) });
    const sender = senderFor(server, { retry: { attempts: 1 } });
    expect(summary(await failure(sender.send(note().to(A, B, C))))).toBe(expected);
    expect(server.sent("MAIL")).toHaveLength(mails);
  });
});

describe("a used session carries on, when the server", () => {
  test.each([
    ["refuses the first recipient", byAddress({ [A]: "550 No" }), "partial: 550 ok ok"],
    ["has room for one at a time", ({ mail }) => mail.to[0] && FULL, "sent: ok ok ok"],
    [
      "says with 552 that it is full",
      ({ mail }) => mail.to[0] && "552 5.5.3 Too many recipients",
      "sent: ok ok ok",
    ],
  ])("%s", async (_what, RCPT, expected) => {
    const server = await scriptedServer({ RCPT });
    const sender = senderFor(server, { retry: { attempts: 1 } });
    await sender.send(note());
    expect(summary(await sender.send(note().to(A, B, C)).catch((error) => error))).toBe(expected);
    expect(server.connections).toBe(1);
  });
});

test("a session carries no more mails than maxMessages", async () => {
  const server = await scriptedServer();
  const sender = senderFor(server, { pool: { maxMessages: 1 } });
  await sender.send(note());
  await sender.send(note());
  expect(server.received.map(({ connection }) => connection)).toEqual([1, 2]);
});

test("a recipient whom a transport has accepted is not also rejected", async () => {
  const rejected = [A, B].map((address) => ({ address, code: 550, response: "550 No" }));
  const transport = () => {
    throw new DeliveryError("partial", "Only some", { accepted: [A, A], rejected });
  };
  const error = await failure(senderFor(undefined, { transport }).send(note().to(A, B)));
  expect(summary(error)).toBe("partial: ok 550");
});

test("a batch that is refused leaves the receipt with the reply that accepted the mail", async () => {
  const results = [{ response: "250 Taken", serverId: "Q1" }, { rejected: [B] }];
  const sender = senderFor(undefined, { transport: () => results.shift(), maxRecipients: 1 });
  expect(await sender.send(note().to(A, B), undefined, { allowPartial: true })).toMatchObject({
    accepted: [A],
    response: "250 Taken",
    serverId: "Q1",
  });
});

test("a recipient whom a staging guard took out is reported as rejected", async () => {
  const sender = senderFor(await scriptedServer(), { allowRecipients: [A] });
  expect(await sender.send(note().to(A, B), undefined, { allowPartial: true })).toMatchObject({
    accepted: [A],
    rejected: [{ address: B, stage: "local" }],
  });
});

test("the error quotes the deferral of each server that was tried", async () => {
  const first = await scriptedServer({ RCPT: always("450 First") });
  const second = await scriptedServer({ RCPT: always("450 Second") });
  const sender = senderFor(first, { fallbacks: [second.url], retry: { attempts: 1 } });
  expect((await failure(sender.send(note()))).message).toContain("450 First");
});

test("a recipient who is refused for good is not tried again", async () => {
  const server = await scriptedServer({ RCPT: byAddress({ [A]: "500 No", [B]: "450 Later" }) });
  await failure(senderFor(server, { retry: { attempts: 2 } }).send(note().to(A, B)));
  expect(server.sent("RCPT")).toEqual([A, B, B].map((address) => `RCPT TO:<${address}>`));
});
