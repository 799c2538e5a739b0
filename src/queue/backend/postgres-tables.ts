// All that this package knows about BullMQ's tables in PostgreSQL. Check it against each new major
// version. Every statement names the schema, since the app may have a table "job" of its own.
import type { IQueueBackend, PostgresQueueBackend } from "bullmq";
import type { ClientBase } from "pg";
import { warnProcess } from "../../base/warn";
import { reasonOf } from "../../errors";
import type { JobStorage, JobSummary, Removal } from "./backend";
import { bullmq } from "./bullmq";

export const SCHEMA = "bullmq";
/** The code of our own error for a connection on which BullMQ would not find its tables. */
export const WRONG_SEARCH_PATH = "search_path";
const KEEP_EXPIRED_KEYS_MS = 600_000;
// An upgrade waits for whatever reads the tables, such as a backup, and every new connection of any
// process then waits behind the upgrade. So it must give up well before an enqueue does.
const UPGRADE_LOCK_TIMEOUT_MS = 500;

export class PostgresTables implements JobStorage {
  readonly #queueName: string;
  #hasTriedUpgrade = false;

  constructor(queueName: string) {
    this.#queueName = queueName;
  }

  /** Makes the tables, or brings them up to date. If they are so already, it needs no special right. */
  async prepare(client: ClientBase): Promise<void> {
    const { assertSchemaCompatibility, LATEST_SCHEMA_VERSION } = bullmq();
    const version = await assertSchemaCompatibility(client).catch((error: Error) => {
      if (error.name !== "SchemaMigrationRequiredError") throw error;
      return 0;
    });
    if (version === 0) await migrate(client);
    else if (version < LATEST_SCHEMA_VERSION) await this.#upgrade(client, version);

    // BullMQ's own statements name no schema.
    const { rows } = await client.query<{ found: boolean | null }>(
      "SELECT to_regclass('job') = to_regclass('bullmq.job') AS found",
    );
    if (rows[0]?.found) return;
    const error = new Error(`the schema ${SCHEMA} does not come first in the search_path`);
    throw Object.assign(error, { code: WRONG_SEARCH_PATH });
  }

  /** Older tables still work, so a failure here must not stop the mail, nor be repeated. */
  async #upgrade(client: ClientBase, version: number): Promise<void> {
    if (this.#hasTriedUpgrade) return;
    this.#hasTriedUpgrade = true;
    await migrate(client, UPGRADE_LOCK_TIMEOUT_MS).catch((error: unknown) =>
      warnProcess(
        `BullMQ's tables are at version ${version} of ${bullmq().LATEST_SCHEMA_VERSION}, and could not be upgraded (${reasonOf(error)}). Run "postwright queue status" once as the role that owns them.`,
      ),
    );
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
      `INSERT INTO bullmq.dedup (queue, dedup_id, job_id, expire_at_ms) VALUES ($1, $2, '', $3)
       ON CONFLICT (queue, dedup_id) DO UPDATE SET expire_at_ms = $3 WHERE dedup.expire_at_ms < $3`,
      this.#queueName,
      key,
      Date.now() - KEEP_EXPIRED_KEYS_MS / 2,
    );
  }

  saveProgress(store: IQueueBackend, id: string, progress: string): Promise<unknown> {
    return query(
      store,
      "UPDATE bullmq.job SET progress = $3 WHERE queue = $1 AND id = $2",
      this.#queueName,
      id,
      progress,
    );
  }

  addToParked(store: IQueueBackend, id: string, fields: string): Promise<unknown> {
    return query(
      store,
      `UPDATE bullmq.job
       SET progress = CASE WHEN jsonb_typeof(progress) = 'object' THEN progress ELSE '{}' END || $3
       WHERE queue = $1 AND id = $2 AND state = 'failed'`,
      this.#queueName,
      id,
      fields,
    );
  }

  summaries(store: IQueueBackend, ids: readonly string[]): Promise<JobSummary[]> {
    return query<JobSummary>(
      store,
      `SELECT id, progress, failed_reason AS "failedReason", finished_at_ms::float8 AS "finishedOn",
         CASE WHEN state = 'delayed' THEN process_at_ms::float8 END AS "delayedUntil",
         CASE WHEN jsonb_typeof(data -> 'raw') = 'string' THEN jsonb_set(data, '{raw}', '""') ELSE data END AS data
       FROM bullmq.job WHERE queue = $1 AND id = ANY($2) ORDER BY array_position($2, id)`,
      this.#queueName,
      ids,
    );
  }

  async earliestDueAt(store: IQueueBackend): Promise<number | undefined> {
    const [row] = await query<{ time: number | null }>(
      store,
      `SELECT min(CASE WHEN state = 'delayed' THEN process_at_ms
         ELSE greatest(added_at_ms, process_at_ms, (progress ->> 'dueAt')::bigint) END)::float8 AS time
       FROM bullmq.job WHERE queue = $1 AND state IN ('waiting', 'delayed')`,
      this.#queueName,
    );
    return row?.time ?? undefined;
  }

  /**
   * BullMQ's function checks that no worker has the job, but does not lock its row, so a worker may
   * take the job before it is deleted. Here the row is locked first.
   */
  async remove(store: IQueueBackend, id: string): Promise<Removal> {
    const [row] = await query<{ count: number }>(
      store,
      `WITH locked AS MATERIALIZED (SELECT id FROM bullmq.job WHERE queue = $1 AND id = $2 FOR UPDATE)
       SELECT bullmq.remove($1, id, false) AS count FROM locked`,
      this.#queueName,
      id,
    );
    if (!row) return "gone";
    return row.count === 1 ? "removed" : "active";
  }

  refundRateLimit(store: IQueueBackend): Promise<unknown> {
    return query(
      store,
      "UPDATE bullmq.rate_limit SET points = points - 1 WHERE queue = $1 AND points > 0",
      this.#queueName,
    );
  }

  deleteExpiredKeys(store: IQueueBackend): Promise<unknown> {
    return query(
      store,
      "DELETE FROM bullmq.dedup WHERE queue = $1 AND expire_at_ms < $2",
      this.#queueName,
      Date.now() - KEEP_EXPIRED_KEYS_MS,
    );
  }
}

/**
 * Runs BullMQ's migrations. They begin with CREATE SCHEMA IF NOT EXISTS, which needs the right to
 * create schemas even if this one exists. So that statement is left out if it is not needed.
 * A timeout of 0 means none.
 */
async function migrate(client: ClientBase, lockTimeoutMs = 0): Promise<void> {
  const found = await client.query("SELECT 1 FROM pg_namespace WHERE nspname = $1", [SCHEMA]);
  const adapt = (text: string): string => {
    if (text === "BEGIN") return `BEGIN; SET LOCAL lock_timeout = ${lockTimeoutMs}`;
    return found.rows.length > 0 && text.startsWith("CREATE SCHEMA IF NOT EXISTS") ? "" : text;
  };
  const run = (text: string, values?: unknown[]): Promise<unknown> =>
    client.query(adapt(text), values);
  await bullmq().runMigrations({ query: run } as ClientBase);
}

async function query<Row>(
  store: IQueueBackend,
  text: string,
  ...values: unknown[]
): Promise<Row[]> {
  const { rows } = await (store as PostgresQueueBackend).connection.pool.query(text, values);
  return rows as Row[];
}
