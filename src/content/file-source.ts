import type { Stats } from "node:fs";
import { disk } from "../base/disk";
import { messageError, reasonOf } from "../errors";
import { sharedReadOf } from "./shared-copies";
import type { LoadedContent, Source } from "./source";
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

  async load(loading: LoadContext): Promise<LoadedContent> {
    if (reading >= MAX_READS) await new Promise<void>((resolve) => waiting.push(resolve));
    else reading++;
    try {
      const stats = await disk().fs.stat(this.#path);
      if (!stats.isFile()) throw new Error(`${this.#path} is not a file.`);
      if (stats.size > MEMORY_LIMIT || !loading.reserve(stats.size)) {
        // The file is read later. Opening it now finds a missing permission before the send.
        await (await disk().fs.open(this.#path)).close();
        return { data: { size: stats.size, open: () => this.#stream(stats) }, isText: false };
      }
      const bytes = await disk().fs.readFile(this.#path);
      // FilePart reuses its encoded form only if it is given the very same buffer again.
      if (!this.#last?.equals(bytes)) this.#last = sharedReadOf(this.#path, bytes);
      return { data: this.#last, isText: false };
    } catch (cause) {
      if ((cause as { code?: string }).code !== "ENOENT") throw cause;
      throw new Error(`the file ${this.#path} does not exist. Check the path.`, { cause });
    } finally {
      // The slot passes straight to the next read that waits, so the count stays the same.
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
