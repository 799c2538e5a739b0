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
  /** Only once the tables are found missing or old, so that a role with no right to make them can work. */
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
      // One connection of the pool may be silent while a probe succeeds on another.
      ...(role === "worker" && {
        query_timeout: QUERY_TIMEOUT_MS,
        connectionTimeoutMillis: QUERY_TIMEOUT_MS,
      }),
      // A client that is out of the pool has no listener, so its error would end the process.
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
      // Ending a pool waits for a silent server without end.
      destroy: () =>
        void setTimeout(
          () => sockets.forEach((socket) => socket.destroy()),
          CLOSE_GRACE_MS,
        ).unref(),
    };
  }

  adaptTo(error: unknown): boolean {
    return (error as Error).name === "SchemaMigrationRequiredError" && (this.#shouldMigrate = true);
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

  /** BullMQ locks a key's row only if there is one. So here is one that has just run out. */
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
