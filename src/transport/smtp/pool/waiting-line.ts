/** A first-in, first-out queue that an entry can also leave early. Each step takes constant time. */
export class WaitingLine<T> {
  readonly #entries = new Set<T>();
  // A Set's iterator stays valid while entries come and go. A new iterator for each `shift` would
  // have to skip all the deleted entries at the front.
  #front = this.#entries.values();

  get size(): number {
    return this.#entries.size;
  }

  add(entry: T): void {
    if (this.size === 0) this.#front = this.#entries.values();
    this.#entries.add(entry);
  }

  delete(entry: T): void {
    this.#entries.delete(entry);
  }

  shift(): T | undefined {
    if (this.size === 0) return undefined;
    const entry = this.#front.next().value as T;
    this.#entries.delete(entry);
    return entry;
  }
}
