import type { Job, Queue } from "bullmq";
import { describeValue } from "../base/sanitize";
import { ConfigError } from "../errors";
import type { JobStorage, JobSummary } from "./backend/backend";
import {
  failedMail,
  hasExpired,
  pendingMail,
  type FailedMail,
  type PendingMail,
  type QueuedMail,
} from "./status";
import type { Store } from "./store";

/** How many mails are in each state. Delivered mail is gone, and not counted. */
export interface QueueCounts {
  readonly waiting: number;
  /** Scheduled, or waiting to be tried again. */
  readonly delayed: number;
  readonly active: number;
  readonly failed: number;
}

/** What an alarm needs to know of a queue. */
export interface QueueHealth extends QueueCounts {
  /**
   * How long the oldest mail that is due has waited for a worker, or 0. A mail that is scheduled or
   * deferred counts from the time that it becomes due.
   */
  readonly oldestWaitingMs: number;
}

const PAGE_SIZE = 500;
/** BullMQ's job states, and what each is called here. */
const STATES: Readonly<Record<string, QueuedMail["state"] | undefined>> = {
  waiting: "waiting",
  prioritized: "waiting",
  delayed: "delayed",
  active: "active",
  failed: "failed",
};

/**
 * @internal Looks at the mail in a queue, and retries or removes it. `MailQueue` and the command both
 * use it, and the methods of `MailQueue` describe it.
 */
export class StoredMails {
  readonly #store: Store;
  readonly #jobs: JobStorage;

  constructor(store: Store, jobs: JobStorage) {
    this.#store = store;
    this.#jobs = jobs;
  }

  counts(): Promise<QueueCounts> {
    return this.#store.read(countsOf);
  }

  health(): Promise<QueueHealth> {
    return this.#store.read(async (queue) => {
      const counts = await countsOf(queue);
      const dueAt = (await this.#jobs.earliestDueAt(queue.getBackend())) ?? Infinity;
      return { ...counts, oldestWaitingMs: Math.max(0, Date.now() - dueAt) };
    });
  }

  async failed(offset: number, limit: number): Promise<FailedMail[]> {
    return (await this.#list("failed", offset, limit)).map(failedMail);
  }

  async allFailed(): Promise<FailedMail[]> {
    return (await this.#allParked()).map(failedMail);
  }

  /** Of the delayed mails that are due soonest, those that have failed before. */
  async deferred(): Promise<PendingMail[]> {
    const summaries = await this.#list("delayed", 0, PAGE_SIZE);
    return summaries.map((one) => pendingMail(one, "delayed")).filter((mail) => mail.lastError);
  }

  get(id: string): Promise<QueuedMail | undefined> {
    return this.#store.read(async (queue) => {
      const { state, summary } = await this.#find(queue, id);
      if (!state || !summary) return undefined;
      return state === "failed" ? { state, ...failedMail(summary) } : pendingMail(summary, state);
    });
  }

  async retry(id: string): Promise<void> {
    if (await this.#retry(id)) return;
    const reason = `no parked mail has the id ${describeValue(id)}. Take one from the list of failed mail.`;
    throw new ConfigError("id", reason);
  }

  async retryAll(): Promise<number> {
    const isSpared = (summary: JobSummary): boolean => {
      const { code, unconfirmed } = failedMail(summary);
      return code === "expired" || hasExpired(summary) || unconfirmed.length > 0;
    };
    let count = 0;
    for (const summary of (await this.#allParked()).reverse())
      if (!isSpared(summary) && (await this.#retry(summary.id, isSpared))) count++;
    return count;
  }

  async remove(id: string): Promise<void> {
    const result = await this.#store.read((queue) =>
      this.#jobs.remove(queue.getBackend(), String(id)),
    );
    if (result === "removed") return;
    throw new ConfigError(
      "id",
      result === "active"
        ? `the mail ${describeValue(id)} is being sent, so it is too late to remove it.`
        : `no parked mail has the id ${describeValue(id)}, nor any that waits. It is delivered or removed.`,
    );
  }

  /** Parked mail comes newest first, and delayed mail in the order in which it is due. */
  #list(state: "failed" | "delayed", offset: number, limit: number): Promise<JobSummary[]> {
    return this.#store.read(async (queue) => {
      const ids = await queue.getRanges([state], offset, offset + limit - 1, state === "delayed");
      return this.#jobs.summaries(queue.getBackend(), ids);
    });
  }

  /** A mail that is parked meanwhile shifts the pages, so an id may come twice. */
  async #allParked(): Promise<JobSummary[]> {
    const byId = new Map<string, JobSummary>();
    for (let offset = 0; ; offset += PAGE_SIZE) {
      const page = await this.#list("failed", offset, PAGE_SIZE);
      if (page.length === 0) return [...byId.values()];
      for (const summary of page) byId.set(summary.id, summary);
    }
  }

  async #find(
    queue: Queue,
    id: string,
  ): Promise<{ state?: QueuedMail["state"] | undefined; summary?: JobSummary | undefined }> {
    const state = await stateOf(queue, id);
    if (!state) return {};
    const [summary] = await this.#jobs.summaries(queue.getBackend(), [id]);
    return { state, summary };
  }

  /** Resolves to false if the mail is not parked, or is to be spared as it stands now. */
  #retry(id: string, isSpared?: (summary: JobSummary) => boolean): Promise<boolean> {
    return this.#store.read(async (queue) => {
      const { state, summary } = await this.#find(queue, id);
      if (state !== "failed" || !summary || isSpared?.(summary)) return false;
      const fields = { dueAt: Date.now(), isExpiryLifted: hasExpired(summary) || undefined };
      await this.#jobs.addToParked(queue.getBackend(), id, JSON.stringify(fields));
      try {
        await queue.getBackend().retryFinishedJob({ id, opts: {} } as Job, "failed");
        return true;
      } catch (error) {
        // Another caller may have been quicker.
        if ((await stateOf(queue, id)) === "failed") throw error;
        return false;
      }
    });
  }
}

async function countsOf(queue: Queue): Promise<QueueCounts> {
  const counts = await queue.getJobCounts("waiting", "prioritized", "delayed", "active", "failed");
  const { waiting = 0, prioritized = 0, delayed = 0, active = 0, failed = 0 } = counts;
  return { waiting: waiting + prioritized, delayed, active, failed };
}

async function stateOf(queue: Queue, id: string): Promise<QueuedMail["state"] | undefined> {
  return STATES[await queue.getJobState(String(id))];
}
