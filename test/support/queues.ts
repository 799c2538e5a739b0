import { createPostgresBackend, Queue } from "bullmq";
import { Redis } from "ioredis";
import { MailQueue } from "postwright/queue";
import { afterTest, closing, until } from "./cleanup";
import { note } from "./judges";
import { senderFor } from "./servers";
import { startPostgres, startRedis } from "./stores";

/** A Redis that loses no write when it is killed. It and its clients are closed when the test ends. */
export async function redisServer(settings = {}) {
  const server = closing(await startRedis({ appendfsync: "always", ...settings }));
  function client() {
    const made = new Redis({ ...server.connection, maxRetriesPerRequest: null });
    afterTest(() => made.disconnect());
    return made.on("error", () => undefined);
  }
  /** What every key holds, as text. */
  async function dump() {
    const redis = client();
    const read = {
      string: (key) => redis.get(key),
      hash: (key) => redis.hgetall(key),
      list: (key) => redis.lrange(key, 0, -1),
      set: (key) => redis.smembers(key),
      zset: (key) => redis.zrange(key, 0, -1),
      stream: (key) => redis.xrange(key, "-", "+"),
    };
    const values = (await redis.keys("*")).map(async (key) => read[await redis.type(key)]?.(key));
    return JSON.stringify(await Promise.all(values));
  }
  return { ...server, client, dump };
}

export const STORES = {
  Redis: redisServer,
  PostgreSQL: async () => closing(await startPostgres()),
};
export const retry = { minDelayMs: 20, maxDelayMs: 50 };

/** A queue with short pauses, closed when the test ends. */
export const queueOn = ({ connection }, server, settings = {}, options = {}) =>
  closing(
    new MailQueue({
      sender: senderFor(server, { retry: { attempts: 1 }, ...settings }),
      connection,
      retry,
      onError: () => undefined,
      ...options,
    }),
  );

export const drained = (queue) =>
  until(async () => {
    const { waiting, delayed, active } = await queue.counts();
    return waiting + delayed + active === 0;
  });

export const NO_MAIL = { waiting: 0, delayed: 0, active: 0, failed: 0 };

/** BullMQ's own view of the default queue, as a dashboard has it. */
export const bareQueue = ({ connection, url }) =>
  closing(
    new Queue(
      "postwright",
      { connection },
      url.startsWith("redis") ? undefined : createPostgresBackend,
    ),
  );

export async function sendsOne(queue, server) {
  const before = server.received.length;
  await queue.enqueue(note());
  await until(() => server.received.length === before + 1);
}
