import { decodeAttribute } from "../../html/entities";
import { scanHtml } from "../../html/scanner";
import { IN_TEXT, type Span } from "../../html/tokens";
import type { ParsedMail } from "../../read/index";

/** A link that is safe to open, and its label. */
interface MailLink {
  readonly url: string;
  readonly text: string;
}

const SAFE_URL = /^(?:https?:\/\/|mailto:)/i;
const IN_PLAIN_TEXT = /\b(?:https?:\/\/|mailto:)[^\s<>"]{1,8000}/gi;
const MAX_LINKS = 500;
const MAX_TEXT_LENGTH = 200;

function hrefIn({ state: { tag, attr }, start, end }: Span, html: string): string | undefined {
  if (!/^(?:a|area)$/.test(tag) || !/^(?:xlink:)?href$/.test(attr)) return undefined;
  // A browser ignores tabs and line breaks in a URL, even inside its scheme.
  return decodeAttribute(html.slice(start, end))
    .replace(/[\t\n\r]/g, "")
    .trim();
}

/** The HTML's links in order, then those that only the text has. */
export function linksIn({ html = "", text = "" }: ParsedMail): MailLink[] {
  const found = new Map<string, string>();
  let open: string | undefined;
  const addWords = (more: string): void => {
    const words = open === undefined ? undefined : found.get(open);
    if (open !== undefined && words !== undefined && words.length < MAX_TEXT_LENGTH)
      found.set(open, (words + decodeAttribute(more.slice(0, 2_000))).replace(/\s+/g, " "));
  };
  scanHtml(IN_TEXT, html, {
    span(span) {
      if (span.state.attr === "alt") addWords(` ${html.slice(span.start, span.end)} `);
      const url = hrefIn(span, html);
      if (url === undefined) return;
      open = SAFE_URL.test(url) && !found.get(url)?.trim() ? url : undefined;
      if (open !== undefined) found.set(open, "");
    },
    text: (start, end) => addWords(html.slice(start, end)),
    tag(name) {
      if (name === "/a") open = undefined;
      else if (/^\/?(?:br|div|p|td|li|h\d)$/.test(name)) addWords(" ");
    },
  });
  for (const [written] of text.matchAll(IN_PLAIN_TEXT)) {
    const url = found.has(written) ? written : withoutPunctuation(written);
    if (!found.has(url)) found.set(url, "");
  }
  return [...found]
    .slice(0, MAX_LINKS)
    .map(([url, words]) => ({ url, text: words.trim().slice(0, MAX_TEXT_LENGTH) }));
}

/** Removes trailing punctuation, and a closing bracket that the URL did not open. */
function withoutPunctuation(url: string): string {
  const strays = `.,;:!?'${url.includes("(") ? "" : ")"}${url.includes("[") ? "" : "]"}`;
  let end = url.length;
  while (strays.includes(url.charAt(end - 1))) end--;
  return url.slice(0, end);
}

/** Replaces with "#" the target of each link that is not http, https, mailto or a fragment. */
export function withSafeLinks(html: string): string {
  const pieces: string[] = [];
  let done = 0;
  scanHtml(IN_TEXT, html, {
    span(span) {
      const url = hrefIn(span, html);
      if (url === undefined || SAFE_URL.test(url) || url.startsWith("#")) return;
      pieces.push(html.slice(done, span.start), "#");
      done = span.end;
    },
  });
  return pieces.join("") + html.slice(done);
}
