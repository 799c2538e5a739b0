import { decodeAttribute } from "./entities";
import { languageOf, type Language } from "./language";
import { scanHtml } from "./scanner";
import { IN_TEXT, type HtmlState } from "./tokens";

/** A URL in an attribute value or a style, and where it stands in that text. */
export interface FoundUrl {
  readonly url: string;
  readonly start: number;
  readonly end: number;
}

const CSS_URL_START = /\/\*|\burl\(\s*("|'|&quot;|&#39;|&#x27;)?|@import\s*(["'])/gi;
const BARE_URL_END = /[\s()]/g;
const SRCSET_URL = /[^\s,]\S*/g;

/** The URLs in the whole value of an attribute, or the whole of a `<style>`. */
export function urlsIn(state: HtmlState, value: string): FoundUrl[] {
  const language = languageOf(state);
  if (language === "url")
    return [{ url: decodeAttribute(value).trim(), start: 0, end: value.length }];
  const found = URL_FINDERS[language]?.(value, state) ?? [];
  return [...found].map(([start, end]) => ({
    url: decodeAttribute(value.slice(start, end)).trim(),
    start,
    end,
  }));
}

type Ranges = Iterable<[start: number, end: number]>;

const URL_FINDERS: Partial<Record<Language, (value: string, state: HtmlState) => Ranges>> = {
  css: cssUrls,
  srcset: srcsetUrls,
  json: (value) =>
    [...value.matchAll(/"https?:\/\/[^\s"]*/g)].map(({ 0: url, index }) => [
      index + 1,
      index + url.length,
    ]),
  refresh(value, { role }) {
    // Browsers also follow `content="0 /next"`, with no "url=". That could be ordinary text, so it
    // counts only in a tag that is known to be a refresh, or if the URL has a scheme.
    const start =
      /^\s*[\d.]+[\s;,]+url\s*=\s*(?:["']|&#x27;|&quot;)?/i.exec(value) ??
      (role === "refresh"
        ? /^\s*[\d.]+[\s;,]+(?=[^\s;,])/
        : /^\s*[\d.]+[;,]\s*(?=[a-z]+:\S)/i
      ).exec(value);
    return start ? [[start[0].length, value.length]] : [];
  },
  // Most of these values are numbers and colours, so only one with a scheme counts.
  animation: (value) =>
    [...value.matchAll(/[^;]+/g)]
      .filter(([item]) => item.includes(":"))
      .map(({ 0: item, index }) => [index, index + item.length]),
};

function* cssUrls(css: string): Ranges {
  let at = 0;
  for (;;) {
    CSS_URL_START.lastIndex = at;
    const [opener, urlQuote, importQuote] = CSS_URL_START.exec(css) ?? [];
    if (!opener) return;
    const start = CSS_URL_START.lastIndex;
    const closer = opener === "/*" ? "*/" : (urlQuote ?? importQuote);
    BARE_URL_END.lastIndex = start;
    const end = closer ? css.indexOf(closer, start) : (BARE_URL_END.exec(css)?.index ?? -1);
    if (end < 0) return;
    if (opener !== "/*") yield [start, end];
    at = end + (closer?.length ?? 0);
  }
}

/** Each candidate is a URL, then perhaps a size, then a comma. */
function* srcsetUrls(list: string): Ranges {
  for (let at = 0; at >= 0;) {
    SRCSET_URL.lastIndex = at;
    const start = SRCSET_URL.exec(list)?.index;
    if (start === undefined) return;
    let end = SRCSET_URL.lastIndex;
    while (list[end - 1] === ",") end--;
    at = list.indexOf(",", end);
    yield [start, end];
  }
}

/** Whether a URL points into the mail (`cid:`) or nowhere (a relative one). */
export function isLocal(url: string): boolean {
  if (PLACEHOLDER.test(url)) return false;
  return !/^(?:#|(?!cid:)[a-z][a-z0-9+.-]*:)/i.test(url) || HOST_WITHOUT_SCHEME.test(url);
}

// To a browser, the host in `localhost:3000/verify` is a scheme.
const HOST_WITHOUT_SCHEME = /^(?:localhost|[a-z\d-]+(?:\.[a-z\d-]+){1,9}):\d{1,5}(?:[/?#]|$)/i;

/**
 * Whether a URL works only on its author's machine (`file:///`, `blob:`, `C:\`), or has the host
 * that a missing value leaves behind (`https:///a`, `https://undefined/a`).
 */
export function hasNoHost(url: string): boolean {
  return /^(?:file:\/\/\/|blob:|[a-z]:\\|https?:\/\/(?:[./]|https?:|(?:undefined|null)?(?:[/?#]|$)))/i.test(
    url,
  );
}

/** Stands among the local links for any image in a `data:` URL. */
export const DATA_IMAGE = "data:image";

// A provider fills these in after it has the mail: `%unsubscribe_url%`, `{{amazonSESUnsubscribeUrl}}`,
// `*|UNSUB|*`, `<%asm_preferences_raw_url%>`, `[unsubscribe]`, `{$unsubscribe}`.
const PLACEHOLDER =
  /^(?:%{1,2}[a-z_][\w.:-]{2,80}%|\{[{$].{1,80}\}|\*\|.{1,80}\|\*|<%.{1,80}%>|\[[^:\]]{1,80}\])/i;

/** The URL if a recipient could not open it, `DATA_IMAGE` for such an image, or else undefined. */
export function localLink(url: string): string | undefined {
  if (isLocal(url) || hasNoHost(url)) return url;
  return /^data:image\//i.test(url) ? DATA_IMAGE : undefined;
}

/** The local URLs in the whole value of an attribute, or the whole of a `<style>`. */
export function localLinksIn(state: HtmlState, value: string): string[] {
  return urlsIn(state, value).flatMap(({ url }) => localLink(url) ?? []);
}

/** The local URLs in the attributes and sheets of markup. Text and comments are not searched. */
export function localLinksInHtml(html: string): string[] {
  const links: string[] = [];
  scanHtml(IN_TEXT, html, {
    span({ state, start, end }) {
      for (const link of localLinksIn(state, html.slice(start, end))) links.push(link);
    },
  });
  return links;
}

/** Undoes percent-encoding, where it is well formed. */
export function decodePercent(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
