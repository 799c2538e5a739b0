import { Base64Refolder, QuotedPrintableChecker } from "../encoding/already-encoded";
import { Base64Encoder, base64Length } from "../encoding/base64";
import { encodeChunks, encodeWhole, type Encoder } from "../encoding/encoder";
import { QuotedPrintableEncoder } from "../encoding/quoted-printable";
import type { FileSpec } from "../content/file-input";
import { chunksOf, isStored, type Stored } from "../content/segments";

/** The encoder for a file, by the name that its header gives. */
export function encoderFor({ encoding, encoded }: FileSpec): { name: string; create(): Encoder } {
  if (encoding === "quoted-printable") {
    const create = (): Encoder =>
      encoded ? new QuotedPrintableChecker() : new QuotedPrintableEncoder();
    return { name: encoding, create };
  }
  return { name: "base64", create: () => (encoded ? new Base64Refolder() : new Base64Encoder()) };
}

/** Messages that attach the same file share its bytes, and through this cache its base64 too. */
const base64Of = new WeakMap<Buffer, Buffer>();

export function encodeInMemory(spec: FileSpec, bytes: Buffer): Buffer {
  const encoder = encoderFor(spec);
  if (encoder.name !== "base64" || spec.encoded) return encodeWhole(encoder.create(), bytes);
  const encoded = base64Of.get(bytes) ?? encodeWhole(encoder.create(), bytes);
  base64Of.set(bytes, encoded);
  return encoded;
}

/**
 * Stored content, encoded as it is read. Unless the size can be worked out, one pass measures it.
 */
export async function encodeStored(
  spec: FileSpec,
  stored: Stored,
  signal?: AbortSignal,
): Promise<Stored> {
  const encoder = encoderFor(spec);
  const open = (): AsyncIterable<Buffer> => encodeChunks(encoder.create(), stored.open());
  if (encoder.name === "base64" && !spec.encoded) return { size: base64Length(stored.size), open };
  return measure(open, signal);
}

/** Reads content once, to learn its size. */
export async function measure(open: Stored["open"], signal?: AbortSignal): Promise<Stored> {
  let size = 0;
  for await (const chunk of open()) {
    signal?.throwIfAborted();
    size += chunk.length;
  }
  return { size, open };
}

/** Checks that content is 7bit as RFC 2045 §2.7 has it: ASCII in CRLF lines of at most 998. */
class SevenBitCheck {
  #column = 0;
  #afterCr = false;

  /** Whether the content still fits after this chunk. */
  takes(chunk: Buffer): boolean {
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] as number;
      // The last test refuses a CR without an LF, and an LF without a CR.
      if (byte === 0 || byte > 0x7f || this.#afterCr !== (byte === 0x0a)) return false;
      this.#afterCr = byte === 0x0d;
      this.#column = byte === 0x0a || this.#afterCr ? 0 : this.#column + 1;
      if (this.#column > 998) return false;
    }
    return true;
  }

  get mayEnd(): boolean {
    return !this.#afterCr;
  }
}

export function isSevenBit(bytes: Buffer): boolean {
  const check = new SevenBitCheck();
  return check.takes(bytes) && check.mayEnd;
}

export async function fitsSevenBit(content: Buffer | Stored): Promise<boolean> {
  const check = new SevenBitCheck();
  for await (const chunk of chunksOf([content])) if (!check.takes(chunk)) return false;
  return check.mayEnd;
}

export async function firstBytes(content: Buffer | Stored): Promise<Buffer> {
  if (!isStored(content)) return content;
  for await (const chunk of content.open()) return chunk;
  return Buffer.alloc(0);
}
