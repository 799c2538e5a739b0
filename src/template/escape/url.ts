import { hexEscape, inSlices } from "../../encoding/text";
import type { UrlPart } from "../../html/escape-context";
import { describeValue } from "../../base/sanitize";
import { chain, replacing, type Escaper } from "./markup";

const percent = (found: string): string => hexEscape(found, "%");

const encodeComponent = replacing(/[^\w.~-]{1,500}/gu, percent);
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

/** Whether a value that will be percent-encoded was more likely meant as URL text. */
export function looksLikeUrlText(text: string, part: UrlPart): boolean {
  return /%[\da-f]{2}/i.test(text) || (part === "key" && text.includes("="));
}

export function urlEscaper(part: UrlPart): Escaper {
  switch (part) {
    case "unsure":
      throw new Error(
        "whether this is in the URL's path or its query depends on the data. Write the value in each branch.",
      );
    case "key":
    case "query":
      return encodeComponent;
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
