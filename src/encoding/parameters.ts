import { encodeWords } from "./encoded-words";
import { hexEscape } from "./text";

const MAX_PLAIN = 64;
const MAX_SECTION = 56;
const TOKEN = /^[\w!#$&+.^`|~-]+$/;

/** Whether a value reads back the same from a quoted string, in every client. */
function isPlain(value: string): boolean {
  return value.length <= MAX_PLAIN && !/[^ -~]|["\\]|=\?/.test(value);
}

/** `name=value` as items of a header: a token, a quoted string, or RFC 2231 sections. */
export function parameter(name: string, value: string, alwaysQuote = false): string[] {
  if (isPlain(value)) {
    return [!alwaysQuote && TOKEN.test(value) ? `${name}=${value}` : `${name}="${value}"`];
  }
  const sections: string[] = [];
  let section = "utf-8''";
  for (const character of value) {
    const encoded = TOKEN.test(character) ? character : hexEscape(character, "%");
    if (section.length + encoded.length > MAX_SECTION) {
      sections.push(section);
      section = "";
    }
    section += encoded;
  }
  if (sections.length === 0) return [`${name}*=${section}`];
  return [...sections, section].map((text, index) => `${name}*${index}*=${text}`);
}

/**
 * The `name` parameter of Content-Type, with its folds. RFC 2047 §5 forbids encoded words here,
 * but older Outlook reads nothing else; other clients use the RFC 2231 `filename`.
 */
export function legacyName(filename: string): string {
  return `name="${isPlain(filename) ? filename : encodeWords(filename, { column: 8 })}"`;
}
