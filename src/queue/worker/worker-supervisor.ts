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
const BEAT_MS = 2_000;
const BEATS_PER_SWEEP = 300;
const FIRST_PATIENCE_MS = 5_000;

export type BullWorker = Worker<StoredJob>;

/** What the line needs of the worker that it serves. */
export interface WorkerHooks {
  process(job: Job<StoredJob>, token: string, worker: BullWorker): Promise<void>;
  /** Called for each new BullMQ worker. */
  attach(worker: BullWorker): void;
  /** Called every few seconds. */
  beat(worker: BullWorker): Promise<unknown>;
  /** Called when one is given up. */
  detach(worker: BullWorker): void;
}

/** Keeps a BullMQ worker running. On any error, or silence, it reports, pauses and makes a new one: BullMQ's would spin or wait for good. */
export class WorkerSupervisor {
  readonly #settings: QueueSettings;
  readonly #crew: WorkerHooks;
  readonly #link: ConnectionManager<BullWorker>;
  readonly #ended = new AbortController();
  #live: { session: QueueConnection<BullWorker>; fault: AbortController } | undefined;
  #takesMail = true;
  /** Grows after silence, which may only have been large mail on a slow link. */
  #patienceMs = FIRST_PATIENCE_MS;

  constructor(settings: QueueSettings, concurrency: number, crew: WorkerHooks) {
    const { backend, name, rateLimit } = settings;
    this.#settings = settings;
    this.#crew = crew;
    this.#link = new ConnectionManager(backend, "worker", ({ options, factory }) => {
      const worker = new (bullmq().Worker)(
        name,
        (job: Job<StoredJob>, token?: string): Promise<void> =>
          crew.process(job, token ?? "", worker),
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
    return this.#live?.session.handle;
  }

  /** Runs a step on whichever connection works, until it succeeds or the line ends. */
  async persist(step: (store: IQueueBackend) => Promise<unknown>): Promise<void> {
    while (!this.#ended.signal.aborted) {
      const live = this.#live;
      try {
        if (live)
          return void (await abortable(
            withTimeout(LOCK_MS, step(live.session.store)),
            live.fault.signal,
          ));
      } catch (error) {
        live?.fault.abort(error);
      }
      await pause(100, undefined);
    }
  }

  /** Takes no more mail, but stays connected. Resolves when BullMQ is through with what it has. */
  async stopTaking(): Promise<void> {
    this.#takesMail = false;
    const live = this.#live;
    if (live)
      await abortable(live.session.handle.pause(), live.fault.signal).catch(() => undefined);
  }

  end(): void {
    this.#ended.abort();
    this.#live?.fault.abort();
    this.#link.drop();
  }

  async #run(): Promise<void> {
    const { signal } = this.#ended;
    while (!signal.aborted) {
      const error = await this.#serve().catch((fault: unknown) => fault);
      const worker = this.worker;
      this.#live = undefined;
      this.#link.drop();
      if (worker) this.#crew.detach(worker);
      if (signal.aborted) return;
      this.#settings.onError(withoutSecrets(error));
      await pause(PAUSE_MS, signal).catch(() => undefined);
    }
  }

  /** Rejects when the connection has failed. */
  async #serve(): Promise<never> {
    const { backend } = this.#settings;
    const { session } = await this.#link.reach(this.#patienceMs);
    this.#ended.signal.throwIfAborted();
    const { handle: worker, store } = session;
    const fault = new AbortController();
    const fail = (error: unknown): void => {
      fault.abort(error);
      // Not a tick later: BullMQ tries a refused call again with no pause.
      this.#link.drop(session);
    };
    this.#live = { session, fault };
    this.#crew.attach(worker.on("error", fail));
    if (this.#takesMail) worker.run().catch(fail);
    try {
      for (let beats = 0; ; beats++) {
        const beat = Promise.all([backend.probe(store), this.#crew.beat(worker)]);
        await abortable(withTimeout(this.#patienceMs, beat), fault.signal).catch(
          (error: unknown) => {
            if (!fault.signal.aborted)
              this.#patienceMs = Math.min(2 * this.#patienceMs, LOCK_MS / 2);
            throw error;
          },
        );
        if (beats % BEATS_PER_SWEEP === 0) backend.sweep?.(store).catch(fail);
        await pause(BEAT_MS, fault.signal);
      }
    } finally {
      fault.abort();
    }
  }
}
