// Nothing is escaped in a text template, but for a value in the query of a link. There "a+b&c" would
// arrive as "a b", and a blank would end the link.
import { hexEscape } from "../../encoding/text";
import type { TextPiece } from "../../encoding/text-pieces";
import { replacing } from "./markup";

// How far to look back for the start of the link.
const MAX_PIECES = 100;
const MAX_LENGTH = 2_000;
/** Stands for an earlier value that may be a URL. */
const URL_VALUE = "\0";

/** A fragment, or what ends a link in a sentence: a bracket, a quote, or Japanese text with no blanks. */
const ENDS_QUERY = /[#<>")]|[^\0-~\p{Script=Latin}]/u;

// What may stay is what a mail client takes for a part of a link, and a server reads as it is.
const encodeInside = replacing(/[^\w.~!$()*,/:=?@%-]{1,500}/gu, (found) => hexEscape(found, "%"));

/** A value as it must be written after the `pieces` of a text. */
export function encodeInTextLink(value: string, pieces: readonly TextPiece[]): string {
  const word = lastWordOf(pieces);
  if (!endsInQueryValue(word)) return value;
  // In `?id={{id}}{{utm}}`, the second value adds parameters of its own.
  if (!word.endsWith("=") && /^[&#]/.test(value)) return value;
  // Some apps encode first, so "%41" stays. Clients take a last dot or bracket for punctuation.
  return encodeInside(value).replace(/%(?![\da-f]{2})|[.!)*,:?]$/gi, (found) =>
    hexEscape(found, "%"),
  );
}

/**
 * Whether a word is a link that ends after `name=` in its query. A link has a "/" before its "?", or
 * a value before its "?" or "&", as in `{{url}}&page={{n}}`. "R&D={{budget}}" has neither.
 */
function endsInQueryValue(word: string): boolean {
  const parameterStart = Math.max(word.lastIndexOf("?"), word.lastIndexOf("&"));
  const parameter = word.slice(parameterStart + 1);
  if (parameterStart < 0 || parameter.indexOf("=") < 1 || ENDS_QUERY.test(parameter)) return false;
  const link = word.slice(0, parameterStart + 1);
  return link.includes(URL_VALUE) || (link.includes("/") && link.includes("?"));
}

/** The template's own text since its last blank, with one character for each value. */
function lastWordOf(pieces: readonly TextPiece[]): string {
  let word = "";
  for (let back = 1; back <= Math.min(pieces.length, MAX_PIECES); back++) {
    const piece = pieces[pieces.length - back] as TextPiece;
    if (typeof piece === "string") {
      if (piece !== "") word = (piece.includes("/") ? URL_VALUE : "x") + word;
      continue;
    }
    const { text } = piece;
    let start = text.length;
    while (start > 0 && text.length - start < MAX_LENGTH && text.charCodeAt(start - 1) > 0x20)
      start--;
    word = text.slice(start) + word;
    if (start > 0 || word.length > MAX_LENGTH) break;
  }
  return word;
}
