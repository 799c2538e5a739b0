import type { IQueueBackend } from "bullmq";
import { PRIORITIES } from "../stored-job";

const MAX_HIGH_IN_A_ROW = 20;

/** Keeps a flood of high-priority mail from starving normal mail. */
export class Fairness {
  #inARow = 0;

  /** Counts a job that the worker has taken. Returns true if a normal mail should go next. */
  recordJob(priority: number): boolean {
    this.#inARow = priority === PRIORITIES.high ? this.#inARow + 1 : 0;
    return this.#inARow > 0 && this.#inARow % MAX_HIGH_IN_A_ROW === 0;
  }
}

/** Moves the normal mail that has waited longest to the front. */
export async function promoteOldestNormal(store: IQueueBackend): Promise<void> {
  const [high = 0, normal = 0] = await store.getCountsPerPriority([
    PRIORITIES.high,
    PRIORITIES.normal,
  ]);
  if (high === 0 || normal === 0) return;
  // The list is sorted by priority, so the first normal mail comes right after all the high ones.
  const [id] = (await store.getRanges(["prioritized"], high, high, true)).flat();
  if (id) await store.changePriority(id, 0);
}
