import { decodeWords } from "../../encoding/decode-words";
import { isAscii } from "../../encoding/text";
import { decodeBytes, isNearlyUtf8 } from "../charset";

/** The headers of a mail or a part. Names match in any case; values are unfolded and decoded. */
export class MailHeaders implements Iterable<[name: string, value: string]> {
  readonly #fields: (readonly [name: string, raw: string])[];

  /**
   * @internal `line` has one character for each byte. Bytes that are not UTF-8 are taken to be in
   * `charset`.
   */
  constructor(lines: readonly { key: string; line: string }[], charset?: string) {
    this.#fields = lines
      .filter(({ key }) => key !== "")
      .map(({ key, line }) => {
        const value = line.slice(line.indexOf(":") + 1).replace(/\r?\n/g, "");
        return [key, (isAscii(value) ? value : decodeRaw(value, charset)).trim()];
      });
  }

  /** The first value. */
  get(name: string): string | undefined {
    const [raw] = this.raw(name);
    return raw === undefined ? undefined : decodeWords(raw);
  }

  /** Every value, in order. */
  getAll(name: string): string[] {
    return this.raw(name).map(decodeWords);
  }

  /** Every value with its encoded words left as they are, for fields that are parsed first. */
  raw(name: string): string[] {
    const key = name.toLowerCase();
    return this.#fields.filter((field) => field[0] === key).map((field) => field[1]);
  }

  /** Whether there is such a header. */
  has(name: string): boolean {
    return this.raw(name).length > 0;
  }

  /** Each header in order, its name in lower case. */
  *[Symbol.iterator](): Iterator<[name: string, value: string]> {
    for (const [name, raw] of this.#fields) yield [name, decodeWords(raw)];
  }

  /** @internal As the iterator, but with encoded words left as they are. */
  rawEntries(): readonly (readonly [name: string, raw: string])[] {
    return this.#fields;
  }

  /** The headers as pairs. */
  toJSON(): [name: string, value: string][] {
    return [...this];
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): unknown {
    return this.toJSON();
  }
}

function decodeRaw(value: string, charset = ""): string {
  const bytes = Buffer.from(value, "latin1");
  return isNearlyUtf8(bytes)
    ? bytes.toString()
    : decodeBytes(bytes, /^utf/i.test(charset) ? "" : charset);
}
