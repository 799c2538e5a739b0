import { ConfigError, firstLineOf } from "../../errors";
import { lazy } from "../../base/lazy";

type BullMq = typeof import("bullmq");

// Each `require` has a `try` of its own, because only then do bundlers let the package be missing.

/** Throws a ConfigError unless a BullMQ that is new enough is installed. */
export const bullmq = lazy((): BullMq => {
  let loaded: BullMq;
  try {
    loaded = require("bullmq") as BullMq;
  } catch (cause) {
    throw missingPackageError("bullmq", cause);
  }
  // The app may have an older BullMQ for its own jobs. `createRedisBackend` came with version 6.
  if ("createRedisBackend" in loaded) return loaded;
  throw new ConfigError(
    "MailQueue",
    "it needs BullMQ 6.7 or later, and an older one is installed. Run: npm install bullmq@6",
  );
});

/** Throws now if ioredis is missing. BullMQ would notice only later, in the background. */
export function requireIoredis(): void {
  try {
    require("ioredis");
  } catch (cause) {
    throw missingPackageError("bullmq ioredis", cause);
  }
}

export function requirePg(): typeof import("pg") {
  try {
    return require("pg") as typeof import("pg");
  } catch (cause) {
    throw missingPackageError("bullmq pg", cause);
  }
}

function missingPackageError(packages: string, cause: unknown): ConfigError {
  const isMissing = (cause as { code?: string }).code === "MODULE_NOT_FOUND";
  const inBundle = isMissing
    ? ""
    : ". An esbuild ES module bundle also needs the createRequire banner of docs/deploying.md";
  const message = `a package that it needs did not load (${firstLineOf(cause)}). Run: npm install ${packages}${inBundle}`;
  return new ConfigError("MailQueue", message, { cause });
}
