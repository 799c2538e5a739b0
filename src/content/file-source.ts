import type { Stats } from "node:fs";
import { disk } from "../base/disk";
import { messageError, reasonOf } from "../errors";
import type { Stored } from "./segments";
import { sharedReadOf } from "./shared-copies";
import type { Source } from "./source";
import { MEMORY_LIMIT, readRange, type LoadContext } from "./spool";

// Thousands of files at once would run the process out of descriptors.
const MAX_READS = 32;
const waiting: (() => void)[] = [];
let reading = 0;

/** A file on disk, read at each compose. A large one is read while it is sent. */
export class FileSource implements Source {
  readonly #path: string;
  #last: Buffer | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  get origin(): string {
    return this.#path;
  }

  async load(loading: LoadContext): Promise<Buffer | Stored> {
    if (reading >= MAX_READS) await new Promise<void>((resolve) => waiting.push(resolve));
    else reading++;
    try {
      const stats = await disk().fs.stat(this.#path);
      if (!stats.isFile()) throw new Error(`${this.#path} is not a file.`);
      if (stats.size > MEMORY_LIMIT || !loading.reserve(stats.size)) {
        await (await disk().fs.open(this.#path)).close();
        return { size: stats.size, open: () => this.#stream(stats) };
      }
      const bytes = await disk().fs.readFile(this.#path);
      // The same buffer for the same bytes lets the part keep its encoded form.
      if (!this.#last?.equals(bytes)) this.#last = sharedReadOf(this.#path, bytes);
      return this.#last;
    } catch (cause) {
      if ((cause as { code?: string }).code !== "ENOENT") throw cause;
      throw new Error(`the file ${this.#path} does not exist. Check the path.`, { cause });
    } finally {
      const next = waiting.shift();
      if (next) next();
      else reading--;
    }
  }

  async *#stream(composed: Stats): AsyncGenerator<Buffer> {
    try {
      const file = await disk().fs.open(this.#path);
      try {
        assertSame(composed, await file.stat());
        yield* readRange(() => file, composed.size);
        assertSame(composed, await file.stat());
      } finally {
        await file.close();
      }
    } catch (cause) {
      const hint = "Leave a large file alone until it is sent, or call prepare() to take a copy.";
      throw messageError("attachments", `${this.#path}: ${reasonOf(cause)}. ${hint}`, cause);
    }
  }
}

function assertSame(before: Stats, now: Stats): void {
  if (before.size !== now.size || before.mtimeMs !== now.mtimeMs || before.ino !== now.ino) {
    throw new Error("the file has changed since the mail was composed");
  }
}
