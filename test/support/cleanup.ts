import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

const pending = [];

afterEach(async () => {
  for (const undo of pending.splice(0).reverse()) await undo();
});

/** Runs `undo` when the test ends. */
export function afterTest(undo) {
  pending.push(undo);
}

/** Closes the thing when the test ends. */
export function closing(thing) {
  afterTest(() => thing.close());
  return thing;
}

/** A temporary folder with these files in it. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "pw-test-"));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Waits for something that another party does in its own time. */
export async function until(condition, ms = 20_000) {
  for (const end = Date.now() + ms; !(await condition());) {
    if (Date.now() > end) throw new Error(`Still false: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}
