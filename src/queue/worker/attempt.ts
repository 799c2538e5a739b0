import type { Job } from "bullmq";
import { onAbort } from "../../base/abort";
import { DeliveryError } from "../../errors";
import { retryDelay } from "../../base/backoff";
import { afterAttempt, expired, isDelivered, progressOf, reopened } from "../progress";
import type { QueueSettings } from "../settings";
import { contentOf, storedJobError, type Progress, type StoredJob } from "../stored-job";
import { MAX_TIMER_MS } from "../../base/limits";

/** The result of one attempt at a job, and the state that the job moves to. */
export interface AttemptOutcome {
  readonly next: "done" | "parked" | "delayed" | "waiting";
  /** Undefined for a job that must stay unchanged. */
  readonly progress: Progress | undefined;
  /** For BullMQ's event log, which outlives the job. So it holds no address and no reply. */
  readonly reason: string;
  readonly delayMs: number;
  /** Whether a server was offered the mail, so that it counts against the rate limit. */
  readonly wasOffered: boolean;
}

/** An API's Retry-After is followed for up to a day, which covers a daily quota. */
const MAX_RETRY_AFTER_MS = 86_400_000;

/** The errors that can end a send before any server was offered the mail. */
const SESSION_ERROR_CODES = ["connection", "timeout", "tls", "auth", "closed"];

/**
 * Sends a job's mail to the recipients who are still owed it. `closing` aborts a send that has not
 * yet given the server its data.
 */
export async function attempt(
  job: Job<StoredJob>,
  settings: QueueSettings,
  closing: AbortSignal,
): Promise<AttemptOutcome> {
  const unreadable = storedJobError(job.data);
  if (unreadable)
    return {
      next: "parked",
      progress: undefined,
      reason: unreadable.message,
      delayMs: 0,
      wasOffered: false,
    };

  let progress = progressOf(job.data, job.progress);
  if (wasRetried(job, progress)) progress = reopened(progress);
  const expiresAt = progress.isExpiryLifted ? Infinity : (job.data.expiresAt ?? Infinity);
  let wasOffered = false;
  let wasAborted = false;
  let retryAfterMs = 0;
  // If the saved progress is already final, a worker died after saving it and before moving the
  // job. Nothing is sent then, and only the move is left.
  const isOpen = progress.parkedAt === undefined && progress.owed.length > 0;
  if (isOpen && Date.now() < expiresAt) {
    const result = await send(job.data, progress, settings, closing, expiresAt);
    if (result) {
      wasOffered = !("error" in result && failedBeforeOffer(result.error));
      if ("error" in result && result.error instanceof DeliveryError)
        retryAfterMs = Math.min(result.error.retryAfterMs ?? 0, MAX_RETRY_AFTER_MS);
      progress = afterAttempt(progress, result);
    } else {
      wasAborted = true;
    }
  }

  const outcome = (next: AttemptOutcome["next"], last: Progress, delayMs = 0): AttemptOutcome => ({
    next,
    progress: last,
    reason: `The mail has the error "${last.error?.code}". Its progress has the details.`,
    delayMs,
    wasOffered,
  });
  const parked = (last: Progress): AttemptOutcome =>
    outcome("parked", { ...last, parkedAt: job.attemptsMade, stalls: job.stalledCounter });
  if (isDelivered(progress)) return outcome("done", progress);
  if (!isOpen || progress.owed.length === 0) return parked(progress);
  if (Date.now() >= expiresAt) return parked(expired(progress));
  if (wasAborted) return outcome("waiting", progress);
  if (progress.attempts >= settings.retry.attempts) return parked(progress);
  const backoffMs = Math.max(retryDelay(settings.retry, progress.attempts), retryAfterMs);
  const delayMs = Math.ceil(Math.min(backoffMs, expiresAt - Date.now()));
  return outcome("delayed", { ...progress, dueAt: Date.now() + delayMs }, delayMs);
}

/**
 * A job whose progress says "parked" reaches a worker in two ways. Either someone retried it, and
 * it must be sent again. Or its worker died between saving that progress and moving the job, and it
 * must not be sent. BullMQ's counters tell the two apart.
 */
function wasRetried(
  { attemptsMade, stalledCounter, stacktrace }: Job,
  { parkedAt, stalls }: Progress,
): boolean {
  if (parkedAt === undefined) return false;
  // BullMQ counts an attempt when it moves a job to "failed", so that move was completed.
  if (attemptsMade !== parkedAt) return true;
  // A retry may also reset the count of attempts. But only a dead worker adds a stall.
  if (stalls !== undefined) return stalls === stalledCounter;
  // Older progress has no count of stalls. There, a stack trace shows that the move was completed.
  return parkedAt === 0 && Boolean(stacktrace?.length);
}

function failedBeforeOffer(error: unknown): boolean {
  return (
    error instanceof DeliveryError &&
    SESSION_ERROR_CODES.includes(error.code) &&
    error.rejected.every(({ code }) => code === 0)
  );
}

/** Resolves to undefined if closing or expiry aborted the send before anyone got the mail. */
async function send(
  stored: StoredJob,
  { owed }: Progress,
  { sender }: QueueSettings,
  closing: AbortSignal,
  expiresAt: number,
): Promise<{ accepted: string[] } | { error: unknown } | undefined> {
  const { envelope, dsn } = stored;
  const controller = new AbortController();
  const { signal } = controller;
  const abort = (): void => controller.abort();
  const leftMs = expiresAt - Date.now();
  const timer = leftMs < MAX_TIMER_MS ? setTimeout(abort, leftMs + 1) : undefined;
  const stopListening = onAbort(closing, abort);
  try {
    return await sender.sendRaw({ from: envelope.from, to: owed, dsn }, contentOf(stored), {
      signal,
      abortAfterData: false,
    });
  } catch (error) {
    return signal.aborted && error === signal.reason ? undefined : { error };
  } finally {
    clearTimeout(timer);
    stopListening();
  }
}
