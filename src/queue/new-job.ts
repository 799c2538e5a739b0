import { createHash, randomUUID } from "node:crypto";
import type { JobsOptions } from "bullmq";
import { WrittenMail, type Warning } from "../compose/composed-mail";
import { ConfigError, DeliveryError, messageError } from "../errors";
import { CALL_OPTIONS, checkCallOptions } from "../base/options";
import { describeValue } from "../base/sanitize";
import { wholeNumber, type QueueSettings } from "./settings";
import { PRIORITIES, storedContent, type StoredJob } from "./stored-job";

/** How one mail is enqueued. */
export interface EnqueueOptions {
  /**
   * Any string. While it is remembered, a mail with the same key is not stored again, even after
   * delivery.
   */
  readonly key?: string | undefined;
  /** Holds the mail back this long. Its Date header is still the time of the call. */
  readonly delayMs?: number | undefined;
  /** Which waiting mail goes first. Default `normal`. */
  readonly priority?: "high" | "normal" | "low" | undefined;
  /** A mail that is not sent this long after the call is parked as `expired`. It must exceed `delayMs`. */
  readonly expiresInMs?: number | undefined;
}

// Longer than the store waits for any write. After that wait, it destroys the connection.
const RESEND_WINDOW_MS = 120_000;

/**
 * @internal Makes a job of the mail that `write` gives. DKIM and the staging guard are left to the
 * worker's sender, so that each is applied once.
 */
export async function newJob(
  settings: QueueSettings,
  write: () => Promise<WrittenMail>,
  given: EnqueueOptions,
): Promise<{
  stored: StoredJob;
  options: JobsOptions & { jobId: string };
  warnings: readonly Warning[];
}> {
  checkCallOptions(given, CALL_OPTIONS.enqueue);
  const options = optionsFor(given, settings);
  const expiresAt = expiryOf(given);
  const { maxBytes } = settings;
  const mail = await write();
  try {
    if (mail.size > maxBytes) {
      const hint = "Send a link in place of large files, send it directly, or raise maxBytes.";
      throw new DeliveryError(
        "too-large",
        `The mail has ${mail.size} bytes, and the queue takes ${maxBytes}. ${hint}`,
      );
    }
    const { envelope, dsn, warnings } = mail;
    // Ready-made mail may have a NUL even here, which PostgreSQL would refuse.
    const messageId = mail.messageId.replaceAll("\0", "");
    const { version, raw } = storedContent(await mail.toBuffer());
    return {
      stored: { version, messageId, envelope, dsn, expiresAt, raw },
      options,
      warnings,
    };
  } finally {
    WrittenMail.contentOf(mail).release?.();
  }
}

/**
 * @internal Throws if the data, which the mail does not use, is a set of options for `enqueue`. To
 * `send`, a `key` may be mere data, and gives only a warning. Here it would mean a second copy.
 */
export function assertNotOptions(data: unknown, mail: WrittenMail): void {
  if (!mail.warnings.some(({ code }) => code === "options-as-data")) return;
  const { key = "", priority = "normal", expiresInMs = 0, ...rest } = data as EnqueueOptions;
  const areOptions =
    typeof key === "string" &&
    Object.hasOwn(PRIORITIES, priority) &&
    typeof expiresInMs === "number" &&
    Object.keys(rest).length === 0;
  if (!areOptions) return;
  WrittenMail.contentOf(mail).release?.();
  throw messageError(
    "data",
    "These are options, which come after the data: pass undefined first, as in enqueue(message, undefined, options).",
  );
}

function expiryOf({ expiresInMs, delayMs = 0 }: EnqueueOptions): number | undefined {
  if (expiresInMs === undefined) return undefined;
  const lifetime = milliseconds("expiresInMs", expiresInMs, 1);
  if (lifetime > delayMs) return Date.now() + lifetime;
  throw new ConfigError(
    "expiresInMs",
    `the mail would expire before it is due. Both times count from now, so make it more than delayMs (${delayMs}).`,
  );
}

function optionsFor(
  { key, delayMs = 0, priority = "normal" }: EnqueueOptions,
  { keyTtlMs, backend }: QueueSettings,
): JobsOptions & { jobId: string } {
  if (key !== undefined && typeof key !== "string")
    throw new ConfigError("key", `expected a string, got ${describeValue(key)}.`);
  if (!Object.hasOwn(PRIORITIES, priority))
    throw new ConfigError(
      "priority",
      `expected "high", "normal" or "low", got ${describeValue(priority)}.`,
    );
  const delay = milliseconds("delayMs", delayMs, 0);
  const jobId = randomUUID();
  const options = { jobId, delay, priority: PRIORITIES[priority] };
  // An app's Redis client repeats a command whose answer was lost. By then the job may be delivered
  // and gone, and would be added again. So the job's own id serves as its key for a while.
  if (key === undefined)
    return backend.mayResend
      ? { ...options, deduplication: { id: jobId, ttl: RESEND_WINDOW_MS } }
      : options;
  // UTF-8 would give "\ud800" and "\ud801" the same bytes, so the key is hashed as UTF-16.
  const id = createHash("sha256").update(key, "utf16le").digest("base64url");
  return { ...options, deduplication: { id, ttl: delay + keyTtlMs } };
}

function milliseconds(field: string, value: unknown, min: number): number {
  return wholeNumber(field, typeof value === "number" ? Math.ceil(value) : value, min);
}
