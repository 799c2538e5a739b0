import type { Queue } from "bullmq";
import { pause } from "../base/abort";
import { DeliveryError, reasonOf } from "../errors";
import { InFlight } from "../base/in-flight";
import type { Backend } from "./backend/backend";
import { bullmq } from "./backend/bullmq";
import {
  ConnectionManager,
  withoutSecrets,
  type QueueConnection,
} from "./backend/connection-manager";
import type { QueueLocation } from "./settings";

const CONNECT_TIMEOUT_MS = 3_000;
const RECONNECT_DELAY_MS = 300;
const WRITE_TIMEOUT_MS = 5_000;
const READ_TIMEOUT_MS = 30_000;
// A write gets extra time for its size, enough for a network that carries 1 MB a second.
const BYTES_PER_MS = 1_000;
// The bytes of Redis memory that one byte of mail takes.
const STORAGE_OVERHEAD = 1.3;
// A producer cannot see the writes that other producers have in flight. So that together they do
// not fill Redis, each keeps its own writes in flight within this share of the free memory.
const MAX_SHARE_OF_FREE_BYTES = 1 / 16;

/**
 * A producer's access to the queue in Redis or PostgreSQL. Its callers, such as web requests,
 * cannot wait out an outage, so every call settles within seconds.
 */
export class Store {
  readonly #backend: Backend;
  readonly #connections: ConnectionManager<Queue>;
  readonly #writes = new InFlight();
  #bytesInFlight = 0;

  constructor({ backend, name }: QueueLocation) {
    this.#backend = backend;
    this.#connections = new ConnectionManager(
      backend,
      "producer",
      ({ options, factory }) => new (bullmq().Queue)(name, options, factory) as unknown as Queue,
    );
  }

  /** Runs something that is safe to repeat. */
  async read<T>(operation: (queue: Queue) => Promise<T>): Promise<T> {
    const { connection } = await this.#connect();
    return connection
      .call(READ_TIMEOUT_MS, operation(connection.handle))
      .catch((error: unknown) => {
        this.#connections.drop(connection);
        const cause = withoutSecrets(error);
        const hint = this.#backend.hintFor?.(cause) ?? "Try again.";
        const message = `${this.#backend.name} failed: ${cause.message}. ${hint}`;
        throw new DeliveryError("connection", message, { cause });
      });
  }

  /** Stores something. If the answer is lost, the error says that the outcome is unknown. */
  async write<T>(operation: (queue: Queue) => Promise<T>, bytes: number): Promise<T> {
    const needed = Math.ceil(bytes * STORAGE_OVERHEAD);
    for (;;) {
      const { connection, freeBytes } = await this.#connect();
      if (needed > freeBytes)
        throw new DeliveryError(
          "connection",
          "Redis is near its maxmemory, so the mail was not stored. Let the workers catch up, or raise it.",
        );
      if (
        this.#bytesInFlight === 0 ||
        this.#bytesInFlight + needed <= freeBytes * MAX_SHARE_OF_FREE_BYTES
      )
        return this.#writes.track(this.#runWrite(connection, operation, needed));
      await this.#writes.settled();
    }
  }

  /** The next call connects anew. */
  disconnect(): void {
    this.#connections.drop();
  }

  async #runWrite<T>(
    connection: QueueConnection<Queue>,
    operation: (queue: Queue) => Promise<T>,
    bytes: number,
  ): Promise<T> {
    this.#bytesInFlight += bytes;
    try {
      return await connection.call(
        WRITE_TIMEOUT_MS + Math.ceil(this.#bytesInFlight / BYTES_PER_MS),
        operation(connection.handle),
      );
    } catch (error) {
      const { name } = this.#backend;
      const cause = withoutSecrets(error);
      if (this.#backend.isRefusal(error)) {
        const hint = this.#backend.hintFor?.(cause);
        const message = `${name} refused the mail: ${cause.message}${hint ? `. ${hint}` : ""}`;
        throw new DeliveryError("connection", message, { cause });
      }
      this.#connections.drop(connection);
      const hint = "The mail may be in the queue. With a key it is safe to enqueue it again.";
      throw new DeliveryError(
        "outcome-unknown",
        `${name} did not confirm the mail: ${cause.message}. ${hint}`,
        { cause },
      );
    } finally {
      this.#bytesInFlight -= bytes;
    }
  }

  /**
   * Gives a connection that has just answered a probe. A client buffers commands while the server
   * is down, and sends them when it is back. Without the probe, a mail could therefore be stored
   * and sent long after its `enqueue` had rejected.
   */
  async #connect(): Promise<{ connection: QueueConnection<Queue>; freeBytes: number }> {
    const deadline = performance.now() + CONNECT_TIMEOUT_MS;
    for (;;) {
      try {
        return await this.#connections.connect(Math.ceil(deadline - performance.now()));
      } catch (cause) {
        const { name } = this.#backend;
        if (deadline - performance.now() < 3 * RECONNECT_DELAY_MS) {
          const hint =
            this.#backend.hintFor?.(cause) ??
            `Check the address and login in connection, and that ${name} is up.`;
          const message = `${name} cannot be used (${reasonOf(cause)}), so nothing was done. ${hint}`;
          throw new DeliveryError("connection", message, { cause });
        }
        await pause(RECONNECT_DELAY_MS, undefined);
      }
    }
  }
}
