import type { BackendFactory, IQueueBackend, QueueBaseOptions } from "bullmq";

/** What BullMQ's `Queue` or `Worker` needs to connect. */
export interface ConnectionOptions {
  readonly options: QueueBaseOptions;
  readonly factory: BackendFactory;
  /** Closes the connections that were opened with these options, and stops them reconnecting. */
  destroy(): void;
}

/** A job without the bytes of its mail. */
export interface JobSummary {
  readonly id: string;
  readonly data: unknown;
  readonly progress: unknown;
  readonly failedReason: string | undefined;
  readonly finishedOn: number | undefined;
}

/**
 * What differs between Redis and PostgreSQL: how to connect, and the few steps that BullMQ has no
 * call for.
 */
export interface Backend {
  readonly name: "Redis" | "PostgreSQL";
  /** Whether the client repeats a command whose answer was lost. */
  readonly mayResend: boolean;
  /** Throws a ConfigError if a worker cannot use this connection. */
  assertUsableByWorker?(): void;
  connectionOptions(role: "producer" | "worker"): ConnectionOptions;
  /** Changes the next connection's options if the error calls for that, and then returns true. */
  adaptTo(error: unknown): boolean;
  /** Whether the error is the server's own refusal, so that nothing was stored. */
  isRefusal(error: unknown): boolean;
  /**
   * Resolves to the number of bytes that may still be stored. Rejects if the server is read-only.
   */
  probe(store: IQueueBackend): Promise<number>;
  /** Called before an add with a key, where BullMQ alone could let two such adds both succeed. */
  reserveKey?(store: IQueueBackend, key: string): Promise<unknown>;
  /**
   * Sets a job's progress. BullMQ's own call would copy the addresses in it to its event log, which
   * outlives the job.
   */
  saveProgress(store: IQueueBackend, id: string, progress: string): Promise<unknown>;
  /** Leaves out the jobs that are gone. */
  summaries(store: IQueueBackend, ids: readonly string[]): Promise<JobSummary[]>;
  /** Gives back one rate-limit token, for a job whose mail was not offered to any server. */
  refundRateLimit(store: IQueueBackend): Promise<unknown>;
  /** Deletes expired deduplication keys, where the server does not do that by itself. */
  deleteExpiredKeys?(store: IQueueBackend): Promise<unknown>;
}
