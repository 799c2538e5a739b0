import type { Job, Worker } from "bullmq";
import { pause } from "../abort";
import { reasonOf } from "../errors";
import { backOff } from "../sender/back-off";
import { bullmq, within } from "./bullmq";
import { afterAttempt, isDelivered, progressOf, reopened } from "./progress";
import type { QueueSettings } from "./settings";
import { faultOf, type Progress, type StoredJob } from "./stored-job";

const LOCK_MS = 30_000;
const GOODBYE_MS = 3_000;

/** Takes mail from Redis and sends it. What each attempt achieved is written down before anything else. */
export class MailWorker {
  readonly #settings: QueueSettings;
  readonly #worker: Worker<StoredJob>;
  readonly #sending = new Set<Promise<unknown>>();
  /** Attempts that have begun, and whose outcome is not in Redis yet. */
  #unrecorded = 0;
  #isGivenUp = false;

  constructor(settings: QueueSettings, concurrency: number) {
    const { name, rateLimit, onError } = settings;
    this.#settings = settings;
    this.#worker = new (bullmq().Worker)<StoredJob>(
      name,
      (job, token) => this.#process(job, token),
      {
        connection: settings.connectionWith({ maxRetriesPerRequest: null }, () => this.#isGivenUp),
        concurrency,
        limiter: rateLimit && { max: rateLimit.messages, duration: rateLimit.perMs },
        removeOnComplete: { count: 0 },
        // A dead worker's mail is taken up once its lock has run out. One that has outlived
        // five workers is parked, since it may be what kills them.
        lockDuration: LOCK_MS,
        stalledInterval: 5_000,
        maxStalledCount: 5,
        runRetryDelay: 1_000,
      },
    );
    this.#worker.on("error", (error) => this.#isGivenUp || onError(error));
  }

  /** Finishes the sends under way. If Redis is away, it has as long as a lock lasts to hear of them. */
  async close(): Promise<void> {
    const closed = this.#worker.close().then(() => true);
    let isClosed: boolean;
    do {
      await Promise.allSettled(this.#sending);
      isClosed = await within(this.#unrecorded > 0 ? LOCK_MS : GOODBYE_MS, closed).catch(
        () => false,
      );
    } while (this.#sending.size > 0);
    // With Redis away, BullMQ's close waits for it without end.
    this.#isGivenUp = true;
    if (!isClosed && !this.#settings.isClient) this.#worker.disconnect().catch(() => undefined);
  }

  async #process(job: Job<StoredJob>, token: string | undefined): Promise<void> {
    const { DelayedError, UnrecoverableError } = bullmq();
    const stored = job.data;
    const fault = faultOf(stored);
    if (fault) throw new UnrecoverableError(fault.message);

    let progress = progressOf(stored);
    if (progress.parkedAt !== undefined && job.attemptsMade > progress.parkedAt)
      progress = reopened(progress);
    // Otherwise a worker died after it wrote the outcome, and only the last step is left.
    if (progress.parkedAt === undefined && progress.owed.length > 0) {
      this.#unrecorded++;
      progress = await this.#attempt(stored, progress);
      const isOver =
        progress.owed.length === 0 || progress.attempts >= this.#settings.retry.attempts;
      if (isOver && !isDelivered(progress)) progress = { ...progress, parkedAt: job.attemptsMade };
      await this.#record(job, {
        ...stored,
        raw: isDelivered(progress) ? "" : stored.raw,
        progress,
      });
      this.#unrecorded--;
    }
    if (progress.parkedAt !== undefined) throw new UnrecoverableError(progress.error?.message);
    if (isDelivered(progress)) return;
    await job.moveToDelayed(Date.now() + backOff(this.#settings.retry, progress.attempts), token);
    throw new DelayedError();
  }

  /** Keeps trying, since a lost outcome means a second copy. It needs no lock, so it counts even after a long outage. */
  async #record(job: Job<StoredJob>, data: StoredJob): Promise<void> {
    while (!this.#isGivenUp) {
      try {
        return await job.updateData(data);
      } catch (error) {
        // Another worker has finished the job, or someone has removed it.
        if (reasonOf(error).startsWith("Missing key")) return;
        this.#settings.onError(error as Error);
        await pause(500, undefined);
      }
    }
  }

  async #attempt({ envelope, dsn, raw }: StoredJob, progress: Progress): Promise<Progress> {
    const sending = this.#settings.sender.sendRaw(
      { from: envelope.from, to: progress.owed, dsn },
      raw,
    );
    this.#sending.add(sending);
    const result = await sending.catch((error: unknown) => ({ error }));
    this.#sending.delete(sending);
    return afterAttempt(progress, result);
  }
}
