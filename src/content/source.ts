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

/** What one load of a {@link Source} gives. */
export interface LoadedContent {
  /** A source whose content has not changed gives the same object again. */
  readonly data: Buffer | Stored;
  /** Whether the caller gave a string. If so, we chose the bytes and know their charset. */
  readonly isText: boolean;
}

/** Content that can be loaded any number of times. */
export interface Source {
  load(loading: LoadContext): Promise<LoadedContent>;
  /** The bytes, where they are known without waiting. */
  readonly bytes?: Buffer;
  /** For content that has to be read: its path or Blob. */
  readonly origin?: unknown;
  /** Whether each load makes a new copy, which the caller of `load` may release. */
  readonly loadsAnew?: boolean;
}

/** A stream can be read only once, so all messages that attach it must share one source. */
const sourcesByStream = new WeakMap<object, Source>();
/** The generators and web streams that were read here. Once read, they look merely empty. */
const exhausted = new WeakSet<object>();

const BLOB_SLICE_BYTES = 256 * 1024;

/**
 * A source for the content as it is now: later changes by the caller do not show. Strings are
 * written in `charset`.
 */
export function sourceOf(content: unknown, charset = "utf-8"): Source {
  if (typeof content === "string") return bytesSource(encodeText(content, charset), true);
  if (isUint8Array(content)) return bytesSource(sharedCopyOf(content));
  if (isAnyArrayBuffer(content)) return bytesSource(Buffer.from(new Uint8Array(content)));
  if (typeof content === "function") return factorySource(content as () => unknown, charset);
  if (isBlob(content)) return blobSource(content);
  if (isAsyncIterable(content)) {
    const source = sourcesByStream.get(content) ?? new OneShotSource(content, charset);
    sourcesByStream.set(content, source);
    return source;
  }
  const kinds = "a string, bytes, a Blob, a stream or a function that opens one";
  throw new Error(`"content" must be ${kinds}, not ${describeValue(content)}.`);
}

function bytesSource(bytes: Buffer, isText = false): Source {
  return { bytes, load: () => Promise.resolve({ data: bytes, isText }) };
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.asyncIterator in value;
}

function blobSource(blob: Blob): Source {
  let loaded: Promise<LoadedContent> | undefined;
  async function* open(): AsyncGenerator<Buffer> {
    // A Blob's own stream may hand out all of it as one chunk, so it is read in slices.
    for (let at = 0; at < blob.size; at += BLOB_SLICE_BYTES) {
      yield Buffer.from(await blob.slice(at, at + BLOB_SLICE_BYTES).arrayBuffer());
    }
  }
  async function read(): Promise<LoadedContent> {
    if (blob.size > MEMORY_LIMIT) return { data: { size: blob.size, open }, isText: false };
    return { data: Buffer.from(await blob.arrayBuffer()), isText: false };
  }
  return { origin: blob, load: () => (loaded ??= read()) };
}

function factorySource(factory: () => unknown, charset: string): Source {
  return {
    loadsAnew: true,
    async load(loading) {
      const { signal } = loading;
      signal?.throwIfAborted();
      const opening = Promise.resolve(factory());
      const content = await abortable(opening, signal).catch((error: unknown) => {
        // The function may still give a stream after the abort, and nobody else would close it.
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
): Promise<LoadedContent> {
  const { readableDidRead, locked } = stream as { readableDidRead?: boolean; locked?: boolean };
  if (readableDidRead || locked || exhausted.has(stream)) {
    throw new Error("the stream was read before, so bytes are missing. Pass a fresh stream.");
  }
  // Only a generator has `next`, and only a web stream has `locked`.
  if ("next" in stream || locked === false) exhausted.add(stream);
  let isText = false;
  const data = await spool(stream, loading, signal, (chunk) => {
    isText ||= typeof chunk === "string";
    return typeof chunk === "string" ? encodeText(chunk, charset) : chunkBytes(chunk);
  });
  return { data, isText };
}

/** Lets go of a stream that will never be read. An error on it must not crash the process. */
export function discard(content: unknown): void {
  if (!isAsyncIterable(content) || sourcesByStream.has(content)) return;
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
  readonly #stopReading = new AbortController();
  #spooled: Promise<LoadedContent> | undefined;
  #waiting = 0;

  constructor(stream: AsyncIterable<unknown>, charset: string) {
    this.#stream = stream;
    this.#charset = charset;
    // An error before the first load would crash the process. Reading throws it again.
    ignoreErrors(stream);
  }

  async load(loading: LoadContext): Promise<LoadedContent> {
    const { signal } = loading;
    this.#spooled ??= spoolStream(this.#stream, this.#charset, loading, this.#stopReading.signal);
    this.#waiting++;
    const stop = onAbort(signal, () => {
      // The stream is closed only when every send that waits for it has been aborted.
      this.#waiting--;
      if (this.#waiting > 0) return;
      const hint = "Attach a new stream, or a function that opens one.";
      this.#stopReading.abort(
        new Error(`the stream was closed when its send was aborted. ${hint}`),
      );
    });
    return abortable(this.#spooled, signal).finally(stop);
  }
}
