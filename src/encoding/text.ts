/** Text as mail carries it: CRLF line ends, and no NUL. */
export function canonicalText(text: string): string {
  return text.replace(/\r\n?|\n/g, "\r\n").replaceAll("\0", "\ufffd");
}

/** Text for a header: trimmed, each line break one space, and nothing that UTF-8 cannot hold. */
export function singleLine(text: string): string {
  if (isPrintableAscii(text)) return text.trim();
  return text
    .trim()
    .replace(/\r\n?|\n/g, " ")
    .replaceAll("\0", "\ufffd")
    .toWellFormed();
}

export function isPrintableAscii(text: string): boolean {
  return !/[^ -~]/.test(text);
}

export function isAscii(text: string): boolean {
  return !/[^\0-\x7f]/.test(text);
}

/** An RFC 5322 quoted string. */
export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

/** Each UTF-8 byte of `text` as `prefix` and two hex digits. */
export function hexEscape(text: string, prefix: string): string {
  return Buffer.from(text).toString("hex").toUpperCase().replace(/../g, `${prefix}$&`);
}
