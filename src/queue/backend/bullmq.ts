import { ConfigError, firstLineOf } from "../../errors";
import { lazy } from "../../base/lazy";
import { warnProcess } from "../../base/warn";

type BullMq = typeof import("bullmq");

// The versions whose keys and tables `redis-keys.ts` and `postgres-tables.ts` are tested against.
const MAJOR = 6;
const MIN_MINOR = 7;

// Each `require` has a `try` of its own, because only then do bundlers let the package be missing.

/** Throws a ConfigError unless a BullMQ that is new enough is installed. */
export const bullmq = lazy((): BullMq => {
  let loaded: BullMq;
  try {
    loaded = require("bullmq") as BullMq;
  } catch (cause) {
    throw missingPackageError("bullmq", cause);
  }
  checkVersion(installedVersion());
  return loaded;
});

/** Undefined if a later BullMQ no longer lets its package.json be imported. */
function installedVersion(): string | undefined {
  try {
    return (require("bullmq/package.json") as { version: string }).version;
  } catch {
    return undefined;
  }
}

/** The app may have chosen its BullMQ for its own jobs, so the package accepts any as a peer. */
function checkVersion(version = "of an unknown version"): void {
  const [major = NaN, minor = NaN] = version.split(".").map(Number);
  const fix = `Run: npm install bullmq@${MAJOR}`;
  if (major < MAJOR || (major === MAJOR && minor < MIN_MINOR)) {
    const reason = `it needs BullMQ ${MAJOR}.${MIN_MINOR} or later, and ${version} is installed.`;
    throw new ConfigError("MailQueue", `${reason} ${fix}`);
  }
  if (major !== MAJOR)
    warnProcess(
      `The mail queue is tested with BullMQ ${MAJOR}, and may not work with BullMQ ${version}, which may store jobs differently. ${fix}, or upgrade Postwright.`,
    );
}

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
    : ". An esbuild ES module bundle also needs the createRequire banner of docs/reference/platforms.md";
  const message = `a package that it needs did not load (${firstLineOf(cause)}). Run: npm install ${packages}${inBundle}`;
  return new ConfigError("MailQueue", message, { cause });
}
