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
  return { state, ...commonFields(summary, progress), attempts: progress?.attempts ?? 0 };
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
