import type { Rejection } from "../errors";
import { withClassification } from "../reply/rejection";
import type { JobSummary } from "./backend/backend";
import { progressOf } from "./progress";
import {
  storedJobError,
  UNKNOWN_VERSION_REASON,
  type Progress,
  type StoredJob,
} from "./stored-job";

/** A parked mail. Nothing sends it again but `retry` and `retryAll`. */
export interface FailedMail {
  readonly id: string;
  readonly messageId: string | undefined;
  /** A `DeliveryError`'s code, or `expired`, `unknown-version`, `damaged` or `stalled`. */
  readonly code: string;
  /** The cause, with the server's reply. */
  readonly message: string;
  /** Everyone whom it was addressed to. */
  readonly to: readonly string[];
  readonly accepted: readonly string[];
  readonly rejected: readonly Rejection[];
  /** Those who may have it. `retry` could give them a second copy. */
  readonly unconfirmed: readonly string[];
  readonly failedAt: Date;
}

/** A mail that is still to be sent. */
export interface PendingMail extends Omit<FailedMail, "code" | "message" | "failedAt"> {
  readonly state: "waiting" | "delayed" | "active";
  readonly attempts: number;
  /** Why the last attempt failed. Absent before the first. */
  readonly lastError?: { readonly code: string; readonly message: string } | undefined;
  /** When the mail is due again. Absent before the first attempt, and during one. */
  readonly nextAttemptAt?: Date | undefined;
}

/** A mail in the queue. */
export type QueuedMail = PendingMail | (FailedMail & { readonly state: "failed" });

/** The fields that pending and parked mail share. They are empty for a job that cannot be read. */
function commonFields(
  { id, data }: JobSummary,
  progress: Progress | undefined,
): Omit<PendingMail, "state" | "attempts"> {
  const stored = progress && (data as StoredJob);
  return {
    id,
    messageId: stored?.messageId,
    to: stored?.envelope.to ?? [],
    accepted: progress?.accepted ?? [],
    rejected: progress?.rejected.map(withClassification) ?? [],
    unconfirmed: progress?.unconfirmed ?? [],
  };
}

/** Undefined for a job that this release cannot read. */
function readProgress({ data, progress }: JobSummary): Progress | undefined {
  return storedJobError(data) ? undefined : progressOf(data as StoredJob, progress);
}

/** @internal */
export function pendingMail(summary: JobSummary, state: PendingMail["state"]): PendingMail {
  const progress = readProgress(summary);
  const mail = { state, ...commonFields(summary, progress), attempts: progress?.attempts ?? 0 };
  if (!progress?.error) return mail;
  if (state === "active") return { ...mail, lastError: progress.error };
  const nextAttemptAt = new Date(summary.delayedUntil ?? progress.dueAt ?? Date.now());
  return { ...mail, lastError: progress.error, nextAttemptAt };
}

/** @internal Whether the mail's `expiresInMs` has passed, and still applies. */
export function hasExpired(summary: JobSummary): boolean {
  const progress = readProgress(summary);
  if (!progress || progress.isExpiryLifted) return false;
  return Date.now() >= ((summary.data as StoredJob).expiresAt ?? Infinity);
}

/** @internal */
export function failedMail(summary: JobSummary): FailedMail {
  const progress = readProgress(summary);
  const reason = summary.failedReason ?? "";
  const versionError = reason.startsWith(UNKNOWN_VERSION_REASON)
    ? { code: "unknown-version", message: reason }
    : undefined;
  // If no worker parked the job, BullMQ failed it for losing too many workers. One of them may have
  // died in the middle of a send, so those who are owed the mail may have it.
  const isStalled = progress !== undefined && progress.parkedAt === undefined && !versionError;
  const error = isStalled
    ? undefined
    : (storedJobError(summary.data) ?? versionError ?? progress?.error);
  const { code, message } = error ?? { code: "stalled", message: reason };
  const { id, messageId, ...recipients } = commonFields(summary, progress);
  return {
    id,
    messageId,
    code,
    message,
    ...recipients,
    ...(isStalled && { unconfirmed: [...progress.unconfirmed, ...progress.owed] }),
    failedAt: new Date(summary.finishedOn ?? Date.now()),
  };
}
