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

/** A job that this process has locked. */
interface LockedJob {
  readonly job: Job<StoredJob>;
  readonly token: string;
  readonly worker: BullWorker;
  /** Set once its last step is left to BullMQ. */
  outcome?: AttemptOutcome;
}

/** Takes mail from the queue and sends it. An outcome is never lost with a connection, since that would mean a second copy. */
export class MailWorker {
  readonly #settings: QueueSettings;
  readonly #supervisor: WorkerSupervisor;
  readonly #locked = new Map<Job, LockedJob>();
  readonly #sending = new InFlight();
  readonly #fairness = new Fairness();
  readonly #pastDeadline = new AbortController();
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
      heartbeat: async (worker) => {
        const locked = [...this.#locked.values()];
        worker.concurrency = Math.max(
          1,
          concurrency - locked.filter((one) => one.worker !== worker).length,
        );
        if (locked.length > 0)
          await worker.extendJobLocks(
            locked.map(({ job }) => job.id as string),
            locked.map(({ token }) => token),
            LOCK_MS,
          );
      },
      detach: (worker) => {
        for (const locked of this.#locked.values())
          if (locked.worker === worker && locked.outcome)
            void this.#moveJob(locked, locked.outcome);
      },
    });
  }

  /** Calls off the sends that have not given the server their data by then. */
  setDeadline(ms: number): void {
    this.#graceMs = Math.max(MIN_GRACE_MS, Math.min(ms, this.#graceMs));
    setTimeout(() => this.#pastDeadline.abort(), ms).unref();
  }

  /** Finishes the sends under way. If the server is away, it has as long as a lock lasts to hear of them. */
  async close(): Promise<void> {
    this.#isClosing = true;
    // A paused BullMQ worker keeps its errors to itself, so no last step may be in its hands.
    const isBullMqMovingJobs = (): boolean =>
      [...this.#locked.values()].some(({ outcome }) => outcome);
    if (isBullMqMovingJobs()) await this.#waitWhile(isBullMqMovingJobs);
    let isTaking = true;
    void this.#supervisor.stopTakingJobs().then(() => (isTaking = false));
    do {
      await this.#sending.settled();
      await this.#waitWhile(() => this.#sending.size === 0 && (isTaking || this.#locked.size > 0));
    } while (this.#sending.size > 0);
    this.#pastDeadline.abort();
    this.#supervisor.end();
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
      await this.#supervisor.runUntilDone((store) => this.#settings.backend.refundRateLimit(store));

    // Completing a job is record enough, and fetches the next in the same call.
    if (outcome.next === "parked") await this.#saveProgress(job, outcome.progress);
    const canLeaveToBullMq =
      worker === this.#supervisor.worker && !worker.closing && !this.#isClosing;
    if (canLeaveToBullMq && (outcome.next === "done" || outcome.next === "parked")) {
      locked.outcome = outcome;
      if (outcome.next === "parked")
        throw new UnrecoverableError(sanitizeForLog(outcome.reason, 2_000));
      return;
    }
    await this.#moveJob(locked, outcome);
    // Tells BullMQ that the job has been moved.
    throw new DelayedError();
  }

  /** Does the last step on whichever connection works. If the lock is lost by then, the job's next worker does it from the record. */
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
          .moveToFailed(job, sanitizeForLog(reason, 2_000), false, token, false)
          .then(() => this.#reportParked(job)),
      delayed: (store) =>
        store.moveToDelayed(id, Date.now(), delayMs, token, { skipAttempt: true }),
      waiting: (store) => store.moveJobFromActiveToWait(id, token),
    };
    await this.#supervisor.runUntilDone((store) => steps[next](store).catch(ignoreIfJobMoved));
    this.#locked.delete(job);
  }

  /** Needs no lock, so it counts even after a long outage. Version 1 stays as it is, for a fleet that still has old workers. */
  async #saveProgress(job: Job<StoredJob>, progress: Progress | undefined): Promise<void> {
    if (!progress) return;
    const isVersion1 = job.data.version === 1;
    if (isVersion1) job.data = { ...job.data, progress };
    else job.progress = progress;
    await this.#supervisor.runUntilDone((store) =>
      isVersion1
        ? store.updateData(job, job.data).catch(ignoreIfJobMoved)
        : this.#settings.backend.saveProgress(store, job.id as string, serializeProgress(progress)),
    );
  }

  #reportParked(job: Job<StoredJob>): void {
    this.#locked.delete(job);
    const { id = "", data, progress, failedReason, finishedOn } = job;
    this.#settings.onParked(failedMail({ id, data, progress, failedReason, finishedOn }));
  }
}

/** BullMQ's negative codes say that the job is gone, or is another worker's by now. */
function ignoreIfJobMoved(error: unknown): void {
  const { code, message } = error as { code?: unknown; message: string };
  if (!(Number(code) < 0) && !/^Missing (?:key|lock)/.test(message)) throw error;
}
