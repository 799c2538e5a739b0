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
  /** When a delayed job becomes due. */
  readonly delayedUntil?: number | null | undefined;
}

/** What came of removing a job: a worker may have it, or it may no longer exist. */
export type Removal = "removed" | "active" | "gone";

/** What differs between Redis and PostgreSQL. */
export interface Backend {
  readonly name: "Redis" | "PostgreSQL";
  /** Whether the client repeats a command whose answer was lost. */
  readonly mayResend: boolean;
  readonly jobs: JobStorage;
  /** Throws a ConfigError if a worker cannot use this connection. */
  assertUsableByWorker?(): void;
  connectionOptions(role: "producer" | "worker"): ConnectionOptions;
  /** Changes the next connection's options if the error calls for that, and then returns true. */
  adaptTo(error: unknown): boolean;
  /** Whether the error is the server's own refusal, so that nothing was stored. */
  isRefusal(error: unknown): boolean;
  /** What an operator can do about an error, if its cause is known. */
  hintFor?(error: unknown): string | undefined;
}

/** The few steps that BullMQ has no fitting call for. They work on its keys or tables directly. */
export interface JobStorage {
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
  /** Adds the fields of a JSON object to a job's progress, if the job is still parked. */
  addToParked(store: IQueueBackend, id: string, fields: string): Promise<unknown>;
  /** The earliest time at which a waiting or delayed job became due, or will. */
  earliestDueAt(store: IQueueBackend): Promise<number | undefined>;
  /** Checks that no worker has the job, and deletes it, in one step. */
  remove(store: IQueueBackend, id: string): Promise<Removal>;
  /** Leaves out the jobs that are gone. */
  summaries(store: IQueueBackend, ids: readonly string[]): Promise<JobSummary[]>;
  /** Gives back one rate-limit token, for a job whose mail was not offered to any server. */
  refundRateLimit(store: IQueueBackend): Promise<unknown>;
  /** Deletes expired deduplication keys, where the server does not do that by itself. */
  deleteExpiredKeys?(store: IQueueBackend): Promise<unknown>;
}
