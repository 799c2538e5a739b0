import { DeliveryError, MailError, reasonOf, type Rejection } from "../errors";
import type { Progress, StoredJob } from "./stored-job";

// The errors that are about the mail itself. Any other, such as a wrong password, is about the
// worker: an operator can repair that, so the mail is tried again.
const FINAL_CODES = ["rejected", "too-large", "unsupported", "invalid-message"];

/**
 * Reads a job's progress. Version 2 keeps it in BullMQ's progress field, which is 0 until it is
 * set. Version 1 keeps it in the job's data.
 */
export function progressOf({ progress, envelope }: StoredJob, jobProgress: unknown): Progress {
  const saved = Object(jobProgress) as Partial<Progress>;
  if (saved.owed) return saved as Progress;
  const first = { owed: envelope.to, accepted: [], rejected: [], unconfirmed: [], attempts: 0 };
  // A retry notes its fields even on a job that has no progress there.
  return { ...first, ...saved, ...progress };
}

/** After `retry`: everyone who is not known to have the mail is owed it again. */
export function reopened({
  owed,
  accepted,
  rejected,
  unconfirmed,
  error,
  isExpiryLifted,
}: Progress): Progress {
  const again = new Set([...owed, ...rejected.map(({ address }) => address), ...unconfirmed]);
  return {
    owed: [...again],
    accepted,
    rejected: [],
    unconfirmed: [],
    attempts: 0,
    isExpiryLifted: error?.code === "expired" || isExpiryLifted,
  };
}

/** The progress of a mail whose `expiresInMs` has passed. */
export function expired(progress: Progress): Progress {
  const last = progress.error ? ` The last attempt gave: ${progress.error.message}` : "";
  return {
    ...progress,
    error: { code: "expired", message: `The mail was not sent within its expiresInMs.${last}` },
  };
}

export function isDelivered({ owed, rejected, unconfirmed }: Progress): boolean {
  return owed.length + rejected.length + unconfirmed.length === 0;
}

/** The progress after a send to those who were owed the mail. */
export function afterAttempt(
  before: Progress,
  result: { accepted: string[] } | { error: unknown },
): Progress {
  const tried = new Set(before.owed);
  const settled = before.rejected.filter(({ address }) => !tried.has(address));
  const { owed, accepted, rejected, unconfirmed, error } =
    "error" in result
      ? changeAfterFailure(result.error, tried)
      : changeAfterSuccess(result.accepted, settled);
  return {
    ...before,
    attempts: before.attempts + 1,
    owed,
    accepted: [...before.accepted, ...accepted],
    rejected: [...settled, ...rejected],
    unconfirmed: [...before.unconfirmed, ...unconfirmed],
    // An earlier `outcome-unknown` stays the error, because an operator must see it before
    // retrying.
    error: before.unconfirmed.length > 0 ? before.error : error,
  };
}

/** What one attempt changed. */
type Change = Pick<Progress, "owed" | "accepted" | "rejected" | "unconfirmed" | "error">;

/** The mail still ends as `partial` if an earlier attempt was refused for someone. */
function changeAfterSuccess(
  accepted: readonly string[],
  refusedBefore: readonly Rejection[],
): Change {
  const refusals = refusedBefore
    .map(({ address, response }) => `${address}: ${response}`)
    .join("; ");
  const error = refusals
    ? { code: "partial", message: `The mail was refused for ${refusals}` }
    : undefined;
  return { owed: [], accepted, rejected: [], unconfirmed: [], error };
}

function changeAfterFailure(failure: unknown, tried: ReadonlySet<string>): Change {
  const code = failure instanceof MailError ? failure.code : "outcome-unknown";
  const error = { code, message: reasonOf(failure) };
  const {
    accepted = [],
    rejected = [],
    unconfirmed = code === "outcome-unknown" ? [...tried] : [],
    retryable = false,
  } = failure instanceof DeliveryError ? failure : {};
  const mayHaveArrived = accepted.length + unconfirmed.length > 0;
  // Code 0 means that the recipient got no reply. If the mail reached nobody, as when the
  // connection failed, such entries say nothing about the recipients and are left out.
  const answered = mayHaveArrived ? rejected : rejected.filter((one) => one.code !== 0);
  const replies = new Map(answered.map((rejection) => [rejection.address, rejection]));
  const change = { accepted, rejected: [...replies.values()], unconfirmed, error };

  // The error lists every recipient if the mail may have reached someone, or if `redirectTo` put
  // other addresses in the envelope. Its list then decides who is still owed the mail.
  const accountsForAll = mayHaveArrived || answered.some(({ address }) => !tried.has(address));
  if (accountsForAll)
    return {
      ...change,
      owed: rejected.filter((one) => one.code < 500).map(({ address }) => address),
    };
  if (retryable || !FINAL_CODES.includes(code))
    return {
      ...change,
      owed: [...tried].filter((address) => (replies.get(address)?.code ?? 0) < 500),
    };

  // The error is final, as with `too-large`, so it also rejects those who got no reply.
  const response = answered[0]?.response ?? error.message;
  const reason = code === "too-large" ? code : "other";
  const unanswered = [...tried]
    .filter((address) => !replies.has(address))
    .map((address): Rejection => ({
      address,
      code: 0,
      response,
      stage: "local",
      reason,
      suppress: false,
    }));
  return { ...change, owed: [], rejected: [...change.rejected, ...unanswered] };
}
