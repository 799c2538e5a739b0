// The benchmark loads this file too, so nothing here may need Jest.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { freePort } from "./loopback";

export const NOBODY = 65534;

/** Runs the server that `prepare` sets up in a new folder. `kill` is a crash, which the next `start` must recover from. */
async function run(prepare, crashSignal) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "pw-store-"));
  let launch, server;

  async function start() {
    launch ??= prepare(folder, port);
    server = launch();
    let log = "";
    await new Promise((resolve, reject) => {
      for (const output of [server.stdout, server.stderr])
        output.on(
          "data",
          (chunk) => /ready to accept|process up/i.test((log += chunk)) && resolve(),
        );
      server.on("error", reject).on("exit", () => reject(new Error(log)));
    });
  }

  async function stop(signal) {
    if (server?.exitCode === null && server.signalCode === null && server.kill(signal))
      await once(server, "exit");
  }
  const kill = () => stop(crashSignal);
  // For PostgreSQL this is the "fast" shutdown, which a service manager uses.
  const restart = () => stop("SIGINT").then(start);

  async function close() {
    await kill();
    rmSync(folder, { recursive: true, force: true });
  }

  await start().catch((error) => close().then(() => Promise.reject(error)));
  return { port, start, kill, restart, close, signal: (name) => server.kill(name) };
}

/** A Redis of its own on loopback, with an append-only file and `more` of its settings. */
export async function startRedis(more = {}) {
  const server = await run((dir, port) => {
    const settings = {
      port,
      bind: "127.0.0.1",
      dir,
      save: "",
      appendonly: "yes",
      "maxmemory-policy": "noeviction",
      ...more,
    };
    const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
    return () => spawn("redis-server", args);
  }, "SIGKILL");
  const { port } = server;
  return { ...server, connection: { host: "127.0.0.1", port }, url: `redis://127.0.0.1:${port}` };
}

/** A PostgreSQL of its own on loopback, from Debian's package. */
export async function startPostgres() {
  const server = await run((folder, port) => {
    const bin = `/usr/lib/postgresql/${readdirSync("/usr/lib/postgresql").at(-1)}/bin`;
    // It refuses to run as root.
    const as = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY, cwd: folder } : {};
    if (as.uid) chownSync(folder, NOBODY, NOBODY);
    execFileSync(
      `${bin}/initdb`,
      ["-D", folder, "-U", "app", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"],
      as,
    );
    const args = ["-D", folder, "-h", "127.0.0.1", "-p", String(port), "-k", ""];
    return () => spawn(`${bin}/postgres`, args, as);
  }, "SIGQUIT");
  const url = `postgres://app@127.0.0.1:${server.port}/postgres`;
  async function query(sql) {
    const client = new pg.Client(url);
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  }
  const dump = async () =>
    execFileSync("pg_dump", ["--data-only", url], { encoding: "utf8", stdio: "pipe" });
  return { ...server, connection: url, url, query, dump };
}

/** A PgBouncer in session mode, in front of that PostgreSQL. */
export async function startPgBouncer(postgres, user, more = {}) {
  const server = await run((folder, port) => {
    const settings = {
      listen_addr: "127.0.0.1",
      listen_port: port,
      unix_socket_dir: "",
      auth_type: "any",
      pool_mode: "session",
      default_pool_size: 21,
      ...more,
    };
    const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}`);
    const database = `postgres = host=127.0.0.1 port=${postgres.port} user=${user}`;
    const file = join(folder, "pgbouncer.ini");
    writeFileSync(file, ["[databases]", database, "[pgbouncer]", ...lines, ""].join("\n"));
    chownSync(folder, NOBODY, NOBODY);
    return () => spawn("/usr/sbin/pgbouncer", [file], { uid: NOBODY, gid: NOBODY });
  }, "SIGKILL");
  return { ...server, url: `postgres://${user}@127.0.0.1:${server.port}/postgres` };
}
