import { messageError } from "../errors";
import { describeValue } from "../base/sanitize";
import { encodeWords } from "./encoded-words";
import { isAscii, quoted } from "./text";

// RFC 5322 §2.1.1 asks for 78; RFC 2047 §2 wants 76 on a line with an encoded word.
const SOFT_LIMIT = 76;
const HARD_LIMIT = 998;
// Readers unfold a run of blanks to one, so only a single space is a safe place to fold.
const FOLD_POINT = /(?<=\S) (?=\S)/;
const NEEDS_ENCODING = /[^\t -~]/;
const ATOMS = /^[\w!#$%&'*+/=?^`{|}~-]+(?: [\w!#$%&'*+/=?^`{|}~-]+)*$/;

/** Writes one header field, folding between the items that it is given. */
export class FieldWriter {
  readonly #name: string;
  #text: string;
  #column: number;
  #empty = true;

  constructor(name: string) {
    this.#name = name;
    this.#text = `${name}:`;
    this.#column = this.#text.length;
  }

  /** Adds something that must stay whole. Throws if no line can hold it. */
  item(item: string): this {
    const length = isAscii(item) ? item.length : Buffer.byteLength(item);
    if (length + 1 > HARD_LIMIT) {
      const reason = `${describeValue(item)} has no place to fold, and a header line holds ${HARD_LIMIT} characters. Shorten it.`;
      throw messageError(this.#name, reason);
    }
    if (this.#column + 1 + length > (this.#empty ? HARD_LIMIT : SOFT_LIMIT)) {
      this.#text += "\r\n";
      this.#column = 0;
    }
    this.#text += ` ${item}`;
    this.#column += 1 + length;
    this.#empty = false;
    return this;
  }

  /**
   * Adds free text: as it is where it reads back the same, else as encoded words. Spam filters count
   * needless encoding against a mail. By default a word must fit on the first line, since some
   * readers show a blank before a value that begins on the second.
   */
  text(text: string, maxWordLength = HARD_LIMIT - this.#column - 1): this {
    return this.#words(text, text, maxWordLength);
  }

  /** Adds a display name: bare, quoted or encoded. Readers do not decode words inside quotes. */
  phrase(name: string): this {
    return this.#words(name, ATOMS.test(name) ? name : quoted(name), SOFT_LIMIT);
  }

  /** The field with its CRLF. */
  end(): string {
    return `${this.#text}\r\n`;
  }

  #words(text: string, plain: string, maxWordLength: number): this {
    if (!NEEDS_ENCODING.test(text) && !text.includes("=?")) {
      if (this.#column + 1 + plain.length <= SOFT_LIMIT) return this.item(plain);
      const words = plain.split(FOLD_POINT);
      if (words.every((word) => word.length <= maxWordLength)) {
        for (const word of words) this.item(word);
        return this;
      }
    }
    // Encoded words are made for whole lines, so a name moves to a new line and is not split: some
    // readers put a space between its words. Only the first item of a field is fitted to the rest
    // of the line. If nothing fits there, the first word is "", and the next item folds.
    const onWholeLines = encodeWords(text);
    const mustFitFirstLine = this.#empty && this.#column + 1 + onWholeLines.length > SOFT_LIMIT;
    const words = mustFitFirstLine ? encodeWords(text, { column: this.#column + 1 }) : onWholeLines;
    for (const word of words.split("\r\n ")) {
      if (word === "") this.#empty = false;
      else this.item(word);
    }
    return this;
  }
}

/**
 * A field of free text, such as a custom header. A long word is encoded only if no line holds it.
 */
export function textField(name: string, text: string): string {
  return new FieldWriter(name).text(text, HARD_LIMIT - 1).end();
}

/** A field of items that are never encoded, such as ids and URLs. */
export function listField(name: string, items: readonly string[], separator = ""): string {
  const field = new FieldWriter(name);
  items.forEach((item, index) => field.item(index < items.length - 1 ? item + separator : item));
  return field.end();
}
