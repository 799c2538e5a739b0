import { IN_TEXT, languageOf, scanHtml, type HtmlState } from "./html-scanner";

/** A URL in an attribute value or a style, and where it stands in that text. */
export interface FoundUrl {
  readonly url: string;
  readonly start: number;
  readonly end: number;
}

const CSS_URL =
  /\/\*.*?(?:\*\/|$)|\burl\(\s*(?:("|'|&quot;|&#39;|&#x27;)((?:(?!url\().)*?)\1|([^\s()]*))\s*\)/dgis;
const SRCSET_URL = /(?:^|,)\s*(\S*[^\s,])[^,]*/dg;
const ENTITIES: Readonly<Record<string, string>> = {
  amp: "&",
  quot: '"',
  apos: "'",
  lt: "<",
  gt: ">",
};

/** The URLs in the whole value of an attribute, or the whole of a `<style>`. */
export function urlsIn(state: HtmlState, value: string): FoundUrl[] {
  const language = languageOf(state);
  if (language === "url" && state.attr !== "srcset") {
    return [{ url: decodeEntities(value).trim(), start: 0, end: value.length }];
  }
  if (language !== "url" && !(language === "css" && /url\(/i.test(value))) return [];
  return [...value.matchAll(language === "css" ? CSS_URL : SRCSET_URL)].flatMap((match) => {
    const [start, end] = match.indices?.slice(1).findLast(Boolean) ?? [];
    if (start === undefined || end === undefined) return [];
    return { url: decodeEntities(value.slice(start, end)).trim(), start, end };
  });
}

/** Whether a URL points into the mail (`cid:`) or nowhere (a relative one). */
export function isLocal(url: string): boolean {
  return !/^(?:#|(?!cid:)[a-z][a-z0-9+.-]*:)/i.test(url);
}

/** The local URLs in the whole value of an attribute, or the whole of a `<style>`. */
export function localLinksIn(state: HtmlState, value: string): string[] {
  return urlsIn(state, value)
    .map(({ url }) => url)
    .filter(isLocal);
}

/** The local URLs in markup. What only looks like one, in text or a comment, is not among them. */
export function localLinksInHtml(html: string): string[] {
  const links: string[] = [];
  scanHtml(IN_TEXT, html, ({ state, start, end }) => {
    for (const link of localLinksIn(state, html.slice(start, end))) links.push(link);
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

/** The entities that escaping writes, not all that HTML has. */
export function decodeEntities(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(
    /&(?:#x([\da-f]{1,4})|#(\d{1,4})|(amp|quot|apos|lt|gt));/gi,
    (_, hex?: string, decimal?: string, name?: string) =>
      name
        ? (ENTITIES[name.toLowerCase()] as string)
        : String.fromCharCode(hex ? parseInt(hex, 16) : Number(decimal)),
  );
}
