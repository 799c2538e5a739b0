import type { Rejection } from "../errors";
import { withClassification } from "../reply/rejection";
import type { JobSummary } from "./backend/backend";
import { progressOf } from "./progress";
import { storedJobError, type StoredJob } from "./stored-job";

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

function read({
  id,
  data,
  progress: apart,
}: JobSummary): Omit<PendingMail, "state"> & {
  progress?: ReturnType<typeof progressOf> | undefined;
} {
  const stored = storedJobError(data) ? undefined : (data as StoredJob);
  const progress = stored && progressOf(stored, apart);
  return {
    id,
    messageId: stored?.messageId,
    to: stored?.envelope.to ?? [],
    accepted: progress?.accepted ?? [],
    rejected: progress?.rejected.map(withClassification) ?? [],
    unconfirmed: progress?.unconfirmed ?? [],
    attempts: progress?.attempts ?? 0,
    progress,
  };
}

/** @internal */
export function pendingMail(summary: JobSummary, state: PendingMail["state"]): PendingMail {
  const { id, messageId, to, accepted, rejected, unconfirmed, attempts } = read(summary);
  return { state, id, messageId, to, accepted, rejected, unconfirmed, attempts };
}

/** @internal */
export function failedMail(summary: JobSummary): FailedMail {
  const { id, messageId, to, accepted, rejected, unconfirmed, progress } = read(summary);
  // A job that BullMQ failed by itself has lost its workers, perhaps in the middle of a send.
  const isStalled = progress !== undefined && progress.parkedAt === undefined;
  const { code, message } = storedJobError(summary.data) ??
    (isStalled ? undefined : progress?.error) ?? {
      code: "stalled",
      message: summary.failedReason ?? "",
    };
  return {
    id,
    messageId,
    code,
    message,
    to,
    accepted,
    rejected,
    unconfirmed: isStalled ? [...unconfirmed, ...progress.owed] : unconfirmed,
    failedAt: new Date(summary.finishedOn ?? Date.now()),
  };
}
