import { LIMITS } from "../../base/limits";
import { assertTextLength } from "../text";

// Characters that Unicode does not decompose, each followed by its ASCII spelling.
const PAIRS =
  "ßss ẞSS æae ÆAE œoe ŒOE øo ØO đd ĐD ðd ÐD þth ÞTH łl ŁL ħh ĦH ıi ‘' ’' ‚' “\" ”\" „\" " +
  '«" »" ‐- –- —- −- ⁄/ ×x •* €EUR £GBP ©(c) ®(R)';
const SPELLINGS = new Map(PAIRS.split(" ").map((pair) => [pair.charAt(0), pair.slice(1)]));

/**
 * The nearest ASCII, for places that take nothing else: `Größe` becomes `Grosse`. A character with
 * no ASCII likeness becomes `?`. Postwright never does this to a mail by itself.
 */
export function toAscii(text: string): string {
  assertTextLength(text.length, LIMITS.listLength);
  return text
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/[^\0-\x7f]/gu, (character) => SPELLINGS.get(character) ?? "?");
}
