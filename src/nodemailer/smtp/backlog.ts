import { onAbort } from "../../base/abort";

/**
 * The calls of one transporter that have not settled. Only `maxRunning` run at once: an app may
 * hand a pool thousands of mails, and each that runs is written out with all its files.
 */
export class Backlog {
  readonly #maxRunning: number;
  readonly #calls = new Set<AbortController>();
  /** A function that starts each waiting call, in order. */
  readonly #waiting = new Set<() => void>();
  #running = 0;

  constructor(maxRunning: number) {
    this.#maxRunning = maxRunning;
  }

  get size(): number {
    return this.#calls.size;
  }

  /** Runs `work` when its turn comes, or at once if it is aborted. `work` must heed its signal. */
  async run<T>(
    given: AbortSignal | undefined,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const call = new AbortController();
    this.#calls.add(call);
    const stopListening = onAbort(given, () => call.abort(given?.reason));
    try {
      await this.#turn(call.signal);
      return await work(call.signal);
    } finally {
      stopListening();
      this.#calls.delete(call);
      this.#running--;
      this.#startNext();
    }
  }

  abortAll(reason: Error): void {
    for (const call of this.#calls) call.abort(reason);
  }

  #turn(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const start = (): void => {
        if (!this.#waiting.delete(start)) return;
        this.#running++;
        resolve();
      };
      this.#waiting.add(start);
      onAbort(signal, start);
      this.#startNext();
    });
  }

  #startNext(): void {
    const [start] = this.#waiting;
    if (this.#running < this.#maxRunning) start?.();
  }
}
