import { isUtf8 } from "node:buffer";
import type { Dsn, Envelope } from "../compose/composed-mail";
import type { Rejection } from "../errors";

/** Every later release must read this version and those before it: docs/reference/queue.md describes them. */
export const FORMAT_VERSION = 3;

/** A job's data. It needs no template, file or data, and holds no credentials. */
export interface StoredJob {
  readonly version: 1 | 2 | typeof FORMAT_VERSION;
  readonly messageId: string;
  readonly envelope: Envelope;
  readonly dsn?: Dsn | undefined;
  /** In milliseconds since 1970. */
  readonly expiresAt?: number | undefined;
  /** The whole mail, unsigned: as text, or in version 3 as base64. */
  readonly raw: string;
  /**
   * Only in version 1. Later versions have it as the job's progress, so that no attempt rewrites the
   * mail.
   */
  readonly progress?: Progress;
}

/** What has become of each recipient. */
export interface Progress {
  readonly owed: readonly string[];
  readonly accepted: readonly string[];
  /** The last reply for each recipient who was refused or deferred. */
  readonly rejected: readonly Rejection[];
  readonly unconfirmed: readonly string[];
  /** Attempts since the mail was enqueued or retried. */
  readonly attempts: number;
  readonly error?: { readonly code: string; readonly message: string } | undefined;
  /** BullMQ's `attemptsMade` when the mail was parked: a count, not a time. See `wasRetried`. */
  readonly parkedAt?: number | undefined;
  /** BullMQ's `stalledCounter`, its count of lost workers, when the mail was parked. */
  readonly stalls?: number | undefined;
  /** When the mail was last due, or will be, after a deferral or a retry. */
  readonly dueAt?: number | undefined;
  /** Whether the mail was retried after it had expired, so that `expiresAt` no longer applies. */
  readonly isExpiryLifted?: boolean | undefined;
}

/** BullMQ's priorities. Jobs of version 1 have none, so BullMQ serves them before all of these. */
export const PRIORITIES = { high: 1, normal: 2, low: 3 } as const;

/**
 * A mail's bytes in the oldest version that keeps them all. JSON holds only Unicode text, and
 * PostgreSQL's holds no NUL. Other bytes need base64, which a worker of version 2 would send
 * without decoding. They therefore get version 3, which such a worker parks unchanged.
 */
export function storedContent(bytes: Buffer): Pick<StoredJob, "version" | "raw"> {
  return isUtf8(bytes) && !bytes.includes(0)
    ? { version: 2, raw: bytes.toString() }
    : { version: 3, raw: bytes.toString("base64") };
}

/** The mail that a job holds. */
export function contentOf({ version, raw }: StoredJob): string | Buffer {
  return version === 3 ? Buffer.from(raw, "base64") : raw;
}

/**
 * How the reason begins when a worker parks a version that it does not know. That worker leaves the
 * job unchanged, so these words are the only record that a later release finds. Never change them.
 */
export const UNKNOWN_VERSION_REASON = "The job has format version";

/** Why this release cannot send a job, or undefined if it can. */
export function storedJobError(data: unknown): { code: string; message: string } | undefined {
  const { version, envelope, raw } = (data ?? {}) as Partial<Record<keyof StoredJob, unknown>>;
  if (version !== 1 && version !== 2 && version !== FORMAT_VERSION) {
    const message = `${UNKNOWN_VERSION_REASON} ${JSON.stringify(version)}, and this release reads up to ${FORMAT_VERSION}. Upgrade the workers, then retry it.`;
    return { code: "unknown-version", message };
  }
  const isComplete =
    typeof raw === "string" && Array.isArray((envelope as Partial<Envelope> | undefined)?.to);
  if (isComplete) return undefined;
  const message = "The job has no envelope or no content. Enqueue the mail again.";
  return { code: "damaged", message };
}

/** A server's reply may hold a NUL or a lone surrogate, which PostgreSQL's JSON refuses. */
export function serializeProgress(progress: Progress): string {
  return JSON.stringify(progress, (_, value: unknown) =>
    typeof value === "string" ? value.replaceAll("\0", " ").toWellFormed() : value,
  );
}
