import { randomUUID } from "node:crypto";
import type { FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { isUint8Array } from "node:util/types";
import { abortable } from "../base/abort";
import { disk } from "../base/disk";
import { asBuffer } from "../encoding/encoder";
import { describeValue } from "../base/sanitize";
import type { Stored } from "./segments";

/** Content up to this many bytes is held in memory. */
export const MEMORY_LIMIT = 8 * 1024 * 1024;

/** The abort signal and the memory budget that all files of one mail share. */
export class LoadContext {
  readonly signal: AbortSignal | undefined;
  #freeBytes = 2 * MEMORY_LIMIT;

  constructor(signal?: AbortSignal) {
    this.signal = signal;
  }

  /**
   * Takes `bytes` from the budget, or returns false if too little is left. Without a budget, many
   * small files could fill memory as one large file would.
   */
  reserve(bytes: number): boolean {
    if (bytes > this.#freeBytes) return false;
    this.#freeBytes -= bytes;
    return true;
  }
}

// A multiple of the 57 bytes that one line of base64 holds.
const READ_SIZE = 57 * 1024;

const unreachable = new FinalizationRegistry<FileHandle>((file) => closeQuietly(file));

function closeQuietly(file: FileHandle): void {
  file.close().catch(() => undefined);
}

/**
 * Bytes in a temporary file. The file is unlinked as soon as it is open, so even a crash leaves
 * nothing behind. Its disk space is freed by `release`, or when this object is garbage-collected.
 */
export class Spooled implements Stored {
  size = 0;
  readonly #file: FileHandle;

  private constructor(file: FileHandle) {
    this.#file = file;
    unreachable.register(this, file, this);
  }

  static async create(): Promise<Spooled> {
    const { fs, path: paths } = disk();
    const path = paths.join(tmpdir(), `postwright-${randomUUID()}`);
    const spooled = new Spooled(await fs.open(path, "wx+", 0o600));
    await fs.unlink(path);
    return spooled;
  }

  async append(bytes: Buffer): Promise<void> {
    await this.#file.appendFile(bytes);
    this.size += bytes.length;
  }

  async *open(): AsyncGenerator<Buffer> {
    // Going through `this` keeps the spool reachable for as long as it is being read.
    yield* readRange(() => this.#file, this.size);
  }

  release(): void {
    unreachable.unregister(this);
    closeQuietly(this.#file);
  }
}

/** The first `size` bytes of a file. Throws if it has fewer. */
export async function* readRange(file: () => FileHandle, size: number): AsyncGenerator<Buffer> {
  for (let position = 0; position < size;) {
    const chunk = Buffer.allocUnsafe(Math.min(READ_SIZE, size - position));
    const { bytesRead } = await file().read(chunk, 0, chunk.length, position);
    if (bytesRead === 0) throw new Error("the file has become shorter");
    position += bytesRead;
    yield chunk.subarray(0, bytesRead);
  }
}

/** One chunk of a caller's stream, as bytes. */
export function chunkBytes(chunk: unknown): Buffer {
  if (typeof chunk === "string" || isUint8Array(chunk)) return asBuffer(chunk);
  throw new Error(`a stream must give bytes or strings, not ${describeValue(chunk)}`);
}

/** Reads a stream to its end, so that it can be replayed. The stream is closed in every case. */
export async function spool(
  source: AsyncIterable<unknown>,
  loading: LoadContext,
  signal = loading.signal,
  toBytes = chunkBytes,
): Promise<Buffer | Spooled> {
  const iterator = source[Symbol.asyncIterator]();
  const held: Buffer[] = [];
  let heldSize = 0;
  let file: Spooled | undefined;
  try {
    for (;;) {
      const next = await abortable(Promise.resolve(iterator.next()), signal);
      if (next.done) break;
      // A copy, since a producer may fill the same buffer again.
      const bytes = Buffer.from(toBytes(next.value));
      held.push(bytes);
      heldSize += bytes.length;
      // Once there is a file, chunks are held only to write them in larger batches.
      const keepsHolding = file
        ? heldSize < READ_SIZE
        : heldSize <= MEMORY_LIMIT && loading.reserve(bytes.length);
      if (keepsHolding) continue;
      file ??= await Spooled.create();
      await file.append(held.length === 1 ? bytes : Buffer.concat(held));
      held.length = 0;
      heldSize = 0;
    }
    await file?.append(Buffer.concat(held));
    return file ?? Buffer.concat(held);
  } catch (error) {
    file?.release();
    closeStream(source, iterator);
    throw error;
  }
}

/** Closes a stream without waiting: an iterator that hangs in `next` would hang in `return` too. */
export function closeStream(source: object, iterator?: AsyncIterator<unknown>): void {
  (source as { destroy?: () => void }).destroy?.();
  Promise.resolve(iterator?.return?.()).catch(() => undefined);
}
