// Works on the pieces of an attribute value that has just ended. `start` is the index of its first
// piece, and `values` are the indexes of the pieces that are escaped values.
import { joinPieces, type TextPiece } from "../../encoding/text-pieces";
import { decodeAttribute } from "../../html/entities";
import type { FoundUrl } from "../../html/links";
import type { UrlSegment } from "../escape/host";
import { withoutLastSlash } from "../escape/url";

/**
 * Makes each value of a URL fit the text that follows it. A base URL loses its last "/" if a path
 * comes next. Where the template goes on with the path, a "?" or "#" in a value would cut that off.
 */
export function fitToFollowing(
  pieces: TextPiece[],
  start: number,
  values: readonly number[],
): void {
  let first = start;
  while (first < pieces.length && textOf(pieces[first]).trim() === "") first++;
  let nextText = first;
  for (const index of values) {
    const value = pieces[index] as string;
    if (index === first) {
      if (value.endsWith("/"))
        pieces[index] = withoutLastSlash(value, joinPieces(pieces.slice(index + 1)));
    } else if (/[?#]/.test(value)) {
      nextText = Math.max(nextText, index);
      while (typeof pieces[nextText] === "string") nextText++;
      if (GOES_ON_WITH_PATH.test(textOf(pieces[nextText]))) pieces[index] = inPath(value);
    }
  }
}

// Not a fragment or a parameter, as in `{{path}}&page=2` and `{{separator}}token=`.
const GOES_ON_WITH_PATH = /^(?![\w.[\]-]{0,100}=)[^\s&#]/;

/** The "#" of "/#" begins a route, and that of "&#" is in an entity, since the value is escaped. */
function inPath(value: string): string {
  return value.replaceAll("?", "%3F").replace(/(?<![&/])#/g, "%23");
}

/**
 * Splits each URL into the template's text and values. A srcset or a style may hold several URLs.
 */
export function* segmentsOf(
  pieces: readonly TextPiece[],
  start: number,
  values: readonly number[],
  urls: readonly FoundUrl[],
): Generator<UrlSegment[]> {
  const isValue = new Set(values);
  let index = start;
  let pieceStart = 0;
  for (const url of urls) {
    const segments: UrlSegment[] = [];
    for (; index < pieces.length && pieceStart < url.end; index++) {
      const whole = textOf(pieces[index]);
      const text = whole.slice(Math.max(url.start - pieceStart, 0), url.end - pieceStart);
      segments.push({ text: decodeAttribute(text), isValue: isValue.has(index) });
      // A piece that reaches past this URL may hold the start of the next one too.
      if (pieceStart + whole.length > url.end) break;
      pieceStart += whole.length;
    }
    yield segments;
  }
}

function textOf(piece: TextPiece | undefined): string {
  return typeof piece === "object" ? piece.text : (piece ?? "");
}
