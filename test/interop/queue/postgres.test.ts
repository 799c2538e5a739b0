import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { LATEST_SCHEMA_VERSION } from "bullmq";
import pg from "pg";
import { afterTest, closing, until } from "../../support/cleanup";
import { postwright } from "../../support/command";
import { failure, note } from "../../support/judges";
import { drained, queueOn, STORES } from "../../support/queues";
import { ROOT, script } from "../../support/run";
import { scriptedServer } from "../../support/scripted-server";
import { startPgBouncer } from "../../support/stores";

const [GRANT_SCHEMA, GRANT_TABLES, SET_PATH] = [
  ...readFileSync(join(ROOT, "docs/guides/running-the-queue.md"), "utf8").matchAll(
    /^```sql\n(.*?)^```/gms,
  ),
].map(([, sql]) => sql);

let postgres, asMailer;

beforeEach(async () => {
  postgres = await STORES.PostgreSQL();
  await postgres.query("CREATE ROLE mailer LOGIN");
  asMailer = postgres.url.replace("app@", "mailer@");
});

/** Takes a mail through every step: a key, a deferral, a refusal, a retry and a removal. */
async function expectToWork(connection) {
  const replies = ["450 Later", "550 No"];
  const server = await scriptedServer({ RCPT: () => replies.shift() });
  const errors = [];
  const options = { onError: (error) => errors.push(error), rateLimit: { messages: 99, perMs: 9 } };
  const queue = queueOn({ connection }, server, {}, options);
  const { id } = await queue.enqueue(note(), undefined, { key: "17" });
  await drained(queue.work());
  await queue.retry(id);
  await drained(queue);
  await queue.remove((await queue.enqueue(note(), undefined, { delayMs: 60_000 })).id);
  expect([server.received.length, errors, (await queue.health()).failed]).toEqual([1, [], 0]);
  await queue.close();
}

const errorOn = async (connection) =>
  (await failure(queueOn({ connection }, await scriptedServer()).enqueue(note()))).message;

test("20 restarts under working workers kill no process, and lose no mail", async () => {
  const server = await scriptedServer({ END: () => setTimeout(10) });
  const queue = queueOn(postgres, server);
  const args = [join(__dirname, "../fixtures/queue-worker.mjs"), postgres.url, server.url, "3"];
  const workers = [1, 2, 3].map(() => spawn(process.execPath, args, { stdio: "inherit" }));
  afterTest(() => workers.forEach((worker) => worker.kill("SIGKILL")));
  const listeners = "SELECT 1 FROM pg_stat_activity WHERE application_name = 'postwright'";
  let count = 0;
  for (let restarts = 0; restarts < 20; restarts++) {
    await until(async () => (await postgres.query(listeners)).length === workers.length);
    const addresses = Array.from({ length: 20 }, () => `r${count++}@example.com`);
    const before = server.received.length;
    await Promise.all(addresses.map((to) => queue.enqueue(note().to(to))));
    await until(() => server.received.length > before);
    await postgres.restart();
  }
  await until(() => new Set(server.received.map(({ to }) => to[0])).size === count, 90_000);
  const exits = workers.map((worker) => (worker.kill("SIGTERM"), once(worker, "exit")));
  expect(await Promise.all(exits)).toEqual(Array(3).fill([0, null]));
});

test("a URL's own options are kept, and an app's tables of the same names are not touched", async () => {
  await postgres.query("CREATE TABLE job (id int); CREATE TABLE dedup (id int)");
  const withOptions = (options) => `${postgres.url}?options=${encodeURIComponent(options)}`;
  await expectToWork(withOptions("-c statement_timeout=30000 -c search_path=public"));
  expect(await errorOn(withOptions("-c default_transaction_read_only=on"))).toContain("read-only");
});

test.each([
  ["app:50%off@", ""],
  ["app@", "?application_name=My Shop"],
  ["app@", "?options=-c statement_timeout=30000&application_name=shop"],
])("a URL may have the stray percent signs and blanks that pg takes: %s %s", (login, query) =>
  expectToWork(postgres.url.replace("app@", login) + query),
);

test("a worker's connections are probed after seconds of silence, and not after hours", async () => {
  const setKeepAlive = jest.spyOn(Socket.prototype, "setKeepAlive");
  afterTest(() => setKeepAlive.mockRestore());
  queueOn(postgres, await scriptedServer()).work();
  await until(() => setKeepAlive.mock.calls.length > 1);
  for (const call of setKeepAlive.mock.calls) expect(call).toEqual([true, 10_000]);
});

test("a role that may not create schemas is told the grant, and then makes the tables", async () => {
  expect(await errorOn(asMailer)).toContain("GRANT USAGE, CREATE ON SCHEMA bullmq");
  await postgres.query(GRANT_SCHEMA);
  await expectToWork(asMailer);
});

test("the command makes the tables ahead, for a role that has only the manual's grants", async () => {
  await postwright(["queue", "status", "--connection", postgres.url]);
  expect(await errorOn(asMailer)).toContain("GRANT");
  await postgres.query(GRANT_TABLES);
  await expectToWork(asMailer);
});

const version = async () => (await postgres.query("SELECT max(version) FROM bullmq.migration"))[0];

async function makeOlderTables() {
  const apps = { cwd: join(__dirname, "../apps") };
  const made = await script(
    `import { runMigrations } from "bullmq-6.7.0";
    import pg from "pg";
    const client = await new pg.Pool({ connectionString: "${postgres.url}" }).connect();
    await runMigrations(client);
    process.exit();`,
    apps,
  );
  expect([made.stderr, await version()]).toEqual(["", { max: 11 }]);
}

test("a backup that holds up the upgrade of older tables does not hold up the queue", async () => {
  await makeOlderTables();
  const backup = new pg.Client(postgres.url);
  await backup.connect();
  await backup.query("BEGIN; LOCK bullmq.migration, bullmq.job IN ACCESS SHARE MODE");
  const status = () => postwright(["queue", "status", "--connection", postgres.url]);
  const during = await status().finally(() => backup.end());
  expect(during).toMatchObject({ code: 0, stderr: expect.stringContaining("lock timeout") });
  expect(await status()).toMatchObject({ code: 0, stderr: "" });
  expect(await version()).toEqual({ max: LATEST_SCHEMA_VERSION });
});

test("older tables are upgraded, and a role that may not do that works on with a warning", async () => {
  await makeOlderTables();
  await postgres.query(GRANT_TABLES);
  expect(await postwright(["queue", "status", "--connection", asMailer])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("tables are at version 11"),
  });
  await expectToWork(postgres.url);
  expect(await version()).toEqual({ max: LATEST_SCHEMA_VERSION });
});

test.each([{}, { ignore_startup_parameters: "options" }])(
  "behind PgBouncer with %j, the error names the setting, and that setting is enough",
  async (settings) => {
    await postgres.query(`${GRANT_SCHEMA} CREATE TABLE public.job (id int)`);
    const before = closing(await startPgBouncer(postgres, "mailer", settings));
    expect(await errorOn(before.url)).toContain("SET search_path = bullmq");
    await postgres.query(SET_PATH);
    await expectToWork(closing(await startPgBouncer(postgres, "mailer", settings)).url);
  },
);
