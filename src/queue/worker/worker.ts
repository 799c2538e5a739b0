import type { IQueueBackend, Job } from "bullmq";
import { pause } from "../../base/abort";
import { sanitizeForLog } from "../../base/sanitize";
import { InFlight } from "../../base/in-flight";
import { attempt, type AttemptOutcome } from "./attempt";
import { bullmq } from "../backend/bullmq";
import { Fairness, letOneThrough } from "./fairness";
import type { QueueSettings } from "../settings";
import { failedMail } from "../status";
import { progressText, type Progress, type StoredJob } from "../stored-job";
import { LOCK_MS, WorkerSupervisor, type BullWorker } from "./worker-supervisor";

const LEAST_GRACE_MS = 3_000;

/** A job that this process has locked. */
interface Held {
  readonly job: Job<StoredJob>;
  readonly token: string;
  readonly worker: BullWorker;
  /** Set once its last step is left to BullMQ. */
  outcome?: AttemptOutcome;
}

/** Takes mail from the queue and sends it. An outcome is never lost with a connection, since that would mean a second copy. */
export class MailWorker {
  readonly #settings: QueueSettings;
  readonly #line: WorkerSupervisor;
  readonly #held = new Map<Job, Held>();
  readonly #sending = new InFlight();
  readonly #fairness = new Fairness();
  readonly #pastDeadline = new AbortController();
  #graceMs = LOCK_MS;
  #isClosing = false;

  constructor(settings: QueueSettings, concurrency: number) {
    this.#settings = settings;
    this.#line = new WorkerSupervisor(settings, concurrency, {
      process: (job, token, worker) => this.#process({ job, token, worker }),
      attach: (worker) =>
        worker
          .on("completed", (job) => this.#held.delete(job))
          .on("failed", (job) => job && this.#noteParked(job)),
      beat: async (worker) => {
        const held = [...this.#held.values()];
        worker.concurrency = Math.max(
          1,
          concurrency - held.filter((one) => one.worker !== worker).length,
        );
        if (held.length > 0)
          await worker.extendJobLocks(
            held.map(({ job }) => job.id as string),
            held.map(({ token }) => token),
            LOCK_MS,
          );
      },
      detach: (worker) => {
        for (const held of this.#held.values())
          if (held.worker === worker && held.outcome) void this.#finishAlone(held, held.outcome);
      },
    });
  }

  /** Calls off the sends that have not given the server their data by then. */
  setDeadline(ms: number): void {
    this.#graceMs = Math.max(LEAST_GRACE_MS, Math.min(ms, this.#graceMs));
    setTimeout(() => this.#pastDeadline.abort(), ms).unref();
  }

  /** Finishes the sends under way. If the server is away, it has as long as a lock lasts to hear of them. */
  async close(): Promise<void> {
    this.#isClosing = true;
    // A paused BullMQ worker keeps its errors to itself, so no last step may be in its hands.
    const isInItsHands = (): boolean => [...this.#held.values()].some(({ outcome }) => outcome);
    if (isInItsHands()) await this.#waitWhile(isInItsHands);
    let isTaking = true;
    void this.#line.stopTaking().then(() => (isTaking = false));
    do {
      await this.#sending.settled();
      await this.#waitWhile(() => this.#sending.size === 0 && (isTaking || this.#held.size > 0));
    } while (this.#sending.size > 0);
    this.#pastDeadline.abort();
    this.#line.end();
  }

  async #waitWhile(condition: () => boolean): Promise<void> {
    const start = performance.now();
    while (condition() && performance.now() - start < this.#graceMs) await pause(2, undefined);
  }

  async #process(held: Held): Promise<void> {
    const { job, worker } = held;
    const { DelayedError, UnrecoverableError } = bullmq();
    this.#held.set(job, held);
    if (this.#fairness.isDue(job.priority))
      letOneThrough(worker.getBackend()).catch(() => undefined);
    const outcome = await this.#sending.track(
      attempt(job, this.#settings, this.#pastDeadline.signal),
    );
    if (!outcome.wasBegun && this.#settings.rateLimit)
      await this.#line.persist((store) => this.#settings.backend.refund(store));

    // Completing a job is record enough, and fetches the next in the same call.
    if (outcome.next === "parked") await this.#record(job, outcome.progress);
    const isWell = worker === this.#line.worker && !worker.closing && !this.#isClosing;
    if (isWell && (outcome.next === "done" || outcome.next === "parked")) {
      held.outcome = outcome;
      if (outcome.next === "parked")
        throw new UnrecoverableError(sanitizeForLog(outcome.reason, 2_000));
      return;
    }
    await this.#finishAlone(held, outcome);
    // Tells BullMQ that the job has been moved.
    throw new DelayedError();
  }

  /** Does the last step on whichever connection works. If the lock is lost by then, the job's next worker does it from the record. */
  async #finishAlone(
    { job, token }: Held,
    { next, progress, reason, delayMs }: AttemptOutcome,
  ): Promise<void> {
    if (next !== "parked") await this.#record(job, progress);
    const id = job.id as string;
    const steps: Record<AttemptOutcome["next"], (store: IQueueBackend) => Promise<unknown>> = {
      done: (store) => store.moveToCompleted(job, null, { count: 0 }, token, false),
      parked: (store) =>
        store
          .moveToFailed(job, sanitizeForLog(reason, 2_000), false, token, false)
          .then(() => this.#noteParked(job)),
      delayed: (store) =>
        store.moveToDelayed(id, Date.now(), delayMs, token, { skipAttempt: true }),
      waiting: (store) => store.moveJobFromActiveToWait(id, token),
    };
    await this.#line.persist((store) => steps[next](store).catch(unlessMoved));
    this.#held.delete(job);
  }

  /** Needs no lock, so it counts even after a long outage. Version 1 stays as it is, for a fleet that still has old workers. */
  async #record(job: Job<StoredJob>, progress: Progress | undefined): Promise<void> {
    if (!progress) return;
    const isOld = job.data.version === 1;
    if (isOld) job.data = { ...job.data, progress };
    else job.progress = progress;
    await this.#line.persist((store) =>
      isOld
        ? store.updateData(job, job.data).catch(unlessMoved)
        : this.#settings.backend.record(store, job.id as string, progressText(progress)),
    );
  }

  #noteParked(job: Job<StoredJob>): void {
    this.#held.delete(job);
    const { id = "", data, progress, failedReason, finishedOn } = job;
    this.#settings.onParked(failedMail({ id, data, progress, failedReason, finishedOn }));
  }
}

/** BullMQ's negative codes say that the job is gone, or is another worker's by now. */
function unlessMoved(error: unknown): void {
  const { code, message } = error as { code?: unknown; message: string };
  if (!(Number(code) < 0) && !/^Missing (?:key|lock)/.test(message)) throw error;
}
