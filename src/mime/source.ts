import { isAnyArrayBuffer, isUint8Array } from "node:util/types";
import { abortable, onAbort } from "../abort";
import { show } from "../errors";
import type { Stored } from "./segments";
import { closeStream, MEMORY_LIMIT, spool } from "./spool";

/** Bytes as a caller may have them. A string is written as UTF-8. */
export type ContentValue =
  string | Uint8Array | ArrayBuffer | Blob | AsyncIterable<Uint8Array | string>;

/** The content of a file: a value, or a function that gives one at each compose. */
export type Content = ContentValue | (() => ContentValue | Promise<ContentValue>);

/** Content that can be loaded any number of times. */
export interface Source {
  /** Unchanged content comes back as the same object. */
  load(signal?: AbortSignal): Promise<Buffer | Stored>;
  /** The bytes, where they are known without waiting. */
  readonly bytes?: Buffer;
  /** Each load makes a copy of its own, which the loader may release. */
  readonly loadsAnew?: boolean;
}

const streams = new WeakMap<object, Source>();

/** Takes hold of content, so that later changes by the caller do not show. */
export function sourceOf(content: unknown): Source {
  if (typeof content === "string") return bytesSource(Buffer.from(content));
  if (isUint8Array(content)) return bytesSource(Buffer.from(content));
  if (isAnyArrayBuffer(content)) return bytesSource(Buffer.from(new Uint8Array(content)));
  if (typeof content === "function") return factorySource(content as () => unknown);
  if (isBlob(content)) return blobSource(content);
  if (isAsyncIterable(content)) {
    const source = streams.get(content) ?? new OneShotSource(content);
    streams.set(content, source);
    return source;
  }
  const kinds = "a string, bytes, a Blob, a stream or a function that opens one";
  throw new Error(`"content" must be ${kinds}, not ${show(content)}.`);
}

export function bytesSource(bytes: Buffer): Source {
  return { bytes, load: () => Promise.resolve(bytes) };
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.asyncIterator in value;
}

function isBlob(value: unknown): value is Blob {
  return /^\[object (Blob|File)\]$/.test(Object.prototype.toString.call(value));
}

function blobSource(blob: Blob): Source {
  let loaded: Promise<Buffer | Stored> | undefined;
  async function* open(): AsyncGenerator<Buffer> {
    // In slices: a Blob's own stream may hand out all of it as one chunk.
    for (let at = 0; at < blob.size; at += 1 << 18) {
      yield Buffer.from(await blob.slice(at, at + (1 << 18)).arrayBuffer());
    }
  }
  const read = async (): Promise<Buffer | Stored> =>
    blob.size > MEMORY_LIMIT ? { size: blob.size, open } : Buffer.from(await blob.arrayBuffer());
  return { load: () => (loaded ??= read()) };
}

function factorySource(factory: () => unknown): Source {
  return {
    loadsAnew: true,
    async load(signal) {
      signal?.throwIfAborted();
      const opening = Promise.resolve(factory());
      const content = await abortable(opening, signal).catch((error: unknown) => {
        opening.then((late) => isAsyncIterable(late) && closeStream(late)).catch(() => undefined);
        throw error;
      });
      if (!isAsyncIterable(content)) return sourceOf(content).load(signal);
      assertUnread(content);
      return spool(content, signal);
    },
  };
}

function assertUnread(stream: object): void {
  const { readableDidRead, locked } = stream as { readableDidRead?: boolean; locked?: boolean };
  if (readableDidRead || locked) {
    throw new Error("the stream was read before, so bytes are missing. Pass a fresh stream.");
  }
}

/** A stream that can be read once. The first load spools it for all. */
class OneShotSource implements Source {
  readonly #stream: AsyncIterable<unknown>;
  readonly #unwanted = new AbortController();
  #spooled: Promise<Buffer | Stored> | undefined;
  #waiting = 0;

  constructor(stream: AsyncIterable<unknown>) {
    this.#stream = stream;
    // An error before the first load would crash the process. Reading throws it again.
    (stream as Partial<NodeJS.EventEmitter>).on?.("error", () => undefined);
  }

  async load(signal?: AbortSignal): Promise<Buffer | Stored> {
    if (!this.#spooled) assertUnread(this.#stream);
    this.#spooled ??= spool(this.#stream, this.#unwanted.signal);
    this.#waiting++;
    const stop = onAbort(signal, () => {
      if (--this.#waiting > 0) return;
      const mend = "Attach a new stream, or a function that opens one.";
      this.#unwanted.abort(new Error(`the stream was closed when its send was aborted. ${mend}`));
    });
    return abortable(this.#spooled, signal).finally(stop);
  }
}
