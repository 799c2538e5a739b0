import type { EventEmitter } from "node:events";
import { DeliveryError } from "../../errors";
import { Sender } from "../../sender/sender";
import type { SenderSettings } from "../../sender/settings/settings";
import { Backlog } from "./backlog";

/** How many mails are written out for each connection, so that no connection waits for one. */
const READY_PER_CONNECTION = 4;

/** Keeps a transporter's Sender for as long as nodemailer's rules say, and emits a pool's events. */
export class Connections {
  readonly #settings: SenderSettings;
  /** Where `idle` and `clear` are emitted. Undefined without `pool: true`. */
  readonly #pool: EventEmitter | undefined;
  readonly #maxOpen: number;
  readonly #backlog: Backlog;
  #sender: Sender | undefined;
  #mailCount = 0;
  #isClosed = false;
  #clearTimer: NodeJS.Timeout | undefined;

  /** Throws a ConfigError for settings that a Sender refuses. */
  constructor(settings: SenderSettings, pool: EventEmitter | undefined) {
    this.#sender = new Sender(settings);
    this.#settings = settings;
    this.#pool = pool;
    this.#maxOpen = settings.pool?.maxOpen ?? Infinity;
    this.#backlog = new Backlog(this.#maxOpen * READY_PER_CONNECTION);
  }

  get pendingCount(): number {
    return this.#backlog.size;
  }

  /** Whether a connection is free for another mail. */
  get isIdle(): boolean {
    return !this.#isClosed && this.#backlog.size < this.#maxOpen;
  }

  /** Runs one call of the transporter. Only a pool refuses mail after `close`. */
  async use<T>(
    call: "send" | "verify",
    signal: AbortSignal | undefined,
    work: (sender: Sender, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    if (call === "send" && this.#pool && this.#isClosed) throw closedError();
    if (call === "send") this.#mailCount++;
    clearTimeout(this.#clearTimer);
    const sender = this.#sender ?? new Sender(this.#settings);
    this.#sender = sender;
    try {
      return await this.#backlog.run(signal, (own) => work(sender, own));
    } finally {
      // By then the app has its result, and has begun its next mail if it has one.
      setImmediate(() => this.#afterCall());
    }
  }

  /** The connections close when the calls under way are over. `force` breaks those calls off. */
  close(force: boolean): void {
    this.#isClosed = true;
    clearTimeout(this.#clearTimer);
    if (force && this.#pool) this.#backlog.abortAll(closedError());
    if (this.#backlog.size === 0) this.#hangUp();
  }

  #afterCall(): void {
    if (this.isIdle) this.#pool?.emit("idle");
    if (this.#backlog.size > 0) return;
    // Many apps make a transporter for each mail and never close it. Each would hold a connection.
    const mayBeDropped = !this.#pool && this.#mailCount < 2;
    if (this.#isClosed || mayBeDropped) return this.#hangUp();
    if (!this.#pool) return;
    clearTimeout(this.#clearTimer);
    this.#clearTimer = setTimeout(
      () => this.#pool?.emit("clear"),
      this.#settings.pool?.idleTimeoutMs,
    );
    // Outside Node a timer may lack `unref`.
    (this.#clearTimer as Partial<NodeJS.Timeout>).unref?.();
  }

  #hangUp(): void {
    this.#sender?.close().catch(() => undefined);
    this.#sender = undefined;
  }
}

function closedError(): DeliveryError {
  return new DeliveryError(
    "closed",
    "Connection pool was closed. Call close() after the last mail, or make a new transporter.",
  );
}
