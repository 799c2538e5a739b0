import type { IQueueBackend, Job, Worker } from "bullmq";
import { abortable, pause, withTimeout } from "../../base/abort";
import { doubling } from "../../base/backoff";
import { bullmq } from "../backend/bullmq";
import {
  ConnectionManager,
  withoutSecrets,
  type QueueConnection,
} from "../backend/connection-manager";
import type { QueueSettings } from "../settings";
import type { StoredJob } from "../stored-job";

/** How long a job stays locked after the last heartbeat of its worker. */
export const LOCK_MS = 30_000;
const PAUSE_MS = 1_000;
const HEARTBEAT_MS = 2_000;
const HEARTBEATS_PER_CLEANUP = 300;
const FIRST_TIMEOUT_MS = 5_000;
// A silent connection must be replaced while the locks of its jobs can still be extended.
const MAX_TIMEOUT_MS = LOCK_MS / 2;

export type BullWorker = Worker<StoredJob>;

/** How the supervisor calls back into the `MailWorker` that owns it. */
interface WorkerHooks {
  process(job: Job<StoredJob>, token: string, worker: BullWorker): Promise<void>;
  /** Called for each new BullMQ worker. */
  attach(worker: BullWorker): void;
  /** Called every `HEARTBEAT_MS`. If it rejects or hangs, the BullMQ worker is replaced. */
  heartbeat(worker: BullWorker): Promise<unknown>;
  /** Called when a BullMQ worker has been dropped. */
  detach(worker: BullWorker): void;
}

/**
 * Keeps one BullMQ worker running. After any error or timeout, it reports the error, pauses, and
 * makes a new worker with new connections. Left to itself, a BullMQ worker would repeat a refused
 * command in a tight loop, or wait forever on a silent connection.
 */
export class WorkerSupervisor {
  readonly #settings: QueueSettings;
  readonly #hooks: WorkerHooks;
  readonly #connections: ConnectionManager<BullWorker>;
  readonly #ended = new AbortController();
  /** The working connection, if any. `failure` aborts with the error that ends it. */
  #current: { connection: QueueConnection<BullWorker>; failure: AbortController } | undefined;
  #takesJobs = true;
  #failedHeartbeats = 0;

  constructor(settings: QueueSettings, concurrency: number, hooks: WorkerHooks) {
    const { backend, name, rateLimit } = settings;
    this.#settings = settings;
    this.#hooks = hooks;
    this.#connections = new ConnectionManager(backend, "worker", ({ options, factory }) => {
      const worker = new (bullmq().Worker)(
        name,
        (job: Job<StoredJob>, token?: string): Promise<void> =>
          hooks.process(job, token ?? "", worker),
        {
          ...options,
          autorun: false,
          concurrency,
          limiter: rateLimit && { max: rateLimit.messages, duration: rateLimit.perMs },
          // Another worker may refund a rate-limit token at any time, so a limited worker polls
          // often.
          maximumRateLimitDelay: PAUSE_MS,
          removeOnComplete: { count: 0 },
          // Another worker takes over a dead worker's job once its lock has expired. The heartbeat
          // extends the locks, so that they also survive a change of connection.
          lockDuration: LOCK_MS,
          skipLockRenewal: true,
          stalledInterval: 5_000,
          // A job that loses more workers than this is parked, since it may be what kills them.
          maxStalledCount: 5,
          runRetryDelay: PAUSE_MS,
        },
        factory,
      ) as unknown as BullWorker;
      return worker;
    });
    void this.#run();
  }

  /**
   * Doubles after each failed heartbeat, which may only have waited behind a large mail on a slow
   * network.
   */
  get #timeoutMs(): number {
    return doubling(FIRST_TIMEOUT_MS, this.#failedHeartbeats + 1, MAX_TIMEOUT_MS);
  }

  get worker(): BullWorker | undefined {
    return this.#current?.connection.handle;
  }

  /** Repeats a step, on each new connection, until it succeeds or the supervisor is ended. */
  async runUntilDone(step: (store: IQueueBackend) => Promise<unknown>): Promise<void> {
    while (!this.#ended.signal.aborted) {
      const current = this.#current;
      try {
        if (current) {
          const result = withTimeout(LOCK_MS, step(current.connection.store));
          await abortable(result, current.failure.signal);
          return;
        }
      } catch (error) {
        current?.failure.abort(error);
      }
      await pause(100, undefined);
    }
  }

  /** Takes no more jobs, but stays connected. Resolves when BullMQ has finished its active jobs. */
  async stopTakingJobs(): Promise<void> {
    this.#takesJobs = false;
    const current = this.#current;
    if (current)
      await abortable(current.connection.handle.pause(), current.failure.signal).catch(
        () => undefined,
      );
  }

  end(): void {
    this.#ended.abort();
    this.#current?.failure.abort();
    this.#connections.drop();
  }

  async #run(): Promise<void> {
    const { signal } = this.#ended;
    while (!signal.aborted) {
      const error = await this.#serve().catch((error: unknown) => error);
      const worker = this.worker;
      this.#current = undefined;
      this.#connections.drop();
      if (worker) this.#hooks.detach(worker);
      if (signal.aborted) return;
      const reported = withoutSecrets(error);
      const hint = this.#settings.backend.hintFor?.(reported);
      if (hint) reported.message += `. ${hint}`;
      this.#settings.onError(reported);
      await pause(PAUSE_MS, signal).catch(() => undefined);
    }
  }

  /** Connects, starts a BullMQ worker and sends heartbeats. Rejects when the connection fails. */
  async #serve(): Promise<never> {
    const { backend } = this.#settings;
    const { connection } = await this.#connections.connect(this.#timeoutMs);
    this.#ended.signal.throwIfAborted();
    const { handle: worker, store } = connection;
    const failure = new AbortController();
    const fail = (error: unknown): void => {
      failure.abort(error);
      // This must happen in the same tick, because BullMQ repeats a refused call with no pause.
      this.#connections.drop(connection);
    };
    this.#current = { connection, failure };
    this.#hooks.attach(worker.on("error", fail));
    if (this.#takesJobs) worker.run().catch(fail);
    try {
      for (let heartbeats = 0; ; heartbeats++) {
        const heartbeat = Promise.all([backend.jobs.probe(store), this.#hooks.heartbeat(worker)]);
        await abortable(withTimeout(this.#timeoutMs, heartbeat), failure.signal).catch(
          (error: unknown) => {
            if (!failure.signal.aborted) this.#failedHeartbeats++;
            throw error;
          },
        );
        if (heartbeats % HEARTBEATS_PER_CLEANUP === 0)
          backend.jobs.deleteExpiredKeys?.(store).catch(fail);
        await pause(HEARTBEAT_MS, failure.signal);
      }
    } finally {
      failure.abort();
    }
  }
}
