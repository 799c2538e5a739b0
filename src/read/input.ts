import { isAnyArrayBuffer, isUint8Array } from "node:util/types";
import { NO_BYTES, prepend } from "../encoding/encoder";
import { narrowerForMail, type Narrower } from "../encoding/charsets/saved-text";
import { ConfigError } from "../errors";
import { describeValue } from "../base/sanitize";
import { isAsyncIterable } from "../content/source";
import { chunkBytes } from "../content/spool";
import { readLimitError, type ReadContext } from "./limits";

const CHUNK_BYTES = 64 * 1024;
// The encoding and line ends of a saved file are judged by its first line, or by this many bytes.
const START_BYTES = 2_048;

/**
 * A mail's bytes in chunks of a bounded size. What saving it to a file may have changed is undone:
 * a BOM, UTF-16, or CR as the line end.
 */
export async function* inputOf(source: unknown, context: ReadContext): AsyncGenerator<Buffer> {
  let start: Buffer | undefined = NO_BYTES;
  let narrower: Narrower | undefined;
  let isOldMac = false;
  const narrow = (bytes: Buffer): Buffer => {
    const plain = narrower ? narrower(bytes) : bytes;
    return isOldMac ? Buffer.from(plain.map((byte) => (byte === 0x0d ? 0x0a : byte))) : plain;
  };
  const begin = (bytes: Buffer): Buffer => {
    narrower = narrowerForMail(bytes);
    isOldMac = /^[^\n\r]*\r[^\n]*\r[^\n\0]/.test(bytes.toString("latin1", 0, START_BYTES));
    return withoutMark(narrow(bytes));
  };

  let size = 0;
  for await (const given of chunksIn(source)) {
    const bytes = chunkBytes(given);
    context.isText = typeof given === "string";
    size += bytes.length;
    if (size > context.maxBytes) throw readLimitError("too-large", "bytes", "maxBytes", context);
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      // A copy: the splitter keeps views, and a producer may fill the same buffer again.
      const chunk = Buffer.from(bytes.subarray(at, at + CHUNK_BYTES));
      if (!start) {
        yield narrow(chunk);
        continue;
      }
      start = prepend(start, chunk);
      if (start.length >= START_BYTES || start.includes(0x0a)) {
        yield begin(start);
        start = undefined;
      }
    }
  }
  if (start) yield begin(start);
}

function chunksIn(source: unknown): AsyncIterable<unknown> | unknown[] {
  if (typeof source === "string" || isUint8Array(source)) return [source];
  if (isAnyArrayBuffer(source)) return [new Uint8Array(source)];
  if (isAsyncIterable(source)) return source;
  throw new ConfigError(
    "source",
    `expected a mail as bytes, a string or a stream, got ${describeValue(source)}.`,
  );
}

/**
 * Removes a BOM, and turns the obsolete "From :" into "From:". The splitter would take that header
 * for the first line of an mbox, and skip it.
 */
function withoutMark(bytes: Buffer): Buffer {
  const start = bytes.toString("latin1", 0, START_BYTES);
  const clean = start.replace(/^(?:\xef\xbb\xbf)+/, "").replace(/^(From)[ \t]+:/i, "$1:");
  return clean === start
    ? bytes
    : Buffer.concat([Buffer.from(clean, "latin1"), bytes.subarray(START_BYTES)]);
}
