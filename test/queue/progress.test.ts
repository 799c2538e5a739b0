import { DeliveryError } from "postwright";
import { afterAttempt, expired, isDelivered, progressOf, reopened } from "../../src/queue/progress";
import { A, B, progress, rejection, storedJob } from "../support/stored-jobs";

const afterError = (code, details = {}, before = progress()) =>
  afterAttempt(before, { error: new DeliveryError(code, "It failed.", details) });

test("progress is read from the job's own field, else from its data, else from the envelope", () => {
  const version1 = storedJob({ version: 1, progress: progress({ owed: [A] }) });
  expect(progressOf(version1, progress({ owed: [B] })).owed).toEqual([B]);
  expect(progressOf(version1, 0).owed).toEqual([A]);
  for (const unset of [0, null, {}]) expect(progressOf(storedJob(), unset)).toEqual(progress());
});

test.each(["owed", "rejected", "unconfirmed"])("a mail with anyone %s is not delivered", (list) => {
  expect(isDelivered(progress({ owed: [], [list]: [A] }))).toBe(false);
});

test("only a deferred recipient stays owed, and a later success clears the deferral", () => {
  const first = afterError("partial", { accepted: [A], rejected: [rejection(B, 450)] });
  expect(first).toMatchObject({ owed: [B], accepted: [A], attempts: 1 });
  const second = afterAttempt(first, { accepted: [B] });
  expect(second).toEqual(progress({ owed: [], accepted: [A, B], attempts: 2 }));
  expect(isDelivered(second)).toBe(true);
});

test("a refusal is kept, so the mail ends as partial when the others have it", () => {
  const rejected = [rejection(A, 500), rejection(B, 499)];
  const first = afterError("rejected", { retryable: true, rejected });
  expect(first.owed).toEqual([B]);
  expect(afterAttempt(first, { accepted: [B] })).toMatchObject({
    rejected: [rejection(A, 500)],
    error: { code: "partial", message: expect.stringContaining(`${A}: 500 No`) },
  });
});

test.each(["connection", "auth", "tls"])("after a %s error everyone is still owed", (code) => {
  const details = { retryable: false, rejected: [rejection(A, 0), rejection(B, 0)] };
  expect(afterError(code, details)).toMatchObject({ owed: [A, B], rejected: [], error: { code } });
});

test.each([
  ["too-large", "too-large"],
  ["unsupported", "other"],
])("%s rejects everyone, and suppresses nobody", (code, reason) => {
  expect(afterError(code)).toMatchObject({
    owed: [],
    rejected: [A, B].map((address) => ({ address, reason, stage: "local", suppress: false })),
  });
});

test("an unexpected error leaves everyone unconfirmed, and nobody owed", () => {
  expect(afterAttempt(progress(), { error: new TypeError("Oops") })).toMatchObject({
    owed: [],
    unconfirmed: [A, B],
    error: { code: "outcome-unknown" },
  });
});

test("an unknown outcome stays the error while the other recipients are sent to", () => {
  const first = afterError("outcome-unknown", { unconfirmed: [A], rejected: [rejection(B, 0)] });
  expect(first.owed).toEqual([B]);
  expect(afterAttempt(first, { accepted: [B] })).toMatchObject({
    unconfirmed: [A],
    error: { code: "outcome-unknown" },
  });
});

test("a deferred redirectTo target is owed the mail in place of the recipients", () => {
  const rejected = [rejection("dev@example.com", 450)];
  expect(afterError("rejected", { retryable: true, rejected }).owed).toEqual(["dev@example.com"]);
});

test("a retry owes the mail once to everyone who was not accepted", () => {
  const parked = progress({
    owed: [A],
    accepted: ["done@example.com"],
    rejected: [rejection(A, 450), rejection(B, 550)],
    unconfirmed: ["maybe@example.com"],
    attempts: 9,
    parkedAt: 0,
  });
  expect(reopened(parked)).toEqual(
    progress({ owed: [A, B, "maybe@example.com"], accepted: ["done@example.com"] }),
  );
});

test("expiry names the last error, and is lifted for good by a retry", () => {
  const late = expired(afterError("connection"));
  expect(late.error).toEqual({ code: "expired", message: expect.stringContaining("It failed.") });
  expect(reopened(reopened(late)).isExpiryLifted).toBe(true);
});
