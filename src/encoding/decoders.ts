import { CR, EQUALS, LF, SPACE, TAB } from "./ascii";
import { NO_BYTES, prepend, type Encoder } from "./encoder";

/** Base64 as mail has it: other characters are skipped, and padding may come in the middle. */
export class Base64Decoder implements Encoder {
  #held = "";
  #isPadded = false;
  #isOver = false;

  /** Whether the input so far stops inside a group of four. */
  get isCutOff(): boolean {
    return this.#held !== "";
  }

  write(chunk: Buffer): Buffer {
    if (this.#isOver) return NO_BYTES;
    let text = chunk.toString("latin1").replace(/[ \t\r\n]+/g, "");
    // A mailing list may put its footer after the padding, as in "YQ==-- Unsubscribe". The extra
    // first character stands for the end of the last chunk, and makes `footer` an index past the
    // "=".
    if (this.#isPadded || text.includes("=")) {
      const footer = ((this.#isPadded ? "=" : " ") + text).search(/=[^A-Za-z0-9+/=]/);
      this.#isOver = footer >= 0;
      if (this.#isOver) text = text.slice(0, footer);
    }
    if (text !== "") this.#isPadded = text.endsWith("=");
    const clean = this.#held + text.replace(/[^A-Za-z0-9+/=]+/g, "");
    const runs = clean.includes("=") ? clean.split(/=+/) : [clean];
    const last = runs.pop() ?? "";
    const whole = last.length - (last.length % 4);
    this.#held = last.slice(whole);
    const rest = Buffer.from(last.slice(0, whole), "base64");
    return runs.length === 0
      ? rest
      : Buffer.concat([...runs.map((run) => Buffer.from(run, "base64")), rest]);
  }

  end(): Buffer {
    return Buffer.from(this.#held, "base64");
  }
}

// No line is longer than this, so a longer run of blanks is content and need not be held back.
const MAX_PADDING = 998;

/** The value of a hex digit in either case, or -1. */
function hexValue(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lowerCase = byte | 0x20;
  return lowerCase >= 0x61 && lowerCase <= 0x66 ? lowerCase - 0x61 + 10 : -1;
}

/** The length of the LF or CRLF at `at`, or 0. */
function lineEndLength(bytes: Buffer, at: number): number {
  if (bytes[at] === LF) return 1;
  return bytes[at] === CR && bytes[at + 1] === LF ? 2 : 0;
}

/** Quoted-printable. An "=" that starts no escape is kept as it is (RFC 2045 §6.7). */
export class QuotedPrintableDecoder implements Encoder {
  #held = NO_BYTES;

  write(chunk: Buffer): Buffer {
    return this.#decode(prepend(this.#held, chunk), false);
  }

  end(): Buffer {
    return this.#decode(this.#held, true);
  }

  #decode(bytes: Buffer, isLast: boolean): Buffer {
    const out = Buffer.allocUnsafe(bytes.length);
    let to = 0;
    let at = 0;
    const { length } = bytes;
    while (at < length) {
      const byte = bytes[at] as number;
      // A byte stands for itself unless it is "=", or a blank that may be at the end of a line.
      const isPlain =
        byte > SPACE
          ? byte !== EQUALS
          : (byte !== SPACE && byte !== TAB) ||
            (at + 1 < length && (bytes[at + 1] as number) > SPACE);
      if (isPlain) {
        out[to++] = byte;
        at++;
        continue;
      }
      if (byte === EQUALS && hexValue(bytes[at + 1]) >= 0 && hexValue(bytes[at + 2]) >= 0) {
        out[to++] = hexValue(bytes[at + 1]) * 16 + hexValue(bytes[at + 2]);
        at += 3;
        continue;
      }
      let next = at + 1;
      while (bytes[next] === SPACE || bytes[next] === TAB) next++;
      const isShort = next - at <= MAX_PADDING;
      // Only the next chunk can tell whether the line ends here, so the rest is held back.
      if (!isLast && isShort && next + 1 >= bytes.length) break;
      const lineEnd = lineEndLength(bytes, next);
      // Blanks at the end of a line are a relay's padding; after "=" the line end goes too.
      if (isShort && (lineEnd > 0 || next === bytes.length))
        at = byte === EQUALS ? next + lineEnd : next;
      else while (at < next) out[to++] = bytes[at++] as number;
    }
    this.#held = at < bytes.length ? Buffer.from(bytes.subarray(at)) : NO_BYTES;
    return out.subarray(0, to);
  }
}
