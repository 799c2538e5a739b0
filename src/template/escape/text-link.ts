// Nothing is escaped in a text template, but for a value in the query of a link. There "a+b&c" would
// arrive as "a b", and a blank would end the link.
import { hexEscape } from "../../encoding/text";
import type { TextPiece } from "../../encoding/text-pieces";
import { replacing } from "./markup";
import { isPercentEncoded } from "./url";

// How far to look back for the start of the link.
const MAX_PIECES = 100;
const MAX_LENGTH = 2_000;
/** Stands for an earlier value. */
const VALUE = "\0";

// What may stay is what a mail client takes for a part of a link, and a server reads as it is.
const encodeInside = replacing(/[^\w.~!$()*,/:=?@%-]{1,500}/gu, (found) => hexEscape(found, "%"));

/** A value as it must be written after the `pieces` of a text. */
export function encodeInTextLink(value: string, pieces: readonly TextPiece[]): string {
  const word = lastWordOf(pieces);
  if (!endsInQueryValue(word)) return value;
  // Some apps encode first. In `?id={{id}}{{utm}}`, the second value adds parameters of its own.
  const addsParameters = !word.endsWith("=") && /^[&#]/.test(value);
  if (addsParameters || isPercentEncoded(value)) return value;
  // Clients take a last dot or bracket for the punctuation of the sentence.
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
  if (parameterStart < 0 || parameter.indexOf("=") < 1 || parameter.includes("#")) return false;
  const link = word.slice(0, parameterStart + 1);
  return link.includes(VALUE) || (link.includes("/") && link.includes("?"));
}

/** The template's own text since its last blank. */
function lastWordOf(pieces: readonly TextPiece[]): string {
  let word = "";
  for (let back = 1; back <= Math.min(pieces.length, MAX_PIECES); back++) {
    const piece = pieces[pieces.length - back] as TextPiece;
    const text = typeof piece === "string" ? piece && VALUE : piece.text;
    let start = text.length;
    while (start > 0 && text.length - start < MAX_LENGTH && text.charCodeAt(start - 1) > 0x20)
      start--;
    if (text === VALUE) start = 0;
    word = text.slice(start) + word;
    if (start > 0 || word.length > MAX_LENGTH) break;
  }
  return word;
}
