import { hintOf, type Explanation } from "../base/explanation";
import { joinPieces, type FixedText, type TextPiece } from "../encoding/text-pieces";
import {
  directionOfLocale,
  directionOfText,
  hasRtlCharacter,
  shownTextOf,
} from "../html/direction";

// Webmail drops the <html> tag, and its `dir` with it.
const DIR_IN_BODY = /<(?!html\s)[a-z][^<>]*?\sdir\s*=[\s"']*(rtl|auto)\b/gi;
// The start of a mail shows its language well enough.
const MAX_LENGTH_READ = 200_000;

/**
 * Explains what is wrong if the HTML is in a right-to-left language and does not say so. The values
 * count only in a right-to-left locale. In any other, they may be no more than a customer's name.
 */
export function missingDirection(
  pieces: readonly TextPiece[],
  locale: string,
): Explanation | undefined {
  const readsValues = directionOfLocale(locale) === "rtl";
  const isRead = (piece: TextPiece): boolean => readsValues || typeof piece !== "string";
  const mayBeRtl = (piece: TextPiece): boolean =>
    typeof piece === "string" ? readsValues && hasRtlCharacter(piece) : isRtlFixedText(piece);
  if (!pieces.some(mayBeRtl) || setsDirection(joinPieces(pieces))) return undefined;
  const html = joinPieces(pieces.filter(isRead)).slice(0, MAX_LENGTH_READ);
  if (directionOfText(shownTextOf(html)) === "ltr") return undefined;
  return {
    reason:
      "The HTML is in a right-to-left language but sets no direction in its body, so clients lay it out from left to right.",
    hint: hintOf(
      'Put dir="rtl" on an element around the text, not only on <html>.',
      'Put dir="{{@dir}}" on an element around the text, not only on <html>.',
    ),
  };
}

/** A template's text is searched once, and not for each mail. */
const searched = new WeakMap<FixedText, boolean>();

function isRtlFixedText(piece: FixedText): boolean {
  if (piece.byteLength === piece.length) return false;
  if (!searched.has(piece)) searched.set(piece, hasRtlCharacter(piece.text));
  return searched.get(piece) === true;
}

function setsDirection(html: string): boolean {
  let isAuto = false;
  for (const [, value = ""] of html.matchAll(DIR_IN_BODY)) {
    if (value.toLowerCase() === "rtl") return true;
    isAuto = true;
  }
  // MJML writes dir="auto", and then overrides it with `direction: ltr` in every section.
  return /direction\s*:\s*rtl/i.test(html) || (isAuto && !/direction\s*:\s*ltr/i.test(html));
}
