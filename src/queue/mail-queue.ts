import { EventEmitter } from "node:events";
import type { Job, Queue } from "bullmq";
import type { Address } from "../address/address";
import type { Warning, WrittenMail } from "../compose/composed-mail";
import { rawMail, type RawEnvelope, type RawSource } from "../compose/raw-mail";
import { discard } from "../content/source";
import { DeliveryError } from "../errors";
import type { BuilderHint, DataArguments, NotInferred } from "../message/composable";
import { PROTECTION } from "../base/copies";
import { composeFor } from "../message/compose-for";
import type { FrozenMessage } from "../message/message";
import { checkCallOptions } from "../base/options";
import { InFlight } from "../base/in-flight";
import { bullmq } from "./backend/bullmq";
import { assertNotOptions, newJob, type EnqueueOptions } from "./new-job";
import { readSettings, wholeNumber, type MailQueueOptions, type QueueSettings } from "./settings";
import type { FailedMail, QueuedMail } from "./status";
import { Store } from "./store";
import { StoredMails, type QueueCounts, type QueueHealth } from "./stored-mails";
import { MailWorker } from "./worker/worker";
import { MAX_TIMER_MS } from "../base/limits";

/** A mail that the queue holds. */
export interface Enqueued {
  /** The mail's id in the queue. For a duplicate, the id of the first mail with the same key. */
  readonly id: string;
  /** Undefined for a duplicate, which was not stored. */
  readonly messageId: string | undefined;
  readonly duplicate: boolean;
  readonly warnings: readonly Warning[];
}

/**
 * A durable queue on BullMQ. Needs the package `bullmq`, with `ioredis` for Redis or `pg` for
 * PostgreSQL.
 */
export class MailQueue implements AsyncDisposable {
  readonly #settings: QueueSettings;
  readonly #store: Store;
  readonly #mails: StoredMails;
  readonly #workers: MailWorker[] = [];
  readonly #calls = new InFlight();
  readonly #stopListening: () => void;
  #closing: Promise<void> | undefined;

  /** Connects on first use. Throws a `ConfigError` for a bad option or a missing package. */
  constructor(options: MailQueueOptions) {
    this.#settings = readSettings(options);
    this.#store = new Store(this.#settings);
    this.#mails = new StoredMails(this.#store, this.#settings.backend.jobs);
    bullmq();
    this.#stopListening = onEnd(options.connection, () => this.#store.disconnect());
  }

  /** @internal The From address of mail that has none. `toNodemailer` reads it. */
  get from(): Address | undefined {
    return this.#settings.sender.from;
  }

  /**
   * Composes now, and resolves when the queue holds the finished mail. Rejects with a
   * `MessageError`, or a `DeliveryError`: `too-large`, `connection` if nothing was stored,
   * `outcome-unknown` if it may be.
   */
  enqueue<Data, Output, Given = NotInferred>(
    message: FrozenMessage<Data, Output, BuilderHint>,
    ...args: DataArguments<NoInfer<Data>, EnqueueOptions, Given>
  ): Promise<Enqueued> {
    const [data, options] = args;
    const write = async (): Promise<WrittenMail> => {
      const mail = await composeFor(this.#settings.sender, message, data);
      if (!options) assertNotOptions(data, mail);
      return mail;
    };
    return this.#enqueue(write, options ?? {});
  }

  /**
   * Stores ready-made MIME, which a worker sends as `Sender.sendRaw` would. Resolves and rejects as
   * `enqueue` does.
   */
  enqueueRaw(
    envelope: RawEnvelope,
    bytes: RawSource,
    options: EnqueueOptions = {},
  ): Promise<Enqueued> {
    const protection = this.#settings.sender[PROTECTION];
    return this.#enqueue(() => rawMail(envelope, bytes, protection), options).finally(() =>
      discard(bytes),
    );
  }

  /** Starts sending in this process, `concurrency` mails at once (default 10), until `close`. */
  work(options: { readonly concurrency?: number | undefined } = {}): this {
    this.#assertOpen();
    checkCallOptions(options, ["concurrency"]);
    this.#settings.backend.assertUsableByWorker?.();
    this.#workers.push(
      new MailWorker(this.#settings, wholeNumber("concurrency", options.concurrency ?? 10, 1)),
    );
    return this;
  }

