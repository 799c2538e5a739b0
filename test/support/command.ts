import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { afterTest } from "./cleanup";
import { node, ROOT } from "./run";

const BIN = join(ROOT, "dist/cli/bin.js");

export const postwright = (args, options?) => node([BIN, ...args], options);

/** Starts the preview, and stops it when the test ends. */
export async function startPreview(folder, ...more) {
  const command = spawn(process.execPath, [BIN, "preview", folder, "--port", "0", ...more]);
  afterTest(() => command.kill("SIGKILL"));
  const [url] = /http:\S+/.exec(String((await once(command.stdout, "data"))[0]));
  return { url, command };
}
