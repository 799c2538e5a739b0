import type { EscapeContext } from "../../html/escape-context";
import { describeValue } from "../../base/sanitize";
import { chain, replacing, type Escaper } from "./markup";
import { encodeForCssUrl, urlEscaper } from "./url";

const escapeString = replacing(
  /[\0-\x1f"'\\<>&/*(){};]/g,
  (character) => `\\${character.charCodeAt(0).toString(16)} `,
);

// Those that only compute. Any other may load something, or run it.
const FUNCTION =
  /^(?:|rgba?|hsla?|hwb|(?:ok)?l(?:ab|ch)|color(?:-mix)?|light-dark|calc|min|max|clamp|round|minmax|repeat|fit-content|var|env|(?:-webkit-|-moz-)?(?:repeating-)?(?:linear|radial|conic)-gradient|(?:rotate|scale|translate|skew|matrix)(?:[xyz]|3d)?|perspective|blur|brightness|contrast|drop-shadow|grayscale|hue-rotate|invert|opacity|saturate|sepia|cubic-bezier|steps|inset|circle|ellipse|polygon|rect)$/i;
const TOKEN =
  /"[\p{L}\p{M}\w .,+-]*"|'[\p{L}\p{M}\w .,+-]*'|([\p{L}\p{M}\w-]+)(\()?|\/\*|\*\/|./gsu;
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
      if (--depth < 0) return false;
    } else if (
      !word &&
      !/^(?:["'].+|[\s#%.,:+!/-])$/.test(token) &&
      !(token === "*" && depth > 0)
    ) {
      return false;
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
