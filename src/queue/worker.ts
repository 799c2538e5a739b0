import type { Job, Worker } from "bullmq";
import { backOff } from "../sender/back-off";
import { bullmq, within } from "./bullmq";
import { afterAttempt, isDelivered, progressOf, reopened } from "./progress";
import type { QueueSettings } from "./settings";
import { faultOf, type Progress, type StoredJob } from "./stored-job";

const GOODBYE_MS = 5_000;

/** Takes mail from Redis and sends it. What each attempt achieved is written down before anything else. */
export class MailWorker {
  readonly #settings: QueueSettings;
  readonly #worker: Worker<StoredJob>;
  readonly #sending = new Set<Promise<unknown>>();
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
        // A dead worker's mail is taken up once its 30-second lock has run out. One that has outlived
        // five workers is parked, since it may be what kills them.
        stalledInterval: 5_000,
        maxStalledCount: 5,
        runRetryDelay: 1_000,
      },
    );
    this.#worker.on("error", (error) => this.#isGivenUp || onError(error));
  }

  /** Finishes the sends under way. Redis gets a few seconds to hear of them. */
  async close(): Promise<void> {
    const closed = this.#worker.close();
    do {
      await Promise.allSettled(this.#sending);
      await within(GOODBYE_MS, closed).catch(() => undefined);
    } while (this.#sending.size > 0);
    // With Redis away, BullMQ's close waits for it without end.
    this.#isGivenUp = true;
    this.#worker.disconnect().catch(() => undefined);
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
      progress = await this.#attempt(stored, progress);
      const isOver =
        progress.owed.length === 0 || progress.attempts >= this.#settings.retry.attempts;
      if (isOver && !isDelivered(progress)) progress = { ...progress, parkedAt: job.attemptsMade };
      // This write needs no lock, so it counts even if Redis was away for longer than the lock lasts.
      await job.updateData({ ...stored, raw: isDelivered(progress) ? "" : stored.raw, progress });
    }
    if (progress.parkedAt !== undefined) throw new UnrecoverableError(progress.error?.message);
    if (isDelivered(progress)) return;
    await job.moveToDelayed(Date.now() + backOff(this.#settings.retry, progress.attempts), token);
    throw new DelayedError();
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
