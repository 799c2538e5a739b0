// A URL has the form of one too.
const FIELD = /^[!-9;-~]+[ \t]*:(?!\/\/)/;
const WELL_KNOWN =
  /^(?:from|to|cc|subject|date|sender|reply-to|message-id|in-reply-to|references|received|return-path|delivered-to|mime-version|dkim-signature|(?:content|x|list|arc)-[\w-]+)[ \t]*:/i;

const SINGLE_FIELD = /^(?:from|subject|date):/i;

export function isWellKnownField(line: string): boolean {
  return WELL_KNOWN.test(line);
}

/** Whether a line neither begins a header nor goes on with one. */
export function isNotHeaderLine(line: string): boolean {
  return !FIELD.test(line) && !/^[ \t]/.test(line);
}

/**
 * Where the body begins among lines that no empty line parts, or -1. A line that is no header may
 * also be a broken fold: so it is taken if no well-known header follows it before a delimiter. A
 * second From or Subject is text that only looks like one, unless MIME headers follow.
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
