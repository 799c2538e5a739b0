import type { BackendFactory, IQueueBackend, QueueBaseOptions } from "bullmq";

/** What BullMQ's `Queue` or `Worker` needs to connect, and the way to cut off what it then opens. */
export interface ConnectionOptions {
  readonly options: QueueBaseOptions;
  readonly factory: BackendFactory;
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

/** What differs between Redis and PostgreSQL: how to connect, and the few steps that BullMQ has no call for. */
export interface Backend {
  readonly name: "Redis" | "PostgreSQL";
  /** Whether its client sends a command again whose answer was lost. */
  readonly mayResend: boolean;
  /** Throws a ConfigError if a worker cannot use this connection. */
  assertUsableByWorker?(): void;
  connectionOptions(role: "producer" | "worker"): ConnectionOptions;
  /** True if the error showed what the next connection must do differently. */
  adaptTo(error: unknown): boolean;
  /** Whether the server answered that it did nothing. */
  isRefusal(error: unknown): boolean;
  /** Rejects if the server is read-only. Gives the bytes that may still be stored. */
  probe(store: IQueueBackend): Promise<number>;
  /** Makes sure that two adds with this key at once cannot both succeed, where BullMQ does not. */
  reserveKey?(store: IQueueBackend, key: string): Promise<unknown>;
  /** Sets a job's progress. BullMQ's own call would copy the addresses in it to its event log, which outlives the job. */
  saveProgress(store: IQueueBackend, id: string, progress: string): Promise<unknown>;
  /** Leaves out the jobs that are gone. */
  summaries(store: IQueueBackend, ids: readonly string[]): Promise<JobSummary[]>;
  /** Gives back one turn of the rate limit. */
  refundRateLimit(store: IQueueBackend): Promise<unknown>;
  /** Deletes what has run out, where the server does not by itself. */
  deleteExpiredKeys?(store: IQueueBackend): Promise<unknown>;
}
