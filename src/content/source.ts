import { isAnyArrayBuffer, isUint8Array } from "node:util/types";
import { abortable, onAbort } from "../base/abort";
import { encodeText } from "../encoding/charsets/charsets";
import { describeValue } from "../base/sanitize";
import type { Stored } from "./segments";
import { chunkBytes, closeStream, MEMORY_LIMIT, spool, type LoadContext } from "./spool";
import { sharedCopyOf } from "./shared-copies";
import { isBlob } from "./uploads";

/** Bytes as a caller may have them. A string is written as UTF-8. */
export type ContentValue =
  string | Uint8Array | ArrayBuffer | Blob | AsyncIterable<Uint8Array | string>;

/** The content of a file: a value, or a function that gives one at each compose. */
export type Content = ContentValue | (() => ContentValue | Promise<ContentValue>);

/** Content that can be loaded any number of times. */
export interface Source {
  /** Unchanged content comes back as the same object. */
  load(loading: LoadContext): Promise<Buffer | Stored>;
  /** The bytes, where they are known without waiting. */
  readonly bytes?: Buffer;
  /** Where they come from otherwise: a path, a Blob or a function. */
  readonly origin?: unknown;
  /** Each load makes a copy of its own, which the loader may release. */
  readonly loadsAnew?: boolean;
}

const streams = new WeakMap<object, Source>();
const exhausted = new WeakSet<object>();
const texts = new WeakSet<Buffer | Stored>();

/** Whether loaded content was a string, so that its charset is known. */
export function wasText(content: Buffer | Stored): boolean {
  return texts.has(content);
}

/** Takes hold of content, so that later changes by the caller do not show. Strings go into `charset`. */
export function sourceOf(content: unknown, charset = "utf-8"): Source {
  if (typeof content === "string") {
    const bytes = encodeText(content, charset);
    texts.add(bytes);
    return bytesSource(bytes);
  }
  if (isUint8Array(content)) return bytesSource(sharedCopyOf(content));
  if (isAnyArrayBuffer(content)) return bytesSource(Buffer.from(new Uint8Array(content)));
  if (typeof content === "function") return factorySource(content as () => unknown, charset);
  if (isBlob(content)) return blobSource(content);
  if (isAsyncIterable(content)) {
    const source = streams.get(content) ?? new OneShotSource(content, charset);
    streams.set(content, source);
    return source;
  }
  const kinds = "a string, bytes, a Blob, a stream or a function that opens one";
  throw new Error(`"content" must be ${kinds}, not ${describeValue(content)}.`);
}

function bytesSource(bytes: Buffer): Source {
  return { bytes, load: () => Promise.resolve(bytes) };
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.asyncIterator in value;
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
  return { origin: blob, load: () => (loaded ??= read()) };
}

function factorySource(factory: () => unknown, charset: string): Source {
  return {
    origin: factory,
    loadsAnew: true,
    async load(loading) {
      const { signal } = loading;
      signal?.throwIfAborted();
      const opening = Promise.resolve(factory());
      const content = await abortable(opening, signal).catch((error: unknown) => {
        opening.then((late) => isAsyncIterable(late) && closeStream(late)).catch(() => undefined);
        throw error;
      });
      return isAsyncIterable(content)
        ? spoolStream(content, charset, loading)
        : sourceOf(content, charset).load(loading);
    },
  };
}

async function spoolStream(
  stream: AsyncIterable<unknown>,
  charset: string,
  loading: LoadContext,
  signal = loading.signal,
): Promise<Buffer | Stored> {
  const { readableDidRead, locked } = stream as { readableDidRead?: boolean; locked?: boolean };
  if (readableDidRead || locked || exhausted.has(stream)) {
    throw new Error("the stream was read before, so bytes are missing. Pass a fresh stream.");
  }
  // A generator or web stream that is spent looks like an empty one.
  if ("next" in stream || locked === false) exhausted.add(stream);
  let isText = false;
  const content = await spool(stream, loading, signal, (chunk) => {
    isText ||= typeof chunk === "string";
    return typeof chunk === "string" ? encodeText(chunk, charset) : chunkBytes(chunk);
  });
  if (isText) texts.add(content);
  return content;
}

/** Lets go of a stream that will never be read. An error on it must not crash the process. */
export function discard(content: unknown): void {
  if (!isAsyncIterable(content) || streams.has(content)) return;
  ignoreErrors(content);
  closeStream(content);
}

function ignoreErrors(stream: object): void {
  (stream as Partial<NodeJS.EventEmitter>).on?.("error", () => undefined);
}

/** A stream that can be read once. The first load spools it for all. */
class OneShotSource implements Source {
  readonly #stream: AsyncIterable<unknown>;
  readonly #charset: string;
  readonly #unwanted = new AbortController();
  #spooled: Promise<Buffer | Stored> | undefined;
  #waiting = 0;

  constructor(stream: AsyncIterable<unknown>, charset: string) {
    this.#stream = stream;
    this.#charset = charset;
    // An error before the first load would crash the process. Reading throws it again.
    ignoreErrors(stream);
  }

  async load(loading: LoadContext): Promise<Buffer | Stored> {
    const { signal } = loading;
    this.#spooled ??= spoolStream(this.#stream, this.#charset, loading, this.#unwanted.signal);
    this.#waiting++;
    const stop = onAbort(signal, () => {
      if (--this.#waiting > 0) return;
      const hint = "Attach a new stream, or a function that opens one.";
      this.#unwanted.abort(new Error(`the stream was closed when its send was aborted. ${hint}`));
    });
    return abortable(this.#spooled, signal).finally(stop);
  }
}
