import { LIMITS } from "../base/limits";
import { oneOf } from "../base/options";
import { assertTextLength, hexEscape } from "./text";

// RFC 2047 §2 caps a line that holds an encoded word at 76 characters, and a word at 75.
// The wrapper "=?utf-8?B?" and "?=" takes 12.
const MAX_LINE = 76;
const WRAPPER = 12;
// RFC 2047 §5(3): the characters that Q may leave as they are, even in a display name.
const Q_ESCAPED = /[^A-Za-z0-9!*+/ -]/gu;

/** How {@link encodeWords} writes. */
export interface EncodeWordsOptions {
  /** `"B"` (base64) or `"Q"`. By default the shorter one. */
  readonly encoding?: "B" | "Q";
  /** How many characters are already on the first line, such as 9 after `Subject: `. Default 0. */
  readonly column?: number;
}

/**
 * Writes text as RFC 2047 encoded words in UTF-8, one to a line, joined by CRLF and a space. No
 * word splits a character. Where the first line has no room left, the result starts with a fold.
 */
export function encodeWords(text: string, options: EncodeWordsOptions = {}): string {
  assertTextLength(text.length, LIMITS.listLength);
  const encoding = oneOf('"encoding"', options.encoding?.toUpperCase() ?? shorterEncoding(text), [
    "B",
    "Q",
  ] as const);
  const costOf = (part: string): number =>
    encoding === "Q" ? encodeQ(part).length : Buffer.byteLength(part);
  const words: string[] = [];
  let freeColumns = MAX_LINE - WRAPPER - Math.max(options.column ?? 0, 1);
  let piece = "";
  let used = 0;
  for (const character of text) {
    const cost = costOf(character);
    const length = encoding === "Q" ? used + cost : Math.ceil((used + cost) / 3) * 4;
    if (length > freeColumns) {
      // Some readers put a space between two encoded words of a name. So split at a real space, if
      // the second half of this word has one.
      const blank = piece.lastIndexOf(" ");
      const rest =
        blank > 0 && costOf(piece.slice(blank)) * 2 <= used ? piece.slice(blank + 1) : "";
      words.push(word(piece.slice(0, piece.length - rest.length), encoding));
      freeColumns = MAX_LINE - WRAPPER - 1;
      piece = rest;
      used = costOf(rest);
    }
    piece += character;
    used += cost;
  }
  words.push(word(piece, encoding));
  return words.join("\r\n ");
}

function word(text: string, encoding: "B" | "Q"): string {
  if (text === "") return "";
  const encoded = encoding === "Q" ? encodeQ(text) : Buffer.from(text).toString("base64");
  return `=?utf-8?${encoding}?${encoded}?=`;
}

function encodeQ(text: string): string {
  return text.replace(Q_ESCAPED, (character) => hexEscape(character, "=")).replaceAll(" ", "_");
}

function shorterEncoding(text: string): "B" | "Q" {
  const bytes = Buffer.byteLength(text);
  const escaped = bytes - text.replace(Q_ESCAPED, "").length;
  return bytes + 2 * escaped <= (bytes * 4) / 3 ? "Q" : "B";
}
