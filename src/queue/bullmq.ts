import { optionalPackage } from "../lazy";

export const bullmq = optionalPackage("bullmq ioredis", "MailQueue", () => {
  // BullMQ would miss this one only later, and in the background.
  require("ioredis");
  return require("bullmq") as typeof import("bullmq");
});

/** Settles as `work` does, or rejects after `ms`. The work itself goes on. */
export async function within<T>(ms: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>(
    (_, reject) => (timer = setTimeout(() => reject(new Error(`no answer within ${ms} ms`)), ms)),
  );
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}
