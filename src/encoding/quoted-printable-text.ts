import { CR, EQUALS, HEX_DIGITS, LF, SPACE, TAB } from "./ascii";
import { codeAt } from "./text";

// RFC 2045 §6.7 caps a line at 76 characters, and the "=" of a soft break takes one.
export const MAX_COLUMN = 75;
// One character adds at most a soft break and four escaped bytes.
const MAX_PER_CHARACTER = 15;
const SCRATCH_SIZE = 256 * 1024;
// Up to this many bytes, a loop copies faster than a call of `set`.
const SHORT_COPY = 12;

/** Quoted-printable that was encoded from column 0, with the facts that `append` needs. */
export interface QpText {
  readonly bytes: Uint8Array;
  readonly firstLineLength: number;
  /** The column at its end, or undefined if it has one line. */
  readonly lastColumn: number | undefined;
  /** The first and last code units of the text. */
  readonly first: number;
  readonly last: number;
}

function isPlain(code: number): boolean {
  return code >= SPACE ? code < 0x7f && code !== EQUALS : code === TAB;
}

// `scratch` is the buffer that writers take turns to encode into. `block` is the buffer that
// short-lived results are cut from, which saves an allocation for each mail.
const BLOCK_SIZE = 128 * 1024;
let scratch: Buffer | undefined;
let block: Buffer | undefined;
let blockUsed = 0;

/**
 * Quoted-printable for text, straight from strings: line ends become CRLF, a UTF-8 character stays
 * on one line, and a NUL or half a surrogate pair becomes U+FFFD. Writers share one scratch buffer,
 * which a writer takes until its `end`.
 */
export class QpTextWriter {
  #out: Buffer;
  #length = 0;
  #column = 0;
  #last = 0;

  constructor() {
    this.#out = scratch ?? Buffer.allocUnsafeSlow(SCRATCH_SIZE);
    scratch = undefined;
  }

  static prepare(text: string): QpText {
    const writer = new QpTextWriter();
    writer.write(text);
    const bytes = new Uint8Array(writer.#finish());
    const lineEnd = bytes.indexOf(CR);
    const firstLineLength = lineEnd < 0 ? bytes.length : lineEnd;
    const lastColumn = lineEnd < 0 ? undefined : writer.#column;
    return { bytes, firstLineLength, lastColumn, first: text.charCodeAt(0), last: writer.#last };
  }

  write(text: string): void {
    const end = text.length;
    for (let at = 0; at < end; at++) {
      this.#grow(MAX_COLUMN + MAX_PER_CHARACTER);
      // Most text is plain, and is copied up to the end of the line in one tight loop.
      const out = this.#out;
      const stop = Math.min(end, at + MAX_COLUMN - this.#column);
      let length = this.#length;
      for (; at < stop; at++) {
        const code = codeAt(text, at);
        if (!isPlain(code)) break;
        out[length++] = code;
      }
      if (length > this.#length) this.#last = out[length - 1] as number;
      this.#column += length - this.#length;
      this.#length = length;
      if (at < end) at += this.#writeOther(text.codePointAt(at) as number);
    }
  }

  /** Writes any one character. Returns 1 if it was a surrogate pair, for the caller to skip. */
  #writeOther(point: number): number {
    if (isPlain(point)) {
      this.#makeRoom(1);
      this.#out[this.#length++] = point;
      this.#column++;
    } else if (point === CR || point === LF) {
      if (point === CR || this.#last !== CR) this.#endLine();
    } else {
      this.#escapeCharacter(point === 0 || (point >= 0xd800 && point <= 0xdfff) ? 0xfffd : point);
    }
    this.#last = point;
    return point > 0xffff ? 1 : 0;
  }

  /**
   * Adds text that is encoded already. A soft break goes between, if its first line does not fit.
   */
  append({ bytes, firstLineLength, lastColumn, first, last }: QpText): void {
    if (bytes.length === 0) return;
    this.#grow(bytes.length + MAX_PER_CHARACTER);
    if (first === CR || first === LF) {
      if (first === CR || this.#last !== CR) this.#endLine();
      // `bytes` begins with a CRLF, so the one just written is taken back. Ending the line was
      // needed only to escape a blank before it.
      this.#length -= 2;
    } else if (this.#column > 0) {
      this.#makeRoom(firstLineLength);
    }
    const out = this.#out;
    const start = this.#length;
    if (bytes.length > SHORT_COPY) out.set(bytes, start);
    else for (let at = 0; at < bytes.length; at++) out[start + at] = bytes[at] as number;
    this.#length += bytes.length;
    this.#column = lastColumn ?? this.#column + bytes.length;
    this.#last = last;
  }

  /**
   * The encoded bytes. With `isShortLived` they are cut from a shared block. That is faster, but
   * keeping them keeps the whole block in memory.
   */
  end(isShortLived = false): Buffer {
    this.#grow(MAX_PER_CHARACTER);
    this.#protectBlank();
    const bytes = this.#finish();
    if (!isShortLived || bytes.length > BLOCK_SIZE / 4) return Buffer.from(bytes);
    if (!block || blockUsed + bytes.length > BLOCK_SIZE) {
      block = Buffer.allocUnsafeSlow(BLOCK_SIZE);
      blockUsed = 0;
    }
    const start = blockUsed;
    block.set(bytes, start);
    blockUsed += bytes.length;
    return block.subarray(start, blockUsed);
  }

  /** Gives the scratch buffer back. The result is valid only until the next writer starts. */
  #finish(): Buffer {
    if (this.#out.length === SCRATCH_SIZE) scratch = this.#out;
    return this.#out.subarray(0, this.#length);
  }

  #grow(needed: number): void {
    if (this.#length + needed <= this.#out.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(this.#out.length * 2, this.#length + needed));
    larger.set(this.#finish());
    this.#out = larger;
  }

  /** Adds a soft line break, unless `width` more characters fit on this line. */
  #makeRoom(width: number): void {
    if (this.#column + width <= MAX_COLUMN) return;
    this.#out[this.#length++] = EQUALS;
    this.#newLine();
  }

  #endLine(): void {
    this.#protectBlank();
    this.#newLine();
  }

  #newLine(): void {
    this.#out[this.#length++] = CR;
    this.#out[this.#length++] = LF;
    this.#column = 0;
  }

  /** Relays strip blanks from the end of a line, so the last one is escaped. */
  #protectBlank(): void {
    if (this.#last !== SPACE && this.#last !== TAB) return;
    this.#length--;
    this.#column--;
    this.#escapeCharacter(this.#last);
  }

  #escapeCharacter(point: number): void {
    const trailing = trailingByteCount(point);
    this.#makeRoom(3 + 3 * trailing);
    // UTF-8 begins with the bits 110, 1110 or 11110, and each trailing byte holds six more bits.
    const prefix = trailing === 0 ? 0 : (0xff80 >> trailing) & 0xff;
    this.#escapeByte(prefix | (point >> (6 * trailing)));
    for (let left = trailing - 1; left >= 0; left--)
      this.#escapeByte(0x80 | ((point >> (6 * left)) & 0x3f));
  }

  #escapeByte(byte: number): void {
    this.#out[this.#length++] = EQUALS;
    this.#out[this.#length++] = HEX_DIGITS.charCodeAt(byte >> 4);
    this.#out[this.#length++] = HEX_DIGITS.charCodeAt(byte & 15);
    this.#column += 3;
  }
}

/** How many bytes follow the first in the UTF-8 of a code point. */
function trailingByteCount(point: number): number {
  if (point < 0x80) return 0;
  if (point < 0x800) return 1;
  return point < 0x10000 ? 2 : 3;
}
