// Control characters, and characters that are invisible or reorder the text around them. Zero-width
// joiners inside a non-ASCII word or an emoji do not match, since they belong to its spelling.
const INVISIBLE =
  /(?<![\p{L}\p{M}\p{So}\p{Sk}])[\u200c\u200d]|(?<=[\0-\x7f])[\u200c\u200d]|[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\u115f\u1160\u3164\uffa0]|(?![\u200c\u200d])\p{Cf}/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function escapeOf(character: string): string {
  const code = (character.codePointAt(0) as number).toString(16);
  return (
    SHORT_ESCAPES[character] ?? (code.length > 4 ? `\\u{${code}}` : `\\u${code.padStart(4, "0")}`)
  );
}

/**
 * Makes untrusted text safe for an error, a warning or the terminal: it is put on one line, with
 * control and invisible characters escaped. Text longer than `maxLength` loses its middle, because
 * the hint of an error comes last.
 */
export function sanitizeForLog(text: string, maxLength = 1_000): string {
  const escaped = truncate(text, maxLength).replace(INVISIBLE, escapeOf);
  return truncate(escaped, maxLength).toWellFormed();
}

function truncate(text: string, maxLength: number): string {
  const tail = maxLength >> 2;
  return text.length <= maxLength
    ? text
    : `${text.slice(0, maxLength - tail - 1)}…${text.slice(-tail)}`;
}

/** Like {@link sanitizeForLog}, but keeps the line breaks. For messages that we wrote ourselves. */
export function sanitizeLinesForLog(text: string): string {
  return text
    .split("\n", 200)
    .map((line) => sanitizeForLog(line, 1_500))
    .join("\n");
}

/**
 * Describes a caller's value for an error. A string is shortened and quoted. An object's content is
 * never shown, since it may hold secrets.
 */
export function describeValue(value: unknown): string {
  if (typeof value === "string")
    return `"${sanitizeForLog(truncate(value, 100).replace(/["\\]/g, "\\$&"), 200)}"`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return sanitizeForLog(String(value), 100);
  if ("then" in value) return "a promise";
  return Array.isArray(value) ? "an array" : "an object";
}
