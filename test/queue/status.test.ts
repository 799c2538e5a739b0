import { failedMail, pendingMail } from "../../src/queue/status";
import { A, B, progress, rejection, storedJob } from "../support/stored-jobs";

const summary = (fields) => ({
  id: "7",
  data: storedJob(),
  progress: 0,
  failedReason: "job stalled more than allowable limit",
  finishedOn: 1_000,
  ...fields,
});
const common = { id: "7", messageId: "<1@example.com>", to: [A, B], rejected: [], unconfirmed: [] };

test("a pending mail shows its recipients and attempts, and nothing of its content", () => {
  const job = summary({ progress: progress({ owed: [B], accepted: [A], attempts: 2 }) });
  expect(pendingMail(job, "delayed")).toEqual({
    ...common,
    state: "delayed",
    accepted: [A],
    attempts: 2,
  });
});

test("a parked mail has the worker's error, and its rejections are classified", () => {
  const error = { code: "rejected", message: "It was deferred too often." };
  const rejected = [rejection(B, 450)];
  const parked = progress({ owed: [B], accepted: [A], rejected, error, parkedAt: 0 });
  expect(failedMail(summary({ progress: parked }))).toEqual({
    ...common,
    ...error,
    accepted: [A],
    rejected: [expect.objectContaining({ address: B, suppress: false })],
    failedAt: new Date(1_000),
  });
});

test("a job that no worker parked is stalled, and those who were owed it may have it", () => {
  const error = { code: "connection", message: "An earlier error." };
  expect(
    failedMail(summary({ progress: progress({ owed: [B], unconfirmed: [A], error }) })),
  ).toMatchObject({
    code: "stalled",
    message: "job stalled more than allowable limit",
    unconfirmed: [A, B],
  });
});

test("a job that cannot be read is listed with no recipients", () => {
  const job = summary({ data: { version: 4 } });
  expect(failedMail(job)).toMatchObject({ code: "unknown-version", to: [], unconfirmed: [] });
  expect(pendingMail(job, "waiting")).toMatchObject({ messageId: undefined, to: [], attempts: 0 });
});
