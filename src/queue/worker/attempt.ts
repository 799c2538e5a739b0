import type { Job } from "bullmq";
import { onAbort } from "../../base/abort";
import { DeliveryError } from "../../errors";
import { retryDelay } from "../../base/backoff";
import { afterAttempt, expired, isDelivered, progressOf, reopened } from "../progress";
import type { QueueSettings } from "../settings";
import { storedJobError, type Progress, type StoredJob } from "../stored-job";
import { MAX_TIMER_MS } from "../../base/limits";

/** What a worker's turn with a job came to, and where the job goes next. */
export interface AttemptOutcome {
  readonly next: "done" | "parked" | "delayed" | "waiting";
  /** Undefined for a job that must stay unchanged. */
  readonly progress: Progress | undefined;
  readonly reason: string;
  readonly delayMs: number;
  /** Whether a server was offered the mail, so that it counts against the rate limit. */
  readonly wasOffered: boolean;
}

const SESSION_ERROR_CODES = ["connection", "timeout", "tls", "auth", "closed"];

/** Sends a job's mail to those who are owed it. `closing` calls off a send that has not given the server its data. */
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
  const { expiresAt = Infinity } = progress.isExpiryLifted ? {} : job.data;
  let wasOffered = false;
  let wasAborted = false;
  // Otherwise a worker died after it wrote the outcome, and only the last step is left.
  const isOpen = progress.parkedAt === undefined && progress.owed.length > 0;
  if (isOpen && Date.now() < expiresAt) {
    const result = await send(job.data, progress, settings, closing, expiresAt);
    wasAborted = result === undefined;
    wasOffered = result !== undefined && !("error" in result && failedBeforeOffer(result.error));
    if (result) progress = afterAttempt(progress, result);
  }

  const outcome = (next: AttemptOutcome["next"], last: Progress, delayMs = 0): AttemptOutcome => ({
    next,
    progress: last,
    reason: last.error?.message ?? "",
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
  return outcome(
    "delayed",
    progress,
    Math.ceil(Math.min(retryDelay(settings.retry, progress.attempts), expiresAt - Date.now())),
  );
}

/** A parked job comes back when someone retries it, which may reset its count, or when its worker died before the last step. */
function wasRetried(
  { attemptsMade, stalledCounter, stacktrace }: Job,
  { parkedAt, stalls }: Progress,
): boolean {
  if (parkedAt === undefined) return false;
  if (attemptsMade !== parkedAt) return true;
  return stalls === undefined
    ? parkedAt === 0 && Boolean(stacktrace?.length)
    : stalls === stalledCounter;
}

function failedBeforeOffer(error: unknown): boolean {
  return (
    error instanceof DeliveryError &&
    SESSION_ERROR_CODES.includes(error.code) &&
    error.rejected.every(({ code }) => code === 0)
  );
}

/** Undefined if it was called off before anyone got the mail. */
async function send(
  { envelope, dsn, raw }: StoredJob,
  { owed }: Progress,
  { sender }: QueueSettings,
  closing: AbortSignal,
  expiresAt: number,
): Promise<{ accepted: string[] } | { error: unknown } | undefined> {
  const controller = new AbortController();
  const { signal } = controller;
  const abort = (): void => controller.abort();
  const leftMs = expiresAt - Date.now();
  const timer = leftMs < MAX_TIMER_MS ? setTimeout(abort, leftMs + 1) : undefined;
  const stopListening = onAbort(closing, abort);
  try {
    return await sender.sendRaw({ from: envelope.from, to: owed, dsn }, raw, {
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
