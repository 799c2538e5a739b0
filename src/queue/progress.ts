import { DeliveryError, MailError, reasonOf, type Rejection } from "../errors";
import type { Progress, StoredJob } from "./stored-job";

// A worker's own faults, such as a wrong password, are mended by an operator and not by giving up on the mail.
const FINAL_CODES = ["rejected", "too-large", "unsupported", "invalid-message"];

/** `apart` is the job's own progress field, which is 0 until it is set. */
export function progressOf({ progress, envelope }: StoredJob, jobProgress: unknown): Progress {
  const kept =
    typeof jobProgress === "object" && jobProgress !== null && "owed" in jobProgress
      ? (jobProgress as Progress)
      : progress;
  return kept ?? { owed: envelope.to, accepted: [], rejected: [], unconfirmed: [], attempts: 0 };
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
    // That someone may have the mail is what an operator must hear of first.
    error: before.unconfirmed.length > 0 ? before.error : error,
  };
}

/** What one attempt came to. */
type Change = Pick<Progress, "owed" | "accepted" | "rejected" | "unconfirmed" | "error">;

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
  // An attempt that reached nobody leaves no entry for a recipient who had no reply.
  const answered = mayHaveArrived ? rejected : rejected.filter((one) => one.code !== 0);
  const replies = new Map(answered.map((rejection) => [rejection.address, rejection]));
  const change = { accepted, rejected: [...replies.values()], unconfirmed, error };

  // A staging guard may have sent to others than those owed. From then on, those others are the ones owed.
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
