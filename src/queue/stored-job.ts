import type { Dsn, Envelope } from "../compose/composed-mail";
import type { Rejection } from "../errors";

/** Every later release must read this version too: docs/queue.md describes it. */
export const FORMAT_VERSION = 1;

/** A mail in Redis. It needs no template, file or data, and holds no credentials. */
export interface StoredJob {
  readonly version: typeof FORMAT_VERSION;
  readonly messageId: string;
  readonly envelope: Envelope;
  readonly dsn?: Dsn | undefined;
  /** The whole mail, unsigned. Composed mail is always valid UTF-8. "" once it is delivered. */
  readonly raw: string;
  /** Absent before the first attempt. */
  readonly progress?: Progress;
}

/** What has become of each recipient. */
export interface Progress {
  readonly owed: readonly string[];
  readonly accepted: readonly string[];
  /** The last reply for each who is refused or still owed. */
  readonly rejected: readonly Rejection[];
  readonly unconfirmed: readonly string[];
  /** Attempts since the mail was enqueued or retried. */
  readonly attempts: number;
  readonly error?: { readonly code: string; readonly message: string } | undefined;
  /** BullMQ's count of failures when the mail was parked. A higher one shows that someone asked for a retry. */
  readonly parkedAt?: number | undefined;
}

/** Why this release cannot send a job, or undefined if it can. */
export function faultOf(data: unknown): { code: string; message: string } | undefined {
  const { version, envelope, raw } = (data ?? {}) as Partial<Record<keyof StoredJob, unknown>>;
  if (version !== FORMAT_VERSION) {
    const message = `The job has format version ${JSON.stringify(version)}, and this release reads ${FORMAT_VERSION}. Upgrade the workers, then retry it.`;
    return { code: "unknown-version", message };
  }
  const isWhole =
    typeof raw === "string" && Array.isArray((envelope as Partial<Envelope> | undefined)?.to);
  return isWhole
    ? undefined
    : {
        code: "damaged",
        message: "The job has no envelope or no content. Enqueue the mail again.",
      };
}
