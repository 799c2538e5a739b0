import { Socket } from "node:net";
import type { BackendFactory } from "bullmq";
import type { Client, ClientConfig } from "pg";
import { lazy } from "../../base/lazy";
import { reasonOf } from "../../errors";
import type { Backend, ConnectionOptions } from "./backend";
import { bullmq, requirePg } from "./bullmq";
import { PostgresTables, SCHEMA, WRONG_SEARCH_PATH } from "./postgres-tables";

const CLOSE_GRACE_MS = 1_000;
const QUERY_TIMEOUT_MS = 10_000;
const POOL_SIZE = 10;
// BullMQ relies on keepalive to notice a dead LISTEN connection, and the system's default is 2 hours.
const KEEPALIVE_MS = 10_000;

const GRANT_HINT = `The role lacks a right. To let it make the tables, run as an administrator: CREATE SCHEMA IF NOT EXISTS ${SCHEMA}; GRANT USAGE, CREATE ON SCHEMA ${SCHEMA} TO your_role. If another role owns the tables, see the grants in docs/guides/running-the-queue.md.`;
const HINTS = new Map([
  // insufficient_privilege
  ["42501", GRANT_HINT],
  // invalid_schema_name: a role does not see a schema that it may not use.
  ["3F000", GRANT_HINT],
  [
    WRONG_SEARCH_PATH,
    `A pooler such as PgBouncer does not pass that setting on. Give the queue a role of its own, and run: ALTER ROLE your_role SET search_path = ${SCHEMA}`,
  ],
]);

/**
 * pg reports a lost connection as an "error" event, which ends the process if nothing listens. And
 * nothing does while a client is checked out, or after BullMQ has taken its listeners off to close
 * it. The loss is still noticed, because the client's queries fail.
 */
const quietClient = lazy(
  (): typeof Client =>
    class extends requirePg().Client {
      override emit(event: string | symbol, ...args: unknown[]): boolean {
        return this.listenerCount(event) > 0 && super.emit(event, ...args);
      }
    },
);

export class PostgresBackend implements Backend {
  readonly name = "PostgreSQL";
  readonly mayResend = false;
  readonly jobs: PostgresTables;
  readonly #url: string;
  /** False once a pooler has refused the startup parameter that sets the search_path. */
  #setsSearchPath = true;

  constructor(url: string, queueName: string) {
    requirePg();
    this.#url = url;
    this.jobs = new PostgresTables(queueName);
  }

  connectionOptions(role: "producer" | "worker"): ConnectionOptions {
    const sockets = new Set<Socket>();
    let preparing: Promise<void> | undefined;
    const pool = new (requirePg().Pool)({
      ...(this.#setsSearchPath ? withSearchPath(this.#url) : { connectionString: this.#url }),
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEPALIVE_MS,
      max: POOL_SIZE,
      // A worker keeps one more connection, for LISTEN. Its heartbeat does not notice a silent
      // connection if it runs on another one of the pool, so each query has its own timeout.
      ...(role === "worker" && {
        max: POOL_SIZE + 1,
        query_timeout: QUERY_TIMEOUT_MS,
        connectionTimeoutMillis: QUERY_TIMEOUT_MS,
      }),
      Client: quietClient(),
      // The pool calls this for each new connection, before it hands that connection out.
      verify: (client, done) => {
        preparing ??= this.jobs.prepare(client);
        preparing.then(() => done(), done);
      },
      stream() {
        const socket = new Socket();
        sockets.add(socket.on("close", () => sockets.delete(socket)));
        return socket;
      },
    });
    return {
      options: { connection: pool },
      factory: bullmq().createPostgresBackend as unknown as BackendFactory,
      // Ending a pool waits forever for a silent server, so any sockets left are destroyed.
      destroy() {
        pool.end().catch(() => undefined);
        setTimeout(() => sockets.forEach((socket) => socket.destroy()), CLOSE_GRACE_MS).unref();
      },
    };
  }

  adaptTo(error: unknown): boolean {
    // PgBouncer has the same code for all of its errors, so only the words tell.
    if (!this.#setsSearchPath || !reasonOf(error).includes("unsupported startup parameter"))
      return false;
    this.#setsSearchPath = false;
    return true;
  }

  hintFor(error: unknown): string | undefined {
    return HINTS.get(String((error as { code?: unknown }).code));
  }

  isRefusal(error: unknown): boolean {
    return (error as { severity?: string }).severity === "ERROR";
  }
}

/**
 * Sets the search_path at startup. It is not set by a statement, because behind a pooler in
 * transaction mode that would change it for the app's own queries.
 */
function withSearchPath(url: string): ClientConfig {
  return {
    options: `-c search_path=${SCHEMA}`,
    // A URL's own `options` replaces the one above, so it gets the setting too. A "+" is a blank.
    // Nothing is percent-encoded, because pg encodes a URL again if it has a blank or a stray "%".
    connectionString: url.replace(/[?&]options=[^&#]*/g, `$&+-c+search_path=${SCHEMA}`),
  };
}