  /** How many mails are in each state. */
  counts(): Promise<QueueCounts> {
    return this.#call(() => this.#mails.counts());
  }

  /**
   * The counts, and how long the oldest mail that is due has waited. It is meant for an alarm.
   */
  health(): Promise<QueueHealth> {
    return this.#call(() => this.#mails.health());
  }

  /** The parked mail, newest first, 100 at a time by default. */
  failed(page: { readonly offset?: number; readonly limit?: number } = {}): Promise<FailedMail[]> {
    return this.#call(async () => {
      checkCallOptions(page, ["offset", "limit"]);
      const offset = wholeNumber("offset", page.offset ?? 0, 0);
      return this.#mails.failed(offset, wholeNumber("limit", page.limit ?? 100, 1));
    });
  }

  /** A mail by its id, or undefined once it is delivered or removed. */
  get(id: string): Promise<QueuedMail | undefined> {
    return this.#call(() => this.#mails.get(id));
  }

  /**
   * Sends a parked mail again, to all who are not known to have it, even if it has expired. Rejects
   * with a `ConfigError` if it is not parked.
   */
  retry(id: string): Promise<void> {
    return this.#call(() => this.#mails.retry(id));
  }

  /**
   * Retries the parked mail, oldest first, except mail that has expired or may have arrived.
   * Resolves to the number retried.
   */
  retryAll(): Promise<number> {
    return this.#call(() => this.#mails.retryAll());
  }

  /**
   * Deletes a waiting, scheduled or parked mail for good. Rejects with a `ConfigError` if it is
   * being sent, or is gone.
   */
  remove(id: string): Promise<void> {
    return this.#call(() => this.#mails.remove(id));
  }

  /**
   * Finishes the calls and sends in flight, and disconnects. After `timeoutMs`, sends that have not
   * given the server their data are put back in the queue. The sender stays open.
   */
  close(options?: { readonly timeoutMs?: number | undefined }): Promise<void>;
  /** With no deadline. */
  close(): Promise<void>;
  async close(options?: unknown): Promise<void> {
    // In `process.on("SIGTERM", queue.close.bind(queue))`, the argument is the signal's name.
    const { timeoutMs } = Object(options) as { timeoutMs?: unknown };
    if (timeoutMs !== undefined) {
      const ms = Math.min(wholeNumber("timeoutMs", timeoutMs, 0), MAX_TIMER_MS);
      for (const worker of this.#workers) worker.setDeadline(ms);
    }
    this.#closing ??= this.#shutDown();
    return this.#closing;
  }

  /** Calls `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #enqueue(write: () => Promise<WrittenMail>, given: EnqueueOptions): Promise<Enqueued> {
    return this.#call(async () => {
      const { stored, options, warnings } = await newJob(this.#settings, write, given);
      const { jobId } = options;
      const add = async (queue: Queue): Promise<Job> => {
        if (options.deduplication)
          await this.#settings.backend.jobs.reserveKey?.(
            queue.getBackend(),
            options.deduplication.id,
          );
        return queue.add("mail", stored, options);
      };
      const { id = jobId } = await this.#store.write(add, stored.raw.length);
      return {
        id,
        messageId: id === jobId ? stored.messageId : undefined,
        duplicate: id !== jobId,
        warnings,
      };
    });
  }

  async #shutDown(): Promise<void> {
    await Promise.all([this.#calls.settled(), ...this.#workers.map((worker) => worker.close())]);
    this.#stopListening();
    this.#store.disconnect();
  }

  async #call<T>(start: () => Promise<T>): Promise<T> {
    this.#assertOpen();
    return this.#calls.track(start());
  }

  #assertOpen(): void {
    if (this.#closing)
      throw new DeliveryError("closed", "This queue is closed. Make a new MailQueue.");
  }
}

/**
 * Calls `listener` when the app ends its own Redis client, and returns a function that stops
 * listening. The queue works on copies of that client, which would otherwise keep the process
 * alive.
 */
function onEnd(client: unknown, listener: () => void): () => void {
  if (!(client instanceof EventEmitter)) return () => undefined;
  // Many queues may share a client, and Node must not warn of a leak. A limit of 0 means none.
  const max = client.getMaxListeners();
  if (max > 0) client.setMaxListeners(max + 1);
  client.on("end", listener);
  return () => client.off("end", listener);
}
