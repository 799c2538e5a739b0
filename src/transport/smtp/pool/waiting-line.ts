interface Link<T> {
  readonly entry: T;
  previous: Link<T> | undefined;
  next: Link<T> | undefined;
}

/** A queue that can be joined at either end, and left at any place, in constant time. */
export class WaitingLine<T> {
  readonly #links = new Map<T, Link<T>>();
  #first: Link<T> | undefined;
  #last: Link<T> | undefined;

  get size(): number {
    return this.#links.size;
  }

  add(entry: T, end: "front" | "back"): void {
    const previous = end === "back" ? this.#last : undefined;
    const next = end === "front" ? this.#first : undefined;
    const link = { entry, previous, next };
    this.#links.set(entry, link);
    this.#join(previous, link);
    this.#join(link, next);
  }

  delete(entry: T): void {
    const link = this.#links.get(entry);
    if (!link) return;
    this.#links.delete(entry);
    this.#join(link.previous, link.next);
  }

  /** From the front. The current entry may be deleted on the way. */
  *[Symbol.iterator](): Generator<T> {
    for (let link = this.#first; link; link = link.next) yield link.entry;
  }

  #join(before: Link<T> | undefined, after: Link<T> | undefined): void {
    if (before) before.next = after;
    else this.#first = after;
    if (after) after.previous = before;
    else this.#last = before;
  }
}
