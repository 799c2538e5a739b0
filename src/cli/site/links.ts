import { decodeAttribute } from "../../html/entities";
import { urlsInText } from "../../html/plain-text";
import { scanHtml } from "../../html/scanner";
import { IN_TEXT, type Span } from "../../html/tokens";
import type { ParsedMail } from "../../read/index";

/** A link to the web, to a mailbox or into an app, and its label. */
interface MailLink {
  readonly url: string;
  readonly text: string;
}

const SAFE_URL = /^(?:https?:\/\/|mailto:)/i;
const SCHEME = /^[a-z][a-z\d+.-]*:/i;
// A test opens what is listed, so the list has nothing that runs code or reads local content.
const UNLISTED =
  /^(?:(?:java|vb|live)script|mocha|data|blob|cid|file|filesystem|about|view-source):/i;
const MAX_LINKS = 500;
const MAX_TEXT_LENGTH = 200;

function isListed(url: string): boolean {
  return SCHEME.test(url) && !UNLISTED.test(url);
}

function hrefIn({ state: { tag, attr }, start, end }: Span, html: string): string | undefined {
  if (!/^(?:a|area)$/.test(tag) || !/^(?:xlink:)?href$/.test(attr)) return undefined;
  // A browser ignores tabs and line breaks in a URL, even inside its scheme.
  return decodeAttribute(html.slice(start, end))
    .replace(/[\t\n\r]/g, "")
    .trim();
}

function asReadInText(link: string): string {
  const [first] = urlsInText(link);
  return first?.start === 0 ? first.url : link;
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
      open = isListed(url) && !found.get(url)?.trim() ? url : undefined;
      if (open !== undefined) found.set(open, "");
    },
    text: (start, end) => addWords(html.slice(start, end)),
    tag(name) {
      if (name === "/a") open = undefined;
      else if (/^\/?(?:br|div|p|td|li|h\d)$/.test(name)) addWords(" ");
    },
  });
  // In the text, a link that ends in "." or holds a stray ")" is read short. It is no second link.
  const shortened = new Set([...found.keys()].slice(0, MAX_LINKS).map(asReadInText));
  for (const { url } of urlsInText(text))
    if (isListed(url) && !found.has(url) && !shortened.has(url)) found.set(url, "");
  return [...found]
    .slice(0, MAX_LINKS)
    .map(([url, words]) => ({ url, text: words.trim().slice(0, MAX_TEXT_LENGTH) }));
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
