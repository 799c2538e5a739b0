import { execFile } from "node:child_process";
import { promisify } from "node:util";

/** Runs a program in a network namespace that has only loopback, and gives its output. Needs root. */
export async function runOffline(...command) {
  const args = ["--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...command];
  return (await promisify(execFile)("unshare", args, { maxBuffer: 100e6 })).stdout;
}
