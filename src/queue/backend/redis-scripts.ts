import type { IQueueBackend, RedisQueueBackend } from "bullmq";

// A script runs on the node that holds its keys, which in a cluster is the queue's own.
const SCRIPTS = {
  // Gives the used and the maximum memory. Deleting a key that never exists shows whether Redis is
  // read-only. The script has two keys so that a cluster answers CROSSSLOT, as it would to BullMQ's
  // scripts, if the queue's keys lack a hash tag.
  probe: `
    local wrote = redis.pcall("DEL", KEYS[1])
    if type(wrote) == "table" and string.find(wrote.err, "READONLY") then return wrote end
    local info = redis.pcall("INFO", "memory")
    if type(info) ~= "string" then return {} end
    return { string.match(info, "used_memory:(%d+)"), string.match(info, "maxmemory:(%d+)") }`,
  // Saves a job's progress, even in a full Redis. Redis refuses a script only if its first write
  // may use more memory, so HDEL comes before HSET.
  record: `
    if redis.call("EXISTS", KEYS[1]) == 0 then return end
    redis.call("HDEL", KEYS[1], "progress")
    redis.call("HSET", KEYS[1], "progress", ARGV[1])`,
  // Reads a job with its `raw` emptied, so that listing jobs does not transfer their mail. A quote
  // inside a JSON string is escaped, so the two texts that are searched for can only be keys.
  summary: `
    local job = redis.call("HMGET", KEYS[1], "data", "progress", "failedReason", "finishedOn")
    local from = job[1] and string.find(job[1], ',"raw":"', 1, true)
    if from then
      local to = string.find(job[1], ',"progress":', from, true) or #job[1]
      job[1] = string.sub(job[1], 1, from - 1) .. ',"raw":""' .. string.sub(job[1], to)
    end
    return job`,
  // Gives back one rate-limit token.
  refund: `if tonumber(redis.call("GET", KEYS[1]) or 0) > 0 then redis.call("DECR", KEYS[1]) end`,
};

/** The clients on which the scripts have been defined. */
const prepared = new WeakSet<object>();

/** Runs a script on one of the queue's keys. */
export async function runScript(
  store: IQueueBackend,
  name: keyof typeof SCRIPTS,
  key: string,
  ...args: string[]
): Promise<(string | null)[]> {
  const client = await (store as RedisQueueBackend).client;
  if (!prepared.has(client)) {
    for (const [each, lua] of Object.entries(SCRIPTS))
      client.defineCommand(`postwright:${each}`, { numberOfKeys: 2, lua });
    prepared.add(client);
    // BullMQ removes its error listeners when it closes, and ioredis would print any later error.
    for (const each of [client, await (store as RedisQueueBackend).blockingClient])
      each?.on("error", () => undefined);
  }
  return (await client.runCommand(`postwright:${name}`, [
    store.toKey(key),
    store.toKey("meta"),
    ...args,
  ])) as (string | null)[];
}
