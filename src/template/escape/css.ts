import type { EscapeContext } from "../../html/escape-context";
import { describeValue } from "../../base/sanitize";
import { chain, replacing, type Escaper } from "./markup";
import { encodeForCssUrl, urlEscaper } from "./url";

const escapeString = replacing(
  /[\0-\x1f"'\\<>&/*(){};]/g,
  (character) => `\\${character.charCodeAt(0).toString(16)} `,
);

// The CSS functions that only compute a value. Any other, such as url() or expression(), may load
// or run something. The empty name is for plain brackets, as in calc((1 + 2) * 3).
const FUNCTION =
  /^(?:|rgba?|hsla?|hwb|(?:ok)?l(?:ab|ch)|color(?:-mix)?|light-dark|calc|min|max|clamp|round|minmax|repeat|fit-content|var|env|(?:-webkit-|-moz-)?(?:repeating-)?(?:linear|radial|conic)-gradient|(?:rotate|scale|translate|skew|matrix)(?:[xyz]|3d)?|perspective|blur|brightness|contrast|drop-shadow|grayscale|hue-rotate|invert|opacity|saturate|sepia|cubic-bezier|steps|inset|circle|ellipse|polygon|rect)$/i;
// A quoted name, a word with perhaps a "(" after it, the start or end of a comment, or any
// character.
const TOKEN =
  /"[\p{L}\p{M}\w .,+-]*"|'[\p{L}\p{M}\w .,+-]*'|([\p{L}\p{M}\w-]+)(\()?|\/\*|\*\/|./gsu;
const STRING_OR_PUNCTUATION = /^(?:["'].+|[\s#%.,:+!/-])$/;
const MAX_VALUE_LENGTH = 10_000;

/** Whether it is one value, which can neither end its declaration nor load anything. */
function isPlainValue(text: string): boolean {
  if (text.length > MAX_VALUE_LENGTH) return false;
  let depth = 0;
  for (const [token, word, opens] of text.matchAll(TOKEN)) {
    if (opens || (token === "(" && depth > 0)) {
      if (!FUNCTION.test(word ?? "")) return false;
      depth++;
    } else if (token === ")") {
      if (depth === 0) return false;
      depth--;
    } else if (!word) {
      const isMultiplication = token === "*" && depth > 0;
      if (!isMultiplication && !STRING_OR_PUNCTUATION.test(token)) return false;
    }
  }
  return depth === 0;
}

const filterValue: Escaper = (text) => {
  if (isPlainValue(text)) return text;
  throw new Error(
    `${describeValue(text)} is not a plain CSS value, such as a colour or a length. For whole declarations that you trust, use triple braces.`,
  );
};

export function cssEscaper({ inner, url }: EscapeContext): Escaper {
  if (inner === "url") return chain(urlEscaper(url), encodeForCssUrl);
  return inner === "plain" ? filterValue : escapeString;
}
