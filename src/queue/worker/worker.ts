import type { IQueueBackend, Job } from "bullmq";
import { pause } from "../../base/abort";
import { sanitizeForLog } from "../../base/sanitize";
import { InFlight } from "../../base/in-flight";
import { attempt, type AttemptOutcome } from "./attempt";
import { bullmq } from "../backend/bullmq";
import { Fairness, promoteOldestNormal } from "./fairness";
import type { QueueSettings } from "../settings";
import { failedMail } from "../status";
import { serializeProgress, type Progress, type StoredJob } from "../stored-job";
import { LOCK_MS, WorkerSupervisor, type BullWorker } from "./worker-supervisor";

const MIN_GRACE_MS = 3_000;
const MAX_REASON_LENGTH = 2_000;

/** A job that this process has locked. */
interface LockedJob {
  readonly job: Job<StoredJob>;
  readonly token: string;
  readonly worker: BullWorker;
  /** Set while BullMQ is moving the job to "completed" or "failed". */
  outcome?: AttemptOutcome;
}

/**
 * Takes jobs from the queue and sends their mail. A job whose outcome is lost would be sent again.
 * So this class keeps each outcome until the job has been moved, and moves the job itself if the
 * connection that it came on has failed.
 */
export class MailWorker {
  readonly #settings: QueueSettings;
  readonly #supervisor: WorkerSupervisor;
  readonly #locked = new Map<Job, LockedJob>();
  readonly #sending = new InFlight();
  readonly #fairness = new Fairness();
  readonly #pastDeadline = new AbortController();
  /** How long `close` waits for Redis or PostgreSQL to take the last outcomes. */
  #graceMs = LOCK_MS;
  #isClosing = false;

