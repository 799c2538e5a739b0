import { codeAt } from "./text";

// RFC 2045 §6.7 caps a line at 76 characters, and the "=" of a soft break takes one.
export const MAX_COLUMN = 75;
const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const EQUALS = 0x3d;
const HEX = "0123456789ABCDEF";
// The most that one character adds: a soft break and four escaped bytes.
const MAX_PER_CHARACTER = 15;
const SCRATCH_SIZE = 256 * 1024;
const SHORT_COPY = 12;

/** Text that is encoded from the start of a line, with what joining it to other text needs. */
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
    const [firstLineLength, lastColumn] =
      lineEnd < 0 ? [bytes.length, undefined] : [lineEnd, writer.#column];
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
      for (let code; at < stop && isPlain((code = codeAt(text, at))); at++) out[length++] = code;
      if (length > this.#length) this.#last = out[length - 1] as number;
      this.#column += length - this.#length;
      this.#length = length;
      if (at < end) at += this.#writeOther(text.codePointAt(at) as number);
    }
  }

  /** Gives the number of further code units that the character took. */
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

  /** Adds text that is encoded already. A soft break goes between, if its first line does not fit. */
  append({ bytes, firstLineLength, lastColumn, first, last }: QpText): void {
    if (bytes.length === 0) return;
    this.#grow(bytes.length + MAX_PER_CHARACTER);
    if (first === CR || first === LF) {
      if (first === CR || this.#last !== CR) this.#endLine();
      // Its own line end takes the place of this one.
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

  /** With `isPassing`, the bytes share a block with others: quick to make, but whoever keeps them keeps the block. */
  end(isShortLived = false): Buffer {
    this.#grow(MAX_PER_CHARACTER);
    this.#protectBlank();
    const bytes = this.#finish();
    if (!isShortLived || bytes.length > BLOCK_SIZE / 4) return Buffer.from(bytes);
    if (!block || blockUsed + bytes.length > BLOCK_SIZE)
      [block, blockUsed] = [Buffer.allocUnsafeSlow(BLOCK_SIZE), 0];
    block.set(bytes, blockUsed);
    return block.subarray(blockUsed, (blockUsed += bytes.length));
  }

  /** A view that holds until the next writer starts. */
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
    const trailing = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
    this.#makeRoom(3 + 3 * trailing);
    this.#escapeByte(
      trailing === 0 ? point : ((0xff80 >> trailing) & 0xff) | (point >> (6 * trailing)),
    );
    for (let left = trailing - 1; left >= 0; left--)
      this.#escapeByte(0x80 | ((point >> (6 * left)) & 0x3f));
  }

  #escapeByte(byte: number): void {
    this.#out[this.#length++] = EQUALS;
    this.#out[this.#length++] = HEX.charCodeAt(byte >> 4);
    this.#out[this.#length++] = HEX.charCodeAt(byte & 15);
    this.#column += 3;
  }
}
