import type { IQueueBackend, Job, Worker } from "bullmq";
import { abortable, pause, withTimeout } from "../../base/abort";
import { bullmq } from "../backend/bullmq";
import {
  ConnectionManager,
  withoutSecrets,
  type QueueConnection,
} from "../backend/connection-manager";
import type { QueueSettings } from "../settings";
import type { StoredJob } from "../stored-job";

export const LOCK_MS = 30_000;
const PAUSE_MS = 1_000;
const HEARTBEAT_MS = 2_000;
const HEARTBEATS_PER_CLEANUP = 300;
const FIRST_TIMEOUT_MS = 5_000;

export type BullWorker = Worker<StoredJob>;

/** What the line needs of the worker that it serves. */
export interface WorkerHooks {
  process(job: Job<StoredJob>, token: string, worker: BullWorker): Promise<void>;
  /** Called for each new BullMQ worker. */
  attach(worker: BullWorker): void;
  /** Called every few seconds. */
  heartbeat(worker: BullWorker): Promise<unknown>;
  /** Called when one is given up. */
  detach(worker: BullWorker): void;
}

/** Keeps a BullMQ worker running. On any error, or silence, it reports, pauses and makes a new one: BullMQ's would spin or wait for good. */
export class WorkerSupervisor {
  readonly #settings: QueueSettings;
  readonly #hooks: WorkerHooks;
  readonly #connections: ConnectionManager<BullWorker>;
  readonly #ended = new AbortController();
  #current: { connection: QueueConnection<BullWorker>; failure: AbortController } | undefined;
  #takesJobs = true;
  /** Grows after silence, which may only have been large mail on a slow link. */
  #timeoutMs = FIRST_TIMEOUT_MS;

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
          // A turn may be given back at any time.
          maximumRateLimitDelay: PAUSE_MS,
          removeOnComplete: { count: 0 },
          // A dead worker's mail is taken up once its lock has run out. One that has outlived
          // five workers is parked, since it may be what kills them.
          lockDuration: LOCK_MS,
          skipLockRenewal: true,
          stalledInterval: 5_000,
          maxStalledCount: 5,
          runRetryDelay: PAUSE_MS,
        },
        factory,
      ) as unknown as BullWorker;
      return worker;
    });
    void this.#run();
  }

  get worker(): BullWorker | undefined {
    return this.#current?.connection.handle;
  }

  /** Runs a step on whichever connection works, until it succeeds or the line ends. */
  async runUntilDone(step: (store: IQueueBackend) => Promise<unknown>): Promise<void> {
    while (!this.#ended.signal.aborted) {
      const current = this.#current;
      try {
        if (current)
          return void (await abortable(
            withTimeout(LOCK_MS, step(current.connection.store)),
            current.failure.signal,
          ));
      } catch (error) {
        current?.failure.abort(error);
      }
      await pause(100, undefined);
    }
  }

  /** Takes no more mail, but stays connected. Resolves when BullMQ is through with what it has. */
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
      this.#settings.onError(withoutSecrets(error));
      await pause(PAUSE_MS, signal).catch(() => undefined);
    }
  }

  /** Rejects when the connection has failed. */
  async #serve(): Promise<never> {
    const { backend } = this.#settings;
    const { connection } = await this.#connections.connect(this.#timeoutMs);
    this.#ended.signal.throwIfAborted();
    const { handle: worker, store } = connection;
    const failure = new AbortController();
    const fail = (error: unknown): void => {
      failure.abort(error);
      // Not a tick later: BullMQ tries a refused call again with no pause.
      this.#connections.drop(connection);
    };
    this.#current = { connection, failure };
    this.#hooks.attach(worker.on("error", fail));
    if (this.#takesJobs) worker.run().catch(fail);
    try {
      for (let heartbeats = 0; ; heartbeats++) {
        const heartbeat = Promise.all([backend.probe(store), this.#hooks.heartbeat(worker)]);
        await abortable(withTimeout(this.#timeoutMs, heartbeat), failure.signal).catch(
          (error: unknown) => {
            if (!failure.signal.aborted)
              this.#timeoutMs = Math.min(2 * this.#timeoutMs, LOCK_MS / 2);
            throw error;
          },
        );
        if (heartbeats % HEARTBEATS_PER_CLEANUP === 0)
          backend.deleteExpiredKeys?.(store).catch(fail);
        await pause(HEARTBEAT_MS, failure.signal);
      }
    } finally {
      failure.abort();
    }
  }
}
