import type { Transform } from "node:stream";
import {
  asBuffer,
  assertFitsString,
  encoderStream,
  encodeWhole,
  NO_BYTES,
  prepend,
  type Encoder,
} from "./encoder";

// RFC 2045 §6.8 caps a line at 76 characters, which hold 57 bytes.
const LINE = 76;
const LINE_BYTES = 57;
// Bytes are converted this many at a time, so that the temporary string stays small.
const BLOCK_BYTES = LINE_BYTES * 1024;

/** The length of `size` bytes in base64, with a CRLF between lines. */
export function base64Length(size: number): number {
  return size === 0 ? 0 : Math.ceil(size / 3) * 4 + (Math.ceil(size / LINE_BYTES) - 1) * 2;
}

/** Base64 in lines of 76, with no line end after the last. */
export class Base64Encoder implements Encoder {
  #held = NO_BYTES;
  #started = false;

  write(chunk: Buffer): Buffer {
    const bytes = prepend(this.#held, chunk);
    const whole = bytes.length - (bytes.length % LINE_BYTES);
    this.#held = Buffer.from(bytes.subarray(whole));
    return this.#lines(bytes.subarray(0, whole));
  }

  end(): Buffer {
    return this.#lines(this.#held);
  }

  #lines(bytes: Buffer): Buffer {
    if (bytes.length === 0) return NO_BYTES;
    const out = Buffer.allocUnsafe(base64Length(bytes.length) + 2);
    // The unbroken text goes at the end of `out`; each line then moves forward behind its CRLF.
    const textStart = out.length - Math.ceil(bytes.length / 3) * 4;
    for (let at = 0, to = textStart; at < bytes.length; at += BLOCK_BYTES) {
      to += out.write(bytes.toString("base64", at, at + BLOCK_BYTES), to, "latin1");
    }
    for (let from = textStart, to = 0; from < out.length; from += LINE) {
      out[to++] = 0x0d;
      out[to++] = 0x0a;
      out.copyWithin(to, from, from + LINE);
      to += LINE;
    }
    const skip = this.#started ? 0 : 2;
    this.#started = true;
    return out.subarray(skip);
  }
}

/** Encodes bytes, or a string as UTF-8, in base64 lines of 76 characters joined by CRLF. */
export function encodeBase64(input: string | Uint8Array): string {
  assertFitsString(input);
  return encodeWhole(new Base64Encoder(), asBuffer(input)).toString("latin1");
}

/** A stream that gives what {@link encodeBase64} gives, wherever its chunks split. */
export function createBase64Encoder(): Transform {
  return encoderStream(new Base64Encoder());
}
