// Needs Debian's redis-server and postgresql, and starts its own of each on loopback.
import { createPostgresBackend, Queue, Worker } from "bullmq";
import { Message, Sender } from "postwright";
import { MailQueue } from "postwright/queue";
import { require as requireTypeScript } from "tsx/cjs/api";
import { median } from "./measure.mjs";

const { startPostgres, startRedis } = requireTypeScript(
  "../test/support/stores.ts",
  import.meta.url,
);
const LANES = 50;
const ROUNDS = 3;
const mailOf = (lines) =>
  new Message()
    .from("shop@example.com")
    .to("sam@example.com")
    .subject("Your order")
    .text("A line of a receipt, with what was bought and what it cost.\n".repeat(lines))
    .freeze();

async function withServer(name, use) {
  const server = await (name === "Redis" ? startRedis() : startPostgres());
  try {
    await use(server.url);
  } finally {
    await server.close();
  }
}

/** Adds `count` jobs, and then works them off. Gives the jobs a second over both. */
async function through(count, add, work) {
  const started = performance.now();
  let left = count;
  await Promise.all(
    Array.from({ length: LANES }, async () => {
      while (left > 0) {
        left--;
        await add();
      }
    }),
  );
  let done = 0;
  await new Promise((resolve) => {
    work(() => {
      done++;
      if (done === count) resolve();
    });
  });
  return (count * 1000) / (performance.now() - started);
}

async function ours(url, message, count, onEach = () => undefined) {
  let onSent;
  const sender = new Sender({
    transport() {
      onEach();
      onSent();
    },
  });
  const queue = new MailQueue({ sender, connection: url });
  await queue.counts();
  const rate = await through(
    count,
    () => queue.enqueue(message),
    (each) => {
      onSent = each;
      queue.work({ concurrency: LANES });
    },
  );
  await queue.close();
  return rate;
}

async function bare(url, raw, count) {
  const [connection, backend] = url.startsWith("redis") ? [{ url }] : [url, createPostgresBackend];
  const queue = new Queue("bare", { connection }, backend);
  await queue.waitUntilReady();
  let worker;
  const rate = await through(
    count,
    () => queue.add("mail", { raw }),
    (each) => {
      worker = new Worker(
        "bare",
        async () => each(),
        { connection, concurrency: LANES, removeOnComplete: { count: 0 } },
        backend,
      );
    },
  );
  await Promise.all([worker.close(), queue.close()]);
  return rate;
}

export async function queueing() {
  const message = mailOf(330);
  const raw = String(await (await message.compose()).toBuffer());
  for (const [name, count] of [
    ["Redis", 4_000],
    ["PostgreSQL", 1_000],
  ])
    await withServer(name, async (url) => {
      const rounds = [];
      for (let round = -1; round < ROUNDS; round++)
        rounds.push([await ours(url, message, count), await bare(url, raw, count)]);
      const column = (of) => median(rounds.slice(1).map(of));
      const rate = (side) => `${Math.round(column((round) => round[side]))}/s`.padStart(9);
      const label = `queue, ${Math.round(raw.length / 1000)} KB, ${name}; bare BullMQ`;
      console.log(
        `${label.padEnd(44)}${rate(0)}${rate(1)}  ${column(([a, b]) => a / b)
          .toFixed(2)
          .padStart(5)}x`,
      );
    });

  await withServer("Redis", async (url) => {
    const heaps = [];
    let sent = 0;
    await ours(url, mailOf(15), 100_000, () => {
      sent++;
      if (sent % 20_000 !== 0) return;
      globalThis.gc?.();
      heaps.push(Math.round(process.memoryUsage().heapUsed / 1e6));
    });
    console.log(`heap after each 20,000 of 100,000 queued mails: ${heaps.join(", ")} MB`);
  });
}
