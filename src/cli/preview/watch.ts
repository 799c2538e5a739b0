import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { pause } from "../../base/abort";

const POLL_MS = 250;

/**
 * Calls `changed` at the start and after each change in a folder, until the signal aborts. It
 * polls, because the system's watchers lose files that editors replace, and miss mounted folders.
 */
export async function watchFolder(
  dir: string,
  changed: () => void,
  signal: AbortSignal,
): Promise<void> {
  let known: string | undefined;
  while (!signal.aborted) {
    const now = await fingerprint(dir);
    if (now !== known) changed();
    known = now;
    await pause(POLL_MS, signal).catch(() => undefined);
  }
}

async function fingerprint(dir: string): Promise<string> {
  const entries = await readdir(dir, { withFileTypes: true }).catch(() => []);
  const lines = entries
    .filter(({ name }) => !name.startsWith(".") && name !== "node_modules")
    .map(async (entry) => {
      const path = join(dir, entry.name);
      if (entry.isDirectory()) return fingerprint(path);
      const stats = await stat(path).catch(() => undefined);
      return `${path} ${stats?.size} ${stats?.mtimeMs} ${stats?.ctimeMs}`;
    });
  return (await Promise.all(lines)).join("\n");
}
