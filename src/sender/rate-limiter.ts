import { abortable, pause } from "../base/abort";
import type { RateLimit } from "./settings/settings";

/** Lets callers through in order, at most `messages` in any window of `perMs`. */
export class RateLimiter {
  readonly #limit: RateLimit;
  /** A ring buffer of the times at which the last `messages` callers were let through. */
  readonly #times: number[] = [];
  #oldest = 0;
  #last: Promise<unknown> = Promise.resolve();

  constructor(limit: RateLimit) {
    this.#limit = limit;
  }

  /** Waits until the caller may send. A caller that aborts does not count against the limit. */
  take(signal: AbortSignal | undefined): Promise<void> {
    const acquired = this.#last.then(async () => {
      signal?.throwIfAborted();
      const due = (this.#times[this.#oldest] ?? -Infinity) + this.#limit.perMs;
      while (performance.now() < due) await pause(Math.ceil(due - performance.now()), signal);
      this.#times[this.#oldest] = performance.now();
      this.#oldest = (this.#oldest + 1) % this.#limit.messages;
    });
    this.#last = acquired.catch(() => undefined);
    return abortable(acquired, signal);
  }
}
