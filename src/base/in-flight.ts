/** The calls that a `close` must wait for. */
export class InFlight {
  readonly #calls = new Set<Promise<unknown>>();

  get size(): number {
    return this.#calls.size;
  }

  async track<T>(call: Promise<T>): Promise<T> {
    this.#calls.add(call);
    try {
      return await call;
    } finally {
      this.#calls.delete(call);
    }
  }

  /** Resolves when the calls that are in flight now have settled. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#calls);
  }
}
