import { DeliveryError, Sender } from "postwright";
import { attempt } from "../../src/queue/worker/attempt";
import { A, B, progress, rejection, storedJob } from "../support/stored-jobs";

/** Makes one attempt at a job. `sent` has the recipients of each call to the transport. */
async function run(fields = {}, answer = () => undefined, closing = new AbortController().signal) {
  const sent = [];
  const transport = (mail) => {
    sent.push(mail.envelope.to);
    return answer();
  };
  const sender = new Sender({ transport, retry: { attempts: 1 } });
  const job = { data: storedJob(), progress: 0, attemptsMade: 0, stalledCounter: 0, ...fields };
  const retry = { attempts: 3, minDelayMs: 60_000, maxDelayMs: 600_000 };
  return { ...(await attempt(job, { sender, retry }, closing)), sent };
}

const deferB = () => ({ rejected: [rejection(B, 450)] });

test("the mail goes only to those who are still owed it", async () => {
  expect(await run({ progress: progress({ owed: [B], accepted: [A] }) })).toMatchObject({
    next: "done",
    wasOffered: true,
    sent: [[B]],
  });
});

test("a job that cannot be read is parked unchanged", async () => {
  expect(await run({ data: storedJob({ version: 4 }) })).toMatchObject({
    next: "parked",
    progress: undefined,
    sent: [],
  });
});

test("a deferral doubles the delay, and the last attempt parks the mail", async () => {
  const second = await run({ progress: progress({ attempts: 1 }) }, deferB);
  expect(second).toMatchObject({ next: "delayed", progress: { owed: [B] } });
  expect(second.delayMs).toBeGreaterThanOrEqual(120_000);
  expect(second.delayMs).toBeLessThanOrEqual(180_000);
  const job = { progress: progress({ attempts: 2 }), attemptsMade: 4, stalledCounter: 1 };
  expect(await run(job, deferB)).toMatchObject({
    next: "parked",
    progress: { parkedAt: 4, stalls: 1 },
  });
});

test("a refusal parks the mail at once", async () => {
  expect(await run({}, () => ({ rejected: [rejection(B, 550)] }))).toMatchObject({
    next: "parked",
    reason: 'The mail has the error "partial". Its progress has the details.',
  });
});

test("a failed connection does not count against the rate limit", async () => {
  const down = () => Promise.reject(new DeliveryError("connection", "It is down."));
  expect(await run({}, down)).toMatchObject({ next: "delayed", wasOffered: false });
});

test("a delay ends no later than the mail expires", async () => {
  const outcome = await run({ data: storedJob({ expiresAt: Date.now() + 30_000 }) }, deferB);
  expect(outcome.next).toBe("delayed");
  expect(outcome.delayMs).toBeLessThanOrEqual(30_000);
});

test("expired mail is parked unsent, and is sent if someone retries it", async () => {
  const data = storedJob({ expiresAt: 1 });
  const first = await run({ data });
  expect(first).toMatchObject({
    next: "parked",
    progress: { error: { code: "expired" } },
    sent: [],
  });
  expect((await run({ data, progress: first.progress, attemptsMade: 1 })).next).toBe("done");
});

test("closing puts an unsent mail back, at the cost of no attempt", async () => {
  expect(await run({}, undefined, AbortSignal.abort())).toMatchObject({
    next: "waiting",
    progress: { attempts: 0 },
    sent: [],
  });
});

test("closing lets a send finish that the transport already has", async () => {
  const closing = new AbortController();
  expect((await run({}, () => closing.abort(), closing.signal)).next).toBe("done");
});

test.each([
  ["someone retried it", { stalls: 0 }, { attemptsMade: 1, stalledCounter: 1 }, true],
  ["a retry reset its attempts", { stalls: 0 }, {}, true],
  ["its worker died before moving it", { stalls: 0 }, { stalledCounter: 1 }, false],
  ["it has no count of stalls, and BullMQ failed it", {}, { stacktrace: ["Error"] }, true],
  ["it has no count of stalls, and BullMQ never failed it", {}, { stacktrace: [] }, false],
])(
  "a parked job that comes back is sent only after a retry: %s",
  async (_, saved, counters, isSent) => {
    const parked = progress({ owed: [B], accepted: [A], parkedAt: 0, ...saved });
    expect(await run({ progress: parked, ...counters })).toMatchObject(
      isSent ? { next: "done", sent: [[B]] } : { next: "parked", sent: [] },
    );
  },
);

test("a job whose worker died after saving its delivery is not sent again", async () => {
  expect(await run({ progress: progress({ owed: [], accepted: [A, B] }) })).toMatchObject({
    next: "done",
    sent: [],
  });
});
