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
import type { QueueSettings } from "./settings";

const REACH_MS = 3_000;
const AGAIN_MS = 300;
const ANSWER_MS = 5_000;
const READ_MS = 30_000;
// Time for a large mail on a slow link, at 1 MB a second.
const BYTES_PER_MS = 1_000;
// What a byte of mail takes in Redis.
const OVERHEAD = 1.3;
// Producers cannot see each other's writes on the way, so each has only this part of the room on the way at once.
const SHARE = 1 / 16;

/** The queue on its server, for callers who cannot wait: every call settles within seconds. */
export class Store {
  readonly #backend: Backend;
  readonly #link: ConnectionManager<Queue>;
  readonly #writes = new InFlight();
  #bytesOnTheWay = 0;

  constructor({ backend, name }: QueueSettings) {
    this.#backend = backend;
    this.#link = new ConnectionManager(
      backend,
      "producer",
      ({ options, factory }) => new (bullmq().Queue)(name, options, factory) as unknown as Queue,
    );
  }

  /** Runs something that is safe to repeat. */
  async read<T>(ask: (queue: Queue) => Promise<T>): Promise<T> {
    const { session } = await this.#reach();
    return session.call(READ_MS, ask(session.handle)).catch((error: unknown) => {
      this.#link.drop(session);
      const cause = withoutSecrets(error);
      throw new DeliveryError(
        "connection",
        `${this.#backend.name} failed: ${cause.message}. Try again.`,
        { cause },
      );
    });
  }

  /** Stores something. If the answer is lost, the error says that the outcome is unknown. */
  async write<T>(put: (queue: Queue) => Promise<T>, bytes: number): Promise<T> {
    const needed = Math.ceil(bytes * OVERHEAD);
    for (;;) {
      const { session, room } = await this.#reach();
      if (needed > room)
        throw new DeliveryError(
          "connection",
          "Redis is near its maxmemory, so the mail was not stored. Let the workers catch up, or raise it.",
        );
      if (this.#bytesOnTheWay === 0 || this.#bytesOnTheWay + needed <= room * SHARE)
        return this.#writes.track(this.#put(session, put, needed));
      await this.#writes.settled();
    }
  }

  /** The next call connects anew. */
  disconnect(): void {
    this.#link.drop();
  }

  async #put<T>(
    session: QueueConnection<Queue>,
    put: (queue: Queue) => Promise<T>,
    bytes: number,
  ): Promise<T> {
    this.#bytesOnTheWay += bytes;
    try {
      return await session.call(
        ANSWER_MS + Math.ceil(this.#bytesOnTheWay / BYTES_PER_MS),
        put(session.handle),
      );
    } catch (error) {
      const { name } = this.#backend;
      const cause = withoutSecrets(error);
      if (this.#backend.isRefusal(error))
        throw new DeliveryError("connection", `${name} refused the mail: ${cause.message}`, {
          cause,
        });
      this.#link.drop(session);
      const mend = "The mail may be in the queue. With a key it is safe to enqueue it again.";
      throw new DeliveryError(
        "outcome-unknown",
        `${name} did not confirm the mail: ${cause.message}. ${mend}`,
        { cause },
      );
    } finally {
      this.#bytesOnTheWay -= bytes;
    }
  }

  /**
   * Asks the server something harmless first. A client holds commands while the server is away and sends
   * them when it is back, so a mail handed over blindly could go out long after its enqueue was rejected.
   */
  async #reach(): Promise<{ session: QueueConnection<Queue>; room: number }> {
    const end = performance.now() + REACH_MS;
    for (;;) {
      try {
        return await this.#link.reach(Math.ceil(end - performance.now()));
      } catch (cause) {
        const { name } = this.#backend;
        if (end - performance.now() < 3 * AGAIN_MS) {
          const message = `${name} cannot be used (${reasonOf(cause)}), so nothing was done. Check the address and login in connection, and that ${name} is up.`;
          throw new DeliveryError("connection", message, { cause });
        }
        await pause(AGAIN_MS, undefined);
      }
    }
  }
}
