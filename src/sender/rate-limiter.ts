import { abortable, pause } from "../base/abort";
import type { RateLimit } from "./settings/settings";

/** Lets callers through in order, at most `messages` in any window of `perMs`. */
export class RateLimiter {
  readonly #limit: RateLimit;
  /** When the last `messages` callers went, as a ring. */
  readonly #times: number[] = [];
  #oldest = 0;
  #last: Promise<unknown> = Promise.resolve();

  constructor(limit: RateLimit) {
    this.#limit = limit;
  }

  /** A caller that aborts uses up no turn. */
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
