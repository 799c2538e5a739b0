import type { EscapeContext } from "../../html/escape-context";
import { replacing, type Escaper } from "./markup";

function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

// "<" could end the <script>, and ">" a comment around it.
const inString = replacing(/[\0-\x1f"\\<>\u2028\u2029]/g, (character) =>
  /[\0-\x1f"\\]/.test(character)
    ? JSON.stringify(character).slice(1, -1)
    : unicodeEscape(character),
);

const LITERAL = /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?|true|false)$/;

/** With no quotes around it, a value is a number or boolean, or else a string of its own. */
const asValue: Escaper = (text) => {
  if (text === "") return "null";
  return LITERAL.test(text) ? text : `"${inString(text)}"`;
};

export function jsonEscaper({ inner }: EscapeContext): Escaper {
  return inner === "string" ? inString : asValue;
}
