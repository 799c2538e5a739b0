import type { Queue } from "bullmq";
import { connectReasonOf, DeliveryError, reasonOf } from "../errors";
import { bullmq, within } from "./bullmq";
import type { QueueSettings } from "./settings";

const REACH_MS = 3_000;
const ANSWER_MS = 5_000;
const READ_MS = 30_000;
// Time for a large mail on a slow link, at 1 MB a second.
const BYTES_PER_MS = 1_000;
const FULL = 0.8;
// What a byte of mail takes in Redis.
const OVERHEAD = 1.3;

/** The queue in Redis, for callers who cannot wait: every call settles within seconds. */
export class Store {
  readonly #settings: QueueSettings;
  #queue: Queue | undefined;
  #lastError: Error | undefined;
  #room = Infinity;
  #measuredAt = -Infinity;

  constructor(settings: QueueSettings) {
    this.#settings = settings;
  }

  /** Runs something that is safe to repeat. */
  async read<T>(ask: (queue: Queue) => Promise<T>): Promise<T> {
    const queue = await this.#reach();
    return within(READ_MS, ask(queue)).catch((cause: unknown) => {
      throw new DeliveryError("connection", `Redis failed: ${reasonOf(cause)}. Try again.`, {
        cause,
      });
    });
  }

  /** Stores something. If the answer is lost, the error says that the outcome is unknown. */
  async write<T>(put: (queue: Queue) => Promise<T>, bytes: number): Promise<T> {
    const queue = await this.#reach((opened) => this.#measureRoom(opened));
    const needed = bytes * OVERHEAD;
    if (needed > this.#room) {
      throw new DeliveryError(
        "connection",
        "Redis is near its maxmemory, so the mail was not stored. Let the workers catch up, or raise it.",
      );
    }
    this.#room -= needed;
    return within(ANSWER_MS + Math.ceil(bytes / BYTES_PER_MS), put(queue)).catch(
      (cause: unknown) => {
        if ((cause as Error).name === "ReplyError")
          throw new DeliveryError("connection", `Redis refused the mail: ${reasonOf(cause)}`, {
            cause,
          });
        const mend = "The mail may be in the queue. With a key it is safe to enqueue it again.";
        throw new DeliveryError(
          "outcome-unknown",
          `Redis did not confirm the mail: ${reasonOf(cause)}. ${mend}`,
          { cause },
        );
      },
    );
  }

  async close(): Promise<void> {
    const queue = this.#queue;
    this.#queue = undefined;
    if (queue)
      await within(REACH_MS, queue.close()).catch(
        () => void (this.#settings.isClient || queue.disconnect().catch(() => undefined)),
      );
  }

  /**
   * Asks Redis something harmless first. A client holds commands while Redis is away and sends them
   * when it is back, so a mail handed over blindly could go out long after its enqueue was rejected.
   */
  async #reach(probe = (queue: Queue): Promise<unknown> => queue.isPaused()): Promise<Queue> {
    const queue = (this.#queue ??= this.#open());
    try {
      await within(REACH_MS, probe(queue));
      this.#lastError = undefined;
      return queue;
    } catch (error) {
      const reason = connectReasonOf(this.#lastError ?? error);
      throw new DeliveryError(
        "connection",
        `Redis cannot be reached (${reason}), so nothing was done. Check connection, and that Redis is up.`,
        { cause: new Error(reason) },
      );
    }
  }

  /** A full Redis refuses the workers' writes too, so it would never drain. Enqueues stop short of that. */
  async #measureRoom(queue: Queue): Promise<unknown> {
    if (performance.now() - this.#measuredAt < 1_000) return queue.isPaused();
    this.#measuredAt = performance.now();
    const info = await (await queue.getBackend().client).info();
    const [used = 0, most = 0] = ["used_memory", "maxmemory"].map((name) =>
      Number(new RegExp(`^${name}:(\\d+)`, "m").exec(info)?.[1]),
    );
    return (this.#room = most > 0 ? most * FULL - used : Infinity);
  }

  #open(): Queue {
    const connection = this.#settings.connectionWith(
      { maxRetriesPerRequest: 0 },
      () => this.#queue !== queue,
    );
    const queue: Queue = new (bullmq().Queue)(this.#settings.name, { connection });
    queue.on("error", (error) => (this.#lastError = error));
    // A BullMQ queue whose first contact fails stays broken, so the next call makes another.
    queue.waitUntilReady().catch(() => (this.#queue === queue ? this.close() : undefined));
    return queue;
  }
}
