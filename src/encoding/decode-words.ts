import { lazy } from "../base/lazy";
import { LIMITS } from "../base/limits";
import { assertTextLength } from "./text";

type Libmime = Pick<typeof import("libmime"), "decodeWords" | "parseHeaderValue">;
export const libmime: () => Libmime = lazy(() => require("libmime") as Libmime);

/**
 * Decodes the RFC 2047 encoded words in a header value, in UTF-8 or a legacy charset. A character
 * split between two words is put together. Other text stays as it is.
 */
export function decodeWords(text: string): string {
  if (!text.includes("=?")) return text;
  assertTextLength(text.length, LIMITS.listLength);
  return libmime().decodeWords(text);
}

/** Whether the text is one or more encoded words, and nothing else. */
export function isEncodedWords(text: string): boolean {
  return text.startsWith("=?") && /^(?:=\?[\w*-]+\?[bq]\?[^?]*\?=\s*)+$/i.test(text);
}
