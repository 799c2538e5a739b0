import { ConfigError, reasonOf } from "../../errors";
import type { Backend, ConnectionOptions } from "./backend";
import { bullmq, requireIoredis } from "./bullmq";
import { RedisKeys } from "./redis-keys";

/** The part of an ioredis client that is used here. */
interface Ioredis {
  readonly isCluster?: boolean;
  /** Has the database that `select` chose. */
  readonly condition?: { readonly select?: number } | null;
  readonly options?: Readonly<Record<string, unknown>>;
  duplicate(...overrides: object[]): Ioredis;
  disconnect(): void;
  on(event: "error", listener: () => void): Ioredis;
}

export class RedisBackend implements Backend {
  readonly name = "Redis";
  readonly jobs = new RedisKeys();
  readonly #connection: object;
  readonly #client: Ioredis | undefined;
  readonly #options: Readonly<Record<string, unknown>>;
  /**
   * In a cluster, all keys of a queue must share a hash tag. Undefined if the queue's name has its
   * own, as "{mail}" does.
   */
  readonly #clusterPrefix: string | undefined;
  #isCluster: boolean;
  /** Whether the server refuses INFO, which BullMQ uses to check its version. */
  #lacksInfo = false;

  constructor(connection: object, queueName: string) {
    requireIoredis();
    this.#connection = connection;
    this.#client = "duplicate" in connection ? (connection as Ioredis) : undefined;
    this.#options = (this.#client ? (this.#client.options ?? {}) : connection) as Record<
      string,
      unknown
    >;
    this.#isCluster = this.#client?.isCluster === true;
    this.#clusterPrefix = /^[^{]*\{[^}]+\}/.test(queueName) ? undefined : `{bull:${queueName}}`;
    if (this.#options.keyPrefix)
      throw new ConfigError(
        "connection.keyPrefix",
        "BullMQ loses its jobs under a keyPrefix. Leave it out, and set name.",
      );
  }

  get mayResend(): boolean {
    return this.#client !== undefined;
  }

  assertUsableByWorker(): void {
    if (this.#client && this.#options.maxRetriesPerRequest)
      throw new ConfigError(
        "connection",
        "a worker's client must wait for Redis. Make it with maxRetriesPerRequest: null, or pass options.",
      );
  }

  connectionOptions(role: "producer" | "worker"): ConnectionOptions {
    const { connection, destroy } = this.#client
      ? this.#copyOf(this.#client)
      : this.#fromOptions(role);
    const prefix = this.#isCluster ? this.#clusterPrefix : undefined;
    return {
      options: {
        connection,
        skipVersionCheck: this.#lacksInfo,
        ...(prefix && { prefix }),
      },
      factory: bullmq().createRedisBackend,
      destroy,
    };
  }

  adaptTo(error: unknown): boolean {
    const reason = reasonOf(error);
    if (!this.#isCluster && reason.includes("CROSSSLOT")) {
      this.#isCluster = true;
      return true;
    }
    if (!this.#lacksInfo && /^(?:NOPERM|ERR unknown command).{0,200}\binfo\b/i.test(reason)) {
      this.#lacksInfo = true;
      return true;
    }
    return false;
  }

  isRefusal(error: unknown): boolean {
    return (error as Error).name === "ReplyError";
  }

  /**
   * The queue replaces a connection that fails, which it cannot do to the app's own client. So it
   * works on a copy of an ioredis client. Clients of other libraries are used as they are.
   */
  #copyOf(client: Ioredis): { connection: object; destroy: () => void } {
    if (!("defineCommand" in client) || "runCommand" in client)
      return { connection: client, destroy: () => undefined };
    const db = client.condition?.select;
    const overrides = {
      lazyConnect: false,
      enableOfflineQueue: true,
      ...(db !== undefined && { db }),
    };
    const copy = (
      client.isCluster ? client.duplicate([], overrides) : client.duplicate(overrides)
    ).on("error", () => undefined);
    return { connection: copy, destroy: () => copy.disconnect() };
  }

  #fromOptions(role: "producer" | "worker"): { connection: object; destroy: () => void } {
    // BullMQ's own pause between reconnects grows to 20 seconds.
    const { retryStrategy = (tries) => Math.min(tries * 100, 1_000) } = this.#connection as {
      retryStrategy?: (tries: number) => unknown;
    };
    let isDestroyed = false;
    return {
      connection: {
        ...this.#connection,
        lazyConnect: false,
        enableOfflineQueue: true,
        maxRetriesPerRequest: role === "worker" ? null : 0,
        retryStrategy: (tries: number) => (isDestroyed ? null : retryStrategy(tries)),
      },
      destroy() {
        isDestroyed = true;
      },
    };
  }
}
