// The recipes of docs/guides/running-the-queue.md, run as they are written.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { transformSync } from "esbuild";
import { A, note } from "../../support/judges";
import { drained, queueOn, redisServer } from "../../support/queues";
import { ROOT, script } from "../../support/run";
import { atFirst, DROP, keepThen, scriptedServer } from "../../support/scripted-server";

const MANUAL = readFileSync(join(ROOT, "docs/guides/running-the-queue.md"), "utf8");
const built = (entry = "") => pathToFileURL(join(ROOT, "dist", entry, "index.js"));

/** Runs the recipe under `heading` between two pieces of code, and gives the JSON that they print. */
async function run(heading, { before = "", after }, env) {
  const [, recipe] = /```\w+\n(.*?)```/s.exec(MANUAL.split(`## ${heading}\n`)[1]);
  const source = (before + recipe + after).replace(
    /from "postwright(\/\w+)?"/g,
    (_, entry) => `from "${built(entry)}"`,
  );
  const { code } = transformSync(source, { loader: "ts" });
  const { stdout, stderr } = await script(code, { cwd: join(__dirname, "../apps"), env });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

test("the alarm is quiet at first, and rings for mail that waits, is deferred or is parked", async () => {
  const redis = await redisServer();
  const server = await scriptedServer({
    RCPT: ({ line }) => (line.includes(A) ? "550 No" : "450 Later"),
  });
  const after = `
    import { Message, Sender } from "postwright";
    import * as queues from "postwright/queue";
    const sender = new Sender({ url: "${server.url}", from: "shop@example.com", retry: { attempts: 1 } });
    const options = { sender, connection: "${redis.url}", retry: { minDelayMs: 3_600_000 } };
    const queue = new queues.MailQueue(options);
    const seen = [await mailProblems(queue)];
    const now = Date.now;
    Date.now = () => now() - 600_000;
    for (let n = 0; n < 22; n++)
      await queue.enqueue(Message.quick("a", "b").to(n ? "b@example.com" : "${A}"));
    Date.now = now;
    seen.push(await mailProblems(queue));
    queue.work();
    for (let c; (c = await queue.counts()).delayed + c.failed < 22; );
    console.log(JSON.stringify([...seen, await mailProblems(queue)]));
    process.exit();`;
  expect(await run("An alarm", { after })).toEqual([
    [],
    [expect.stringContaining("five minutes")],
    [expect.stringContaining("deferred"), expect.stringContaining("parked")],
  ]);
});

test("OpenTelemetry gets a span and a count for each send", async () => {
  const server = await scriptedServer({ RCPT: ({ nth }) => (nth === 2 ? "550 No" : undefined) });
  const before = `
    import * as api from "@opentelemetry/api";
    import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
    import * as sdk from "@opentelemetry/sdk-trace-base";
    const exporter = new sdk.InMemorySpanExporter();
    const spanProcessors = [new sdk.SimpleSpanProcessor(exporter)];
    api.trace.setGlobalTracerProvider(new sdk.BasicTracerProvider({ spanProcessors }));
    const reader = new (class extends MetricReader {})();
    api.metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));`;
  const after = `
    import { Message, Sender } from "postwright";
    const sender = new Sender({ url: "${server.url}", from: "shop@example.com" });
    const { messageId } = await sender.send(Message.quick("a", "b"));
    await sender.send(Message.quick("a", "b")).catch(() => undefined);
    await sender.close();
    const [{ dataPoints }] = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
    const finished = exporter.getFinishedSpans().map(({ attributes, status }) => ({ attributes, status }));
    console.log(JSON.stringify({ messageId, finished, dataPoints }));`;
  const { messageId, finished, dataPoints } = await run("OpenTelemetry", { before, after });
  expect(finished).toMatchObject([
    { attributes: { "messaging.message.id": messageId }, status: { code: 0 } },
    { status: { code: 2, message: "rejected" } },
  ]);
  expect(dataPoints).toMatchObject([
    { attributes: { result: "sent" }, value: 1 },
    { attributes: { result: "rejected" }, value: 1 },
  ]);
});

test("Bull Board shows a whole mail, and its Retry all sends one that had arrived again", async () => {
  const redis = await redisServer();
  const server = await scriptedServer({ END: atFirst(keepThen(DROP)) });
  const queue = queueOn(redis, server).work();
  await queue.enqueue(note().text("A private link"));
  await drained(queue);
  const after = `
    const server = app.listen(0, "127.0.0.1", async () => {
      const api = "http://127.0.0.1:" + server.address().port + "/queues/api/queues";
      console.log(await (await fetch(api + "?activeQueue=postwright&status=failed")).text());
      await fetch(api + "/postwright/retry/failed", { method: "PUT" });
      process.exit();
    });`;
  const shown = await run("Bull Board", { after }, { QUEUE_URL: redis.url });
  expect(shown.queues[0].jobs[0].data.raw).toContain("A private link");
  await drained(queue);
  expect(server.received).toHaveLength(2);
});
