import { ConfigError, reasonOf } from "../errors";
import { RATE_LIMIT } from "../base/copies";
import { describeValue } from "../base/sanitize";
import { checkOptions } from "../base/options";
import { Sender } from "../sender/sender";
import type { RateLimit, RetrySettings } from "../sender/settings/settings";
import type { Backend } from "./backend/backend";
import { PostgresBackend } from "./backend/postgres";
import { RedisBackend } from "./backend/redis";
import type { FailedMail } from "./status";
import { safeCallback, warnProcess } from "../base/warn";

/** What a `MailQueue` takes. */
export interface MailQueueOptions {
  /** Gives the default From on enqueue, and sends in a worker. The queue does not close it. */
  readonly sender: Sender;
  /**
   * A `redis:` or `postgres:` URL, or Redis as BullMQ takes it: ioredis options, `{ url }`, or a
   * client.
   */
  readonly connection: object | string;
  /** Default `postwright`. */
  readonly name?: string | undefined;
  /** The largest mail, as it goes on the wire. Default 25 MB. */
  readonly maxBytes?: number | undefined;
  /** How long a `key` is remembered. Default one day. */
  readonly keyTtlMs?: number | undefined;
  /** Mails begun by all workers together. By default the sender's. */
  readonly rateLimit?: RateLimit | undefined;
  /** For deferrals. Default 40 attempts, from 5 seconds up to an hour apart: about a day. */
  readonly retry?: RetrySettings | undefined;
  /**
   * Called when a worker has an error with Redis or PostgreSQL. The worker keeps trying. By default
   * a process warning, at most once a minute.
   */
  readonly onError?: ((error: Error) => void) | undefined;
  /** Called in the worker that parks a mail. */
  readonly onParked?: ((mail: FailedMail) => unknown) | undefined;
}

/** @internal Where a queue is kept. */
export interface QueueLocation {
  readonly backend: Backend;
  readonly name: string;
}

/** @internal */
export interface QueueSettings extends QueueLocation {
  readonly sender: Sender;
  readonly maxBytes: number;
  readonly keyTtlMs: number;
  readonly rateLimit: RateLimit | undefined;
  readonly retry: Required<RetrySettings>;
  readonly onError: (error: Error) => void;
  readonly onParked: (mail: FailedMail) => void;
}

/** @internal Throws a ConfigError unless `value` is a whole number of at least `min`. */
export function wholeNumber(field: string, value: unknown, min: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= min) return value as number;
  throw new ConfigError(field, `expected a whole number from ${min}, got ${describeValue(value)}.`);
}

/** @internal */
export function readSettings(options: MailQueueOptions): QueueSettings {
  checkOptions("options", options, [
    "sender",
    "connection",
    "name",
    "maxBytes",
    "keyTtlMs",
    "rateLimit",
    "retry",
    "onError",
    "onParked",
  ]);
  const {
    sender,
    maxBytes = 25e6,
    keyTtlMs = 86_400_000,
    retry = {},
    onError = warnRarely(),
    onParked = () => undefined,
  } = options;
  if (!(sender instanceof Sender))
    throw new ConfigError("sender", `expected a Sender, got ${describeValue(sender)}.`);
  checkOptions("retry", retry, ["attempts", "minDelayMs", "maxDelayMs"]);
  const { attempts = 40, minDelayMs = 5_000, maxDelayMs = Math.max(3_600_000, minDelayMs) } = retry;
  const { rateLimit = sender[RATE_LIMIT] } = options;
  return {
    sender,
    maxBytes: wholeNumber("maxBytes", maxBytes, 1),
    keyTtlMs: wholeNumber("keyTtlMs", keyTtlMs, 1),
    rateLimit: rateLimit && {
      messages: wholeNumber("rateLimit.messages", rateLimit.messages, 1),
      perMs: wholeNumber("rateLimit.perMs", Math.ceil(rateLimit.perMs), 1),
    },
    retry: {
      attempts: wholeNumber("retry.attempts", attempts, 1),
      minDelayMs: wholeNumber("retry.minDelayMs", minDelayMs, 0),
      maxDelayMs: wholeNumber("retry.maxDelayMs", maxDelayMs, 0),
    },
    onError: readCallback("onError", onError),
    onParked: readCallback("onParked", onParked),
    ...readLocation(options.connection, options.name),
  };
}

/** @internal */
export function readLocation(connection: unknown, name: unknown = "postwright"): QueueLocation {
  if (typeof name !== "string" || !/^[^:]+$/.test(name))
    throw new ConfigError("name", 'expected a name with no ":".');
  const backend = backendFor(connection instanceof URL ? connection.href : connection, name);
  return { backend, name };
}

function backendFor(given: unknown, name: string): Backend {
  if (typeof given === "string" && /^postgres(?:ql)?:\/\//.test(given))
    return new PostgresBackend(given, name);
  const connection =
    typeof given === "string" && /^rediss?:\/\//.test(given) ? { url: given } : given;
  if (
    typeof connection !== "object" ||
    connection === null ||
    ("url" in connection && !connection.url && !("host" in connection))
  )
    throw new ConfigError(
      "connection",
      "expected a redis: or postgres: URL, Redis options or a Redis client. Is its environment variable set?",
    );
  if ("connectionString" in connection || "idleCount" in connection)
    throw new ConfigError("connection", "for PostgreSQL, give its postgres: URL as a string.");
  return new RedisBackend(connection, name);
}

/** A callback that throws must not stop a worker. */
function readCallback<T>(name: string, callback: (value: T) => unknown): (value: T) => void {
  if (typeof callback !== "function")
    throw new ConfigError(name, `expected a function, got ${describeValue(callback)}.`);
  return safeCallback(name, callback);
}

function warnRarely(): (error: Error) => void {
  let last = -Infinity;
  return (error) => {
    if (performance.now() - last < 60_000) return;
    last = performance.now();
    warnProcess(
      `The mail worker has trouble with its server, and keeps trying: ${reasonOf(error)}`,
    );
  };
}
