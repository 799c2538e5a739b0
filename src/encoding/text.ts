import { messageError } from "../errors";
import { LIMITS } from "../base/limits";

/** Text as mail carries it: CRLF line ends, and no NUL. */
export function canonicalText(text: string): string {
  return inSlices(text, WHOLE_CHARACTER, (slice) =>
    slice.replace(/\r\n?|\n/g, "\r\n").replaceAll("\0", "\ufffd"),
  );
}

/** Text for a header: trimmed, each line break one space, and nothing that UTF-8 cannot hold. */
export function singleLine(text: string): string {
  if (isPrintableAscii(text)) return text.trim();
  return text
    .trim()
    .replace(/\r\n?|\n/g, " ")
    .replaceAll("\0", "\ufffd")
    .toWellFormed();
}

export function isPrintableAscii(text: string): boolean {
  return !/[^ -~]/.test(text);
}

export function isAscii(text: string): boolean {
  return !/[^\0-\x7f]/.test(text);
}

/** An RFC 5322 quoted string. */
export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

const HEX_PAIRS = Array.from({ length: 256 }, (_, byte) =>
  byte.toString(16).toUpperCase().padStart(2, "0"),
);

/** Each UTF-8 byte of `text` as `prefix` and two hex digits. */
export function hexEscape(text: string, prefix: string): string {
  if (text.length === 1 && text < "\x80") return prefix + HEX_PAIRS[text.charCodeAt(0)];
  let escaped = "";
  for (const byte of Buffer.from(text)) escaped += prefix + HEX_PAIRS[byte];
  return escaped;
}

/** Throws a MessageError if a text, or what it would become, is past the limit. */
export function assertTextLength(length: number, limit: number = LIMITS.textLength): void {
  if (length > limit)
    throw messageError("text", `The text has more than ${limit} characters. Shorten it.`);
}

/** As a `boundary` for {@link inSlices}: anywhere but inside a surrogate pair or a CRLF. */
export const WHOLE_CHARACTER = /(?<![\ud800-\udbff])[^\n]|(?<!\r)\n|[\ud800-\udbff]/g;

const SLICE = 64 * 1024;

/**
 * Converts long text a slice at a time, since a replacement with millions of matches takes many
 * times the text's size in memory. A slice ends only before a match of `boundary`, a global
 * pattern.
 */
export function inSlices(
  text: string,
  boundary: RegExp,
  convert: (slice: string) => string,
): string {
  if (text.length <= SLICE) return convert(text);
  const converted: string[] = [];
  let length = 0;
  for (let start = 0; start < text.length;) {
    boundary.lastIndex = start + SLICE;
    const end = boundary.exec(text)?.index ?? text.length;
    const slice = convert(text.slice(start, end));
    length += slice.length;
    assertTextLength(length);
    converted.push(flat(slice));
    start = end;
  }
  return converted.join("");
}

/**
 * A flat copy of the text. V8 keeps a concatenated string as a tree of its parts, and walks the
 * tree at each use. `join` makes it write the characters out once.
 */
export function flat(text: string): string {
  return [text.slice(0, 1), text.slice(1)].join("");
}

/**
 * The same as `text.charCodeAt(at)`, but faster in a hot loop. V8 has many internal kinds of
 * string, and a loop that has met several would look the method up again for each character.
 */
export function codeAt(text: string, at: number): number {
  return String.prototype.charCodeAt.call(text, at);
}
