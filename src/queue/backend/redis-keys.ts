// All that this package knows about BullMQ's keys in Redis. Check it against each new major version.
import type { IQueueBackend, RedisQueueBackend } from "bullmq";
import type { JobStorage, JobSummary, Removal } from "./backend";

// Producers stop at this share of maxmemory. A full Redis would refuse the workers' writes too, so
// the queue could never drain.
const MAX_MEMORY_SHARE = 0.8;

// Each script is given two keys, so that it runs on the queue's own node of a cluster. The first is
// the one that it works on. From the second, "meta", it gets the prefix of all the queue's keys.
const PRELUDE = `
  local prefix = string.sub(KEYS[2], 1, -5)
  local id = string.sub(KEYS[1], #prefix + 1)
  -- A delayed job's score is its time, shifted by 12 bits.
  local function timeOf(score) return score and math.floor(tonumber(score) / 0x1000) end
  -- This works even in a full Redis, which refuses a script only if its first write may use memory.
  local function setProgress(progress)
    redis.call("HDEL", KEYS[1], "progress")
    redis.call("HSET", KEYS[1], "progress", progress)
  end`;

const SCRIPTS = {
  // Gives the used and the maximum memory. Deleting a key that never exists shows whether Redis is
  // read-only. If the queue's keys lack a hash tag, a cluster answers CROSSSLOT, as it would to
  // BullMQ's scripts.
  probe: `
    local wrote = redis.pcall("DEL", KEYS[1])
    if type(wrote) == "table" and string.find(wrote.err, "READONLY") then return wrote end
    local info = redis.pcall("INFO", "memory")
    if type(info) ~= "string" then return {} end
    return { string.match(info, "used_memory:(%d+)"), string.match(info, "maxmemory:(%d+)") }`,

  saveProgress: `if redis.call("EXISTS", KEYS[1]) == 1 then setProgress(ARGV[1]) end`,

  // The two objects are joined as text, since Lua's JSON would turn an empty list into an object.
  // Of two equal keys, a reader takes the later.
  addToParked: `
    if not redis.call("ZSCORE", prefix .. "failed", id) then return end
    local before = string.match(redis.call("HGET", KEYS[1], "progress") or "", "^{(.+)}$")
    setProgress(before and ("{" .. before .. "," .. string.sub(ARGV[1], 2)) or ARGV[1])`,

  // Reads a job with its `raw` emptied, so that listing jobs does not transfer their mail. A quote
  // inside a JSON string is escaped, so the two texts that are searched for can only be keys.
  summary: `
    local job = redis.call("HMGET", KEYS[1], "data", "progress", "failedReason", "finishedOn")
    local from = job[1] and string.find(job[1], ',"raw":"', 1, true)
    if from then
      local to = string.find(job[1], ',"progress":', from, true) or #job[1]
      job[1] = string.sub(job[1], 1, from - 1) .. ',"raw":""' .. string.sub(job[1], to)
    end
    job[5] = timeOf(redis.call("ZSCORE", prefix .. "delayed", id))
    return job`,

  // Each priority is a line of its own, so only the job at the front of each line is read.
  earliestDueAt: `
    local first = redis.call("ZRANGE", prefix .. "delayed", 0, 0, "WITHSCORES")
    local earliest = timeOf(first[2])
    local function consider(jobId)
      if not jobId then return end
      local job = redis.call("HMGET", prefix .. jobId, "timestamp", "opts", "processedOn", "progress")
      if not job[1] then return end
      local delay = string.match(job[2] or "", '"delay":(%d+)') or 0
      local noted = string.match(job[4] or "", '^.*"dueAt":(%d+)') or 0
      local due = math.max(job[1] + delay, tonumber(job[3]) or 0, tonumber(noted))
      earliest = math.min(earliest or due, due)
    end
    consider(redis.call("LINDEX", prefix .. "wait", -1))
    for priority = 1, 3 do
      consider(redis.call("ZRANGEBYSCORE", prefix .. "prioritized", priority * 0x100000000, "+inf", "LIMIT", 0, 1)[1])
    end
    return { earliest }`,

  // BullMQ's own script also reports success for a job that is gone, which may have been delivered.
  remove: `
    if redis.call("EXISTS", KEYS[1] .. ":lock") == 1 then return { "active" } end
    local state
    for _, name in ipairs({ "prioritized", "delayed", "failed" }) do
      if not state and redis.call("ZREM", prefix .. name, id) == 1 then state = name end
    end
    for _, name in ipairs({ "wait", "paused", "active" }) do
      if not state and redis.call("LREM", prefix .. name, 1, id) == 1 then state = name end
    end
    if not state then return { "gone" } end
    local key = prefix .. "de:" .. (redis.call("HGET", KEYS[1], "deid") or "")
    if redis.call("GET", key) == id then redis.call("DEL", key) end
    redis.call("DEL", KEYS[1], KEYS[1] .. ":logs")
    redis.call("XADD", prefix .. "events", "*", "event", "removed", "jobId", id, "prev", state)
    return { "removed" }`,

  refund: `if tonumber(redis.call("GET", KEYS[1]) or 0) > 0 then redis.call("DECR", KEYS[1]) end`,
};

export class RedisKeys implements JobStorage {
  async probe(store: IQueueBackend): Promise<number> {
    const [used = 0, maxMemory = 0] = (await runScript(store, "probe", "probe")).map(Number);
    return maxMemory > 0 ? maxMemory * MAX_MEMORY_SHARE - used : Infinity;
  }

  saveProgress(store: IQueueBackend, id: string, progress: string): Promise<unknown> {
    return runScript(store, "saveProgress", id, progress);
  }

  addToParked(store: IQueueBackend, id: string, fields: string): Promise<unknown> {
    return runScript(store, "addToParked", id, fields);
  }

  async summaries(store: IQueueBackend, ids: readonly string[]): Promise<JobSummary[]> {
    const read = async (id: string): Promise<JobSummary[]> => {
      const job = await runScript(store, "summary", id);
      const [data, progress, failedReason, finishedOn, delayedUntil] = job;
      if (!data) return [];
      return [
        {
          id,
          data: parse(data),
          progress: parse(progress),
          failedReason: failedReason ?? undefined,
          finishedOn: Number(finishedOn) || undefined,
          delayedUntil: Number(delayedUntil) || undefined,
        },
      ];
    };
    return (await Promise.all(ids.map(read))).flat();
  }

  async earliestDueAt(store: IQueueBackend): Promise<number | undefined> {
    const [time] = await runScript(store, "earliestDueAt", "wait");
    return Number(time) || undefined;
  }

  async remove(store: IQueueBackend, id: string): Promise<Removal> {
    const [result] = await runScript(store, "remove", id);
    return result as Removal;
  }

  refundRateLimit(store: IQueueBackend): Promise<unknown> {
    return runScript(store, "refund", "limiter");
  }
}

/** The clients on which the scripts have been defined. */
const prepared = new WeakSet<object>();

/** Runs a script on one of the queue's keys. */
async function runScript(
  store: IQueueBackend,
  name: keyof typeof SCRIPTS,
  key: string,
  ...args: string[]
): Promise<(string | null)[]> {
  const client = await (store as RedisQueueBackend).client;
  if (!prepared.has(client)) {
    for (const [each, lua] of Object.entries(SCRIPTS))
      client.defineCommand(`postwright:${each}`, { numberOfKeys: 2, lua: `${PRELUDE}\n${lua}` });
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

function parse(json: string | null | undefined): unknown {
  try {
    return JSON.parse(json ?? "null");
  } catch {
    return undefined;
  }
}
