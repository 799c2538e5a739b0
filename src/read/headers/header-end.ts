// A name and a colon, but not the "https://" of a URL.
const FIELD = /^[!-9;-~]+[ \t]*:(?!\/\/)/;
const WELL_KNOWN =
  /^(?:from|to|cc|subject|date|sender|reply-to|message-id|in-reply-to|references|received|return-path|delivered-to|mime-version|dkim-signature|(?:content|x|list|arc)-[\w-]+)[ \t]*:/i;

const SINGLE_FIELD = /^(?:from|subject|date):/i;

export function isWellKnownField(line: string): boolean {
  return WELL_KNOWN.test(line);
}

/** Whether a line neither begins a header nor continues one. */
export function isNotHeaderLine(line: string): boolean {
  return !FIELD.test(line) && !/^[ \t]/.test(line);
}

/**
 * Finds where the body begins if the empty line after the headers is missing. Returns -1 if all
 * lines are headers. The body begins at the first line that is not a header. But if a well-known
 * header follows before any delimiter, that line was only a badly folded header. A second From,
 * Subject or Date does not count as such a header, unless MIME headers follow: it is body text, as
 * in a quoted mail.
 */
export function bodyStartIn(lines: readonly string[]): number {
  const seen = new Set<string>();
  const lastOfMime = lines.findLastIndex((line) => /^(?:content-type|mime-version):/i.test(line));
  let start = -1;
  for (const [n, line] of lines.entries()) {
    const single = SINGLE_FIELD.exec(line)?.[0].toLowerCase();
    if (start >= 0 && single && seen.has(single) && n > lastOfMime) break;
    if (single) seen.add(single);
    if (isWellKnownField(line)) start = -1;
    else if (start < 0 && isNotHeaderLine(line)) start = n;
    if (start >= 0 && /^-{2,80}[^\s-]/.test(line)) break;
  }
  return start;
}
