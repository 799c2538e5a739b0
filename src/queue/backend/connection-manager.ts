import type { IQueueBackend } from "bullmq";
import { withTimeout } from "../../base/abort";
import { connectReasonOf } from "../../errors";
import { sanitizeForLog } from "../../base/sanitize";
import { InFlight } from "../../base/in-flight";
import type { Backend, ConnectionOptions } from "./backend";

/** BullMQ's `Queue` or `Worker`. */
interface Handle {
  getBackend(): IQueueBackend;
  waitUntilReady(): Promise<unknown>;
  on(event: "error", listener: (error: Error) => void): unknown;
  close(force?: boolean): Promise<void>;
}

/**
 * A copy of an error that is safe to log. A driver's own error quotes the command that failed,
 * which may hold the mail or the password.
 */
export function withoutSecrets(error: unknown): Error {
  const reason = connectReasonOf(error).replace(/,? with args beginning.*/s, "");
  const { code } = Object(error) as { code?: unknown };
  return Object.assign(
    new Error(sanitizeForLog(reason, 300)),
    typeof code === "string" ? { code } : {},
  );
}

/**
 * One `Queue` or `Worker` with its connections. After a failure it is replaced and never reused,
 * because BullMQ remembers a failed start forever.
 */
export class QueueConnection<T extends Handle> {
  readonly handle: T;
  readonly store: IQueueBackend;
  /**
   * The last "error" event. It says more than a timeout does, such as that the login was refused.
   */
  lastError: Error | undefined;
  readonly #backend: Backend;
  readonly #options: ConnectionOptions;
  readonly #calls = new InFlight();
  #probing: Promise<number> | undefined;

  constructor(backend: Backend, options: ConnectionOptions, handle: T) {
    this.#backend = backend;
    this.#options = options;
    this.handle = handle;
    this.store = handle.getBackend();
    handle.on("error", (error) => {
      this.lastError = error;
    });
  }

  /** Tracks a call and gives it a timeout, since a call on a silent connection never settles. */
  call<R>(ms: number, work: Promise<R>): Promise<R> {
    return this.#calls.track(withTimeout(ms, work));
  }

  /**
   * Checks that the server answers and takes writes, and resolves to its free bytes. Concurrent
   * callers share one probe.
   */
  probe(ms: number): Promise<number> {
    this.#probing ??= this.call(
      ms,
      this.handle.waitUntilReady().then(() => this.#backend.jobs.probe(this.store)),
    ).finally(() => {
      this.#probing = undefined;
    });
    return this.#probing;
  }

  /** Disconnects once the calls in flight have finished or timed out. */
  async destroyWhenIdle(): Promise<void> {
    await this.#calls.settled();
    this.destroy();
  }

  destroy(): void {
    this.store.close(true).catch(() => undefined);
    this.handle.close(true).catch(() => undefined);
    this.#options.destroy();
  }
}

/**
 * Owns the connection of a producer or a worker, and makes a new one in place of one that has
 * failed.
 */
export class ConnectionManager<T extends Handle> {
  readonly #backend: Backend;
  readonly #role: "producer" | "worker";
  readonly #createHandle: (options: ConnectionOptions) => T;
  #current: QueueConnection<T> | undefined;

  constructor(
    backend: Backend,
    role: "producer" | "worker",
    createHandle: (options: ConnectionOptions) => T,
  ) {
    this.#backend = backend;
    this.#role = role;
    this.#createHandle = createHandle;
  }

  /**
   * Gives a connection that has just answered a probe. If the probe fails, drops it and rejects.
   */
  async connect(ms: number): Promise<{ connection: QueueConnection<T>; freeBytes: number }> {
    this.#current ??= this.#open();
    const connection = this.#current;
    try {
      const freeBytes = await connection.probe(ms);
      connection.lastError = undefined;
      return { connection, freeBytes };
    } catch (error) {
      this.drop(connection);
      if (this.#backend.adaptTo(error)) return this.connect(ms);
      throw withoutSecrets(connection.lastError ?? error);
    }
  }

  drop(connection: QueueConnection<T> | undefined = this.#current): void {
    if (!connection || connection !== this.#current) return;
    this.#current = undefined;
    // A worker must stop taking mail at once.
    if (this.#role === "worker") connection.destroy();
    else void connection.destroyWhenIdle();
  }

  #open(): QueueConnection<T> {
    const options = this.#backend.connectionOptions(this.#role);
    return new QueueConnection(this.#backend, options, this.#createHandle(options));
  }
}
