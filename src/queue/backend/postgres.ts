import { Socket } from "node:net";
import type { BackendFactory, IQueueBackend, PostgresQueueBackend } from "bullmq";
import type { ClientConfig } from "pg";
import type { Backend, JobSummary, ConnectionOptions } from "./backend";
import { bullmq, requirePg } from "./bullmq";

const CLOSE_GRACE_MS = 1_000;
const QUERY_TIMEOUT_MS = 10_000;
const KEEP_EXPIRED_KEYS_MS = 600_000;

export class PostgresBackend implements Backend {
  readonly name = "PostgreSQL";
  readonly mayResend = false;
  readonly #url: string;
  readonly #queueName: string;
  /**
   * Set only after BullMQ has found its tables missing or outdated. Migrating on every start would
   * shut out a database role that may not create tables.
   */
  #shouldMigrate = false;

  constructor(url: string, queueName: string) {
    requirePg();
    this.#url = url;
    this.#queueName = queueName;
  }

  connectionOptions(role: "producer" | "worker"): ConnectionOptions {
    const sockets = new Set<Socket>();
    const connection = {
      connectionString: this.#url,
      migrate: this.#shouldMigrate,
      keepAlive: true,
      // The heartbeat does not notice a silent connection if it runs on another one of the pool, so
      // each of a worker's queries has its own timeout.
      ...(role === "worker" && {
        query_timeout: QUERY_TIMEOUT_MS,
        connectionTimeoutMillis: QUERY_TIMEOUT_MS,
      }),
      // While a client is checked out of the pool, nothing listens for its errors, so a lost
      // connection would crash the process.
      Client: class extends requirePg().Client {
        constructor(config?: ClientConfig) {
          super(config);
          this.on("error", () => undefined);
        }
      },
      stream() {
        const socket = new Socket();
        sockets.add(socket.on("close", () => sockets.delete(socket)));
        return socket;
      },
    };
    return {
      options: { connection },
      factory: bullmq().createPostgresBackend as unknown as BackendFactory,
      // Ending a pool waits forever for a silent server, so any sockets left are destroyed.
      destroy() {
        setTimeout(() => sockets.forEach((socket) => socket.destroy()), CLOSE_GRACE_MS).unref();
      },
    };
  }

  adaptTo(error: unknown): boolean {
    if ((error as Error).name !== "SchemaMigrationRequiredError") return false;
    this.#shouldMigrate = true;
    return true;
  }

  isRefusal(error: unknown): boolean {
    return (error as { severity?: string }).severity === "ERROR";
  }

  async probe(store: IQueueBackend): Promise<number> {
    const [row] = await query<{ mode: string }>(
      store,
      "SELECT current_setting('transaction_read_only') AS mode",
    );
    if (row?.mode === "on") throw new Error("it is read-only");
    return Infinity;
  }

  /**
   * BullMQ locks a key's row only if the row exists, so two concurrent adds with a new key could
   * both succeed. This inserts an expired row, which gives BullMQ something to lock and does not
   * count as a duplicate.
   *
   * The row's expiry is recent enough that `deleteExpiredKeys` cannot remove it before the add. An
   * older row is moved up to that time for the same reason.
   */
  reserveKey(store: IQueueBackend, key: string): Promise<unknown> {
    return query(
      store,
      `INSERT INTO dedup (queue, dedup_id, job_id, expire_at_ms) VALUES ($1, $2, '', $3)
       ON CONFLICT (queue, dedup_id) DO UPDATE SET expire_at_ms = $3 WHERE dedup.expire_at_ms < $3`,
      this.#queueName,
      key,
      Date.now() - KEEP_EXPIRED_KEYS_MS / 2,
    );
  }

  saveProgress(store: IQueueBackend, id: string, progress: string): Promise<unknown> {
    return query(
      store,
      "UPDATE job SET progress = $3 WHERE queue = $1 AND id = $2",
      this.#queueName,
      id,
      progress,
    );
  }

  async summaries(store: IQueueBackend, ids: readonly string[]): Promise<JobSummary[]> {
    return query<JobSummary>(
      store,
      `SELECT id, progress, failed_reason AS "failedReason", finished_at_ms::float8 AS "finishedOn",
         CASE WHEN jsonb_typeof(data -> 'raw') = 'string' THEN jsonb_set(data, '{raw}', '""') ELSE data END AS data
       FROM job WHERE queue = $1 AND id = ANY($2) ORDER BY array_position($2, id)`,
      this.#queueName,
      ids,
    );
  }

  refundRateLimit(store: IQueueBackend): Promise<unknown> {
    return query(
      store,
      "UPDATE rate_limit SET points = points - 1 WHERE queue = $1 AND points > 0",
      this.#queueName,
    );
  }

  deleteExpiredKeys(store: IQueueBackend): Promise<unknown> {
    return query(
      store,
      "DELETE FROM dedup WHERE queue = $1 AND expire_at_ms < $2",
      this.#queueName,
      Date.now() - KEEP_EXPIRED_KEYS_MS,
    );
  }
}

async function query<Row>(
  store: IQueueBackend,
  text: string,
  ...values: unknown[]
): Promise<Row[]> {
  const { rows } = await (store as PostgresQueueBackend).connection.pool.query(text, values);
  return rows as Row[];
}