  constructor(settings: QueueSettings, concurrency: number) {
    this.#settings = settings;
    this.#supervisor = new WorkerSupervisor(settings, concurrency, {
      process: (job, token, worker) => this.#process({ job, token, worker }),
      attach: (worker) =>
        worker
          .on("completed", (job) => this.#locked.delete(job))
          .on("failed", (job) => job && this.#reportParked(job)),
      heartbeat: (worker) => this.#heartbeat(worker, concurrency),
      detach: (worker) => {
        for (const locked of this.#locked.values())
          if (locked.worker === worker && locked.outcome)
            void this.#moveJob(locked, locked.outcome);
      },
    });
  }

  /** After `ms`, aborts the sends that have not yet given the server their data. */
  setDeadline(ms: number): void {
    this.#graceMs = Math.max(MIN_GRACE_MS, Math.min(ms, this.#graceMs));
    setTimeout(() => this.#pastDeadline.abort(), ms).unref();
  }

  /** Finishes the sends in flight, and waits up to `#graceMs` for their jobs to be moved. */
  async close(): Promise<void> {
    this.#isClosing = true;
    // A paused BullMQ worker reports no errors, so a move that failed would go unnoticed. It is
    // therefore paused only once it has no job left to move.
    const isBullMqMovingJobs = (): boolean =>
      [...this.#locked.values()].some(({ outcome }) => outcome);
    if (isBullMqMovingJobs()) await this.#waitWhile(isBullMqMovingJobs);
    let isTaking = true;
    void this.#supervisor.stopTakingJobs().then(() => {
      isTaking = false;
    });
    // BullMQ may still hand over a job that it was fetching, which starts another send.
    do {
      await this.#sending.settled();
      await this.#waitWhile(() => this.#sending.size === 0 && (isTaking || this.#locked.size > 0));
    } while (this.#sending.size > 0);
    this.#pastDeadline.abort();
    this.#supervisor.end();
  }

  async #heartbeat(worker: BullWorker, concurrency: number): Promise<void> {
    const locked = [...this.#locked.values()];
    // Jobs that came from a replaced BullMQ worker still count against the concurrency.
    const inherited = locked.filter((one) => one.worker !== worker).length;
    worker.concurrency = Math.max(1, concurrency - inherited);
    if (locked.length === 0) return;
    const ids = locked.map(({ job }) => job.id as string);
    const tokens = locked.map(({ token }) => token);
    await worker.extendJobLocks(ids, tokens, LOCK_MS);
  }

  async #waitWhile(condition: () => boolean): Promise<void> {
    const start = performance.now();
    while (condition() && performance.now() - start < this.#graceMs) await pause(2, undefined);
  }

  async #process(locked: LockedJob): Promise<void> {
    const { job, worker } = locked;
    const { DelayedError, UnrecoverableError } = bullmq();
    this.#locked.set(job, locked);
    if (this.#fairness.recordJob(job.priority))
      promoteOldestNormal(worker.getBackend()).catch(() => undefined);
    const outcome = await this.#sending.track(
      attempt(job, this.#settings, this.#pastDeadline.signal),
    );
    if (!outcome.wasOffered && this.#settings.rateLimit)
      await this.#supervisor.runUntilDone((store) =>
        this.#settings.backend.jobs.refundRateLimit(store),
      );

    // The fast path lets BullMQ move the job, because it fetches the next job in the same call. A
    // delivered job is deleted by that move, so only a parked job needs its progress saved first.
    if (outcome.next === "parked") await this.#saveProgress(job, outcome.progress);
    const canLeaveToBullMq =
      worker === this.#supervisor.worker && !worker.closing && !this.#isClosing;
    if (canLeaveToBullMq && (outcome.next === "done" || outcome.next === "parked")) {
      locked.outcome = outcome;
      if (outcome.next === "parked")
        throw new UnrecoverableError(sanitizeForLog(outcome.reason, MAX_REASON_LENGTH));
      return;
    }
    await this.#moveJob(locked, outcome);
    // Tells BullMQ that the job has been moved.
    throw new DelayedError();
  }

  /**
   * Moves a job to its next state, on whichever connection works. If the lock has expired by then,
   * the job's next worker finds the saved progress and does the move.
   */
  async #moveJob(
    { job, token }: LockedJob,
    { next, progress, reason, delayMs }: AttemptOutcome,
  ): Promise<void> {
    if (next !== "parked") await this.#saveProgress(job, progress);
    const id = job.id as string;
    const steps: Record<AttemptOutcome["next"], (store: IQueueBackend) => Promise<unknown>> = {
      done: (store) => store.moveToCompleted(job, null, { count: 0 }, token, false),
      parked: (store) =>
        store
          .moveToFailed(job, sanitizeForLog(reason, MAX_REASON_LENGTH), false, token, false)
          .then(() => this.#reportParked(job)),
      delayed: (store) =>
        store.moveToDelayed(id, Date.now(), delayMs, token, { skipAttempt: true }),
      waiting: (store) => store.moveJobFromActiveToWait(id, token),
    };
    await this.#supervisor.runUntilDone((store) => steps[next](store).catch(ignoreIfJobMoved));
    this.#locked.delete(job);
  }

  /**
   * Saving needs no lock, so it works even after a long outage. A job of version 1 keeps its
   * progress in its data, where workers of an older release look for it.
   */
  async #saveProgress(job: Job<StoredJob>, progress: Progress | undefined): Promise<void> {
    if (!progress) return;
    const { backend } = this.#settings;
    if (job.data.version === 1) {
      job.data = { ...job.data, progress };
      await this.#supervisor.runUntilDone((store) =>
        store.updateData(job, job.data).catch(ignoreIfJobMoved),
      );
    } else {
      job.progress = progress;
      await this.#supervisor.runUntilDone((store) =>
        backend.jobs.saveProgress(store, job.id as string, serializeProgress(progress)),
      );
    }
  }

  #reportParked(job: Job<StoredJob>): void {
    this.#locked.delete(job);
    const { id = "", data, progress, failedReason, finishedOn } = job;
    this.#settings.onParked(failedMail({ id, data, progress, failedReason, finishedOn }));
  }
}

/** Rethrows unless BullMQ says that the job is gone, or now belongs to another worker. */
function ignoreIfJobMoved(error: unknown): void {
  const { code, message } = error as { code?: unknown; message: string };
  if (!(Number(code) < 0) && !/^Missing (?:key|lock)/.test(message)) throw error;
}
