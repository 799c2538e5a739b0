import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { afterTest } from "./cleanup";

export const ROOT = join(__dirname, "../..");

/** Runs Node in the project's folder, where `postwright` is the built package. */
export function node(args, { env = {}, cwd = ROOT, timeoutMs = 55_000 } = {}) {
  return new Promise((resolve) => {
    const options = {
      cwd,
      timeout: timeoutMs,
      env: { ...process.env, SMTP_URL: undefined, MAIL_FROM: undefined, ...env },
    };
    execFile(process.execPath, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

const TSC_FLAGS = "--ignoreConfig --noEmit --strict --module nodenext --target esnext".split(" ");

/** Compiles a program against the built package's types. */
export const typeCheck = (file, ...flags) =>
  node([require.resolve("typescript/bin/tsc"), ...TSC_FLAGS, ...flags, file]);

/** Starts a program that keeps running, and stops it when the test ends. `said` is its first output. */
export async function startNode(args, env = {}) {
  const child = spawn(process.execPath, args, { env: { ...process.env, ...env } });
  afterTest(() => child.kill("SIGKILL"));
  return { child, said: String((await once(child.stdout, "data"))[0]) };
}

/** Runs an ES module given as text. */
export const script = (source, options?) =>
  node(["--expose-gc", "--input-type=module", "-e", source], options);

/**
 * Script text that runs `work` and prints the megabytes that it added at its peak. It samples,
 * since the system's own high-water mark is inherited from the parent process.
 */
export const printingPeak = (work) => `
  const before = process.memoryUsage.rss();
  const samples = [];
  setInterval(() => samples.push(process.memoryUsage.rss()), 5).unref();
  ${work}
  console.log(samples.length > 10 ? (Math.max(...samples) - before) / 1e6 : "too few samples");`;
