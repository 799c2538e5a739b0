import { onAbort } from "../../abort";
import type { Connection } from "./connection";
import type { Server } from "./server";

interface Waiter {
  grant(connection: Connection | undefined): void;
  refuse(error: Error): void;
}

/** Hands out at most `maxOpen` slots, first come first served, and keeps idle connections. */
export class Pool {
  readonly #limits: Server["pool"];
  readonly #waiting = new Set<Waiter>();
  readonly #quitting = new Set<Promise<void>>();
  #idle: Connection[] = [];
  #taken = 0;

  constructor(limits: Server["pool"]) {
    this.#limits = limits;
  }

  /** Takes a slot, with a connection if one is free. The slot must be given back by `release`. */
  async acquire(signal: AbortSignal | undefined): Promise<Connection | undefined> {
    signal?.throwIfAborted();
    if (this.#taken < this.#limits.maxOpen) {
      this.#taken++;
      // The one used last is the most likely to be alive.
      const connection = this.#idle.pop();
      connection?.setIdle(false);
      return connection;
    }
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.delete(waiter);
        stopListening();
      };
      const waiter: Waiter = {
        grant: (connection) => (leave(), resolve(connection)),
        refuse: (error) => (leave(), reject(error)),
      };
      const stopListening = onAbort(signal, () => waiter.refuse(signal?.reason as Error));
      this.#waiting.add(waiter);
    });
  }

  release(connection: Connection | undefined): void {
    const live = connection?.isOpen ? connection : undefined;
    const [next] = this.#waiting;
    if (
      live &&
      (live.uses >= this.#limits.maxMessages ||
        (!next && this.#idle.length >= this.#limits.maxIdle))
    ) {
      // The slot stays taken until the server has let go, so it never sees more than maxOpen.
      const quitting = live.quit().then(() => {
        this.#quitting.delete(quitting);
        this.release(undefined);
      });
      this.#quitting.add(quitting);
      return;
    }
    if (live) live.idleSince = performance.now();
    if (next) return next.grant(live);
    this.#taken--;
    if (!live) return;
    live.setIdle(true);
    this.#idle.push(live);
  }

  /** Fails all who wait for a slot. */
  turnAway(error: Error): void {
    for (const waiter of this.#waiting) waiter.refuse(error);
  }

  /** Call it when no slot is in use. */
  async close(): Promise<void> {
    const idle = this.#idle;
    this.#idle = [];
    await Promise.all([...this.#quitting, ...idle.map((connection) => connection.quit())]);
  }
}
