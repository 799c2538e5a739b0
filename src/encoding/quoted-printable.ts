import type { Transform } from "node:stream";
import { CR, EQUALS, HEX_DIGITS, LF, SPACE, TAB } from "./ascii";
import {
  asBuffer,
  assertFitsString,
  encoderStream,
  encodeWhole,
  NO_BYTES,
  prepend,
  type Encoder,
} from "./encoder";
import { MAX_COLUMN } from "./quoted-printable-text";
import { encodePieces } from "./text-pieces";

// How a byte is written depends on the two that follow it.
const LOOKAHEAD = 2;

/**
 * Quoted-printable that loses no byte: only CRLF is a line break, and a lone CR or LF is escaped.
 * The bytes of one UTF-8 character stay on one line, for clients that decode line by line.
 */
export class QuotedPrintableEncoder implements Encoder {
  #held = NO_BYTES;
  #column = 0;

  write(chunk: Buffer): Buffer {
    return this.#encode(prepend(this.#held, chunk), LOOKAHEAD);
  }

  end(): Buffer {
    return this.#encode(this.#held, 0);
  }

  #encode(bytes: Buffer, holdBack: number): Buffer {
    // At worst three characters a byte, and a soft break after every 21 bytes.
    const out = Buffer.allocUnsafe(Math.ceil(bytes.length * 3.15) + 8);
    const stop = bytes.length - holdBack;
    let column = this.#column;
    let to = 0;
    let at = 0;
    for (; at < stop; at++) {
      const byte = bytes[at] as number;
      let plain = byte > SPACE && byte < 0x7f && byte !== EQUALS;
      if (byte === SPACE || byte === TAB) {
        // Relays strip blanks from the end of a line.
        plain = at + 1 < bytes.length && !(bytes[at + 1] === CR && bytes[at + 2] === LF);
      } else if (byte === CR && bytes[at + 1] === LF) {
        out[to++] = CR;
        out[to++] = LF;
        column = 0;
        at++;
        continue;
      }
      if (column + (plain ? 1 : 3 * sequenceLength(byte)) > MAX_COLUMN) {
        out[to++] = EQUALS;
        out[to++] = CR;
        out[to++] = LF;
        column = 0;
      }
      if (plain) {
        out[to++] = byte;
        column++;
      } else {
        out[to++] = EQUALS;
        out[to++] = HEX_DIGITS.charCodeAt(byte >> 4);
        out[to++] = HEX_DIGITS.charCodeAt(byte & 15);
        column += 3;
      }
    }
    this.#column = column;
    this.#held = at < bytes.length ? Buffer.from(bytes.subarray(at)) : NO_BYTES;
    return out.subarray(0, to);
  }
}

/** How many bytes the UTF-8 character that starts with `byte` has. */
function sequenceLength(byte: number): number {
  if (byte < 0xc0) return 1;
  if (byte < 0xe0) return 2;
  return byte < 0xf0 ? 3 : 4;
}

/**
 * Encodes as quoted-printable, in lines of at most 76 characters that never split a UTF-8
 * character. A string is text: its line ends become CRLF. Bytes decode to exactly the same bytes.
 */
export function encodeQuotedPrintable(input: string | Uint8Array): string {
  assertFitsString(input);
  const encoded =
    typeof input === "string"
      ? encodePieces([input])
      : encodeWhole(new QuotedPrintableEncoder(), asBuffer(input));
  return encoded.toString("latin1");
}

/** A stream that gives what {@link encodeQuotedPrintable} gives for bytes, wherever they split. */
export function createQuotedPrintableEncoder(): Transform {
  return encoderStream(new QuotedPrintableEncoder());
}
