import { hexEscape, inSlices } from "../../encoding/text";
import type { UrlPart } from "../../html/escape-context";
import { describeValue } from "../../base/sanitize";
import { chain, replacing, type Escaper } from "./markup";

const percent = (found: string): string => hexEscape(found, "%");

/** Makes a value one path segment, or one value of a query. */
export const encodeComponent = replacing(/[^\w.~-]{1,500}/gu, percent);
const encodeFragment = replacing(/[^\w.~/-]{1,500}/gu, percent);
const encodeMailbox = replacing(/[^\w.~@+-]{1,500}/gu, percent);

const NOT_IN_URL = /[^\w.~!#$&'()*+,/:;=?@[\]%-]+|%(?![\da-fA-F]{2})/g;
// Where a long URL may be cut into slices: not within a "%41", and not within a surrogate pair.
const OUTSIDE_ESCAPE = /%|(?<!%.?)[^\udc00-\udfff]/gs;
const normalizeSlice: Escaper = (slice) => slice.replace(NOT_IN_URL, percent);
/** Keeps the structure of a URL, and what is already percent-encoded. */
const normalizeUrl: Escaper = (text) => inSlices(text, OUTSIDE_ESCAPE, normalizeSlice);

export const encodeForCssUrl = replacing(/['()]/g, percent);

const SCRIPT_SCHEME =
  /^(?:javascript|vbscript|livescript|mocha|data(?!:image\/(?:png|gif|jpe?g|webp|avif)[;,])):/i;
const MAX_SCHEME_LENGTH = 20;

/** Throws on a scheme that runs code. Others pass, since apps have schemes of their own. */
export function assertSafeUrl(url: string): void {
  if (/^(?:https?|mailto):/.test(url)) return;
  // Browsers skip blanks and controls when they read a scheme.
  let start = "";
  for (const [character] of url.matchAll(/[^\0- ]/g)) {
    start += character;
    if (start.length > MAX_SCHEME_LENGTH) break;
  }
  if (SCRIPT_SCHEME.test(start))
    throw new Error(`the link ${describeValue(url)} could run a script. Use an https: URL.`);
}

const NEEDS_NO_CHANGE = /^https?:[\w.~!#$&'()*+,/:;=?@[\]-]*$/;

const wholeUrl: Escaper = (text) => {
  if (text.length < 2_000 && NEEDS_NO_CHANGE.test(text)) return text;
  assertSafeUrl(text);
  return normalizeUrl(text.trim());
};

/** Whether the text is a percent-encoded value, with at least one escape. */
export function isPercentEncoded(text: string): boolean {
  return text.includes("%") && !/[^\w.~!*'()+%-]|%(?![\dA-F]{2})/.test(text);
}

/** What shows, in each part where values are percent-encoded, that one was meant as URL text. */
const SIGNS_OF_URL_TEXT: Partial<Record<UrlPart, RegExp>> = {
  // `?{{query}}` with "a=1&b=2", or `index.php?{{route}}` with "/reset"
  key: /%[\da-f]{2}|[=/]/i,
  // `?id={{id}}{{utm}}` with "&utm_source=mail"
  query: /%[\da-f]{2}|^[&?][\w.[\]-]{1,100}=/i,
  // `#{{route}}` with "/reset?t=1"
  fragment: /%[\da-f]{2}|=/i,
  mailbox: /%[\da-f]{2}/i,
};

/** Undefined for the parts where a value is URL text anyway. */
export function signsOfUrlText(part: UrlPart): RegExp | undefined {
  return SIGNS_OF_URL_TEXT[part];
}

/** A base URL as it goes before `following`. `new URL().href` ends in "/", and so may a path begin. */
export function withoutLastSlash(base: string, following: string): string {
  const isDoubled = base.endsWith("/") && /^\/(?!\/)/.test(following);
  return isDoubled && /^[a-z][a-z\d+.-]*:\/\/[^/\s?][^\s?]*$/i.test(base)
    ? base.slice(0, -1)
    : base;
}

export function urlEscaper(part: UrlPart): Escaper {
  switch (part) {
    case "key":
    case "query":
      return encodeComponent;
    case "fragment":
      return encodeFragment;
    case "mailbox":
      return encodeMailbox;
    case "start":
      return wholeUrl;
    default:
      return normalizeUrl;
  }
}

const size: Escaper = (text) => {
  if (/^[\d.]*[hwx]?$/.test(text)) return text;
  throw new Error(`${describeValue(text)} stands where a srcset has a size, such as 2x or 600w.`);
};

/** `isOneUrl` is false where the template leaves a whole entry, or the whole list, to the value. */
export function srcsetEscaper(part: UrlPart, isOneUrl: boolean): Escaper {
  if (part === "size") return size;
  if (part === "path") return chain(normalizeUrl, replacing(/,/g, percent));
  if (part !== "start") return urlEscaper(part);
  // A comma separates two entries only at either end of a URL or before a blank. Other commas stay,
  // because a data: URL needs its own.
  return isOneUrl ? chain(wholeUrl, replacing(/^,|,(?=%20|$)/g, percent)) : (text) => text;
}
