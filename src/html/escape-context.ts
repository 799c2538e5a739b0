import { languageOf, REFRESH_START } from "./language";
import { IN_TEXT, type HtmlState } from "./tokens";

/**
 * The part of a URL. `path` begins after its first character, so it covers the host too, and a
 * fragment that is a route (`#/`). `key` is where a query's next name goes, and `query` the rest of
 * it and any other fragment. `mailbox` is the address of a `mailto:`, `tel:` or `sms:`, and `size`
 * follows a URL in a `srcset`. It is `unsure` after branches that disagree.
 */
export type UrlPart = "start" | "path" | "mailbox" | "key" | "query" | "size" | "unsure";

/** Where a template stands: in the HTML, and within a URL, a style or JSON there. */
export interface EscapeContext extends HtmlState {
  readonly url: UrlPart;
  /** Within CSS, JSON or a refresh. */
  readonly inner: "plain" | "comment" | "string" | "url";
  /** The quote that ends that string or URL, or "". */
  readonly innerQuote: string;
}

/** Stands for a name that depends on the data. */
export const UNKNOWN_NAME = "?";

export function contextAt(state: HtmlState): EscapeContext {
  return { ...state, url: "start", inner: "plain", innerQuote: "" };
}

export const START_CONTEXT: EscapeContext = contextAt(IN_TEXT);

/** The place after more of an attribute value or raw element. */
export function advanceContext(context: EscapeContext, text: string): EscapeContext {
  switch (languageOf(context)) {
    case "url":
      return { ...context, url: urlPartAfter(context.url, text) };
    case "srcset":
      return { ...context, url: srcsetPartAfter(context.url, text) };
    case "css":
      return withinCss(context, text.replaceAll("&quot;", '"'));
    case "json":
      return withinJson(context, text);
    case "refresh":
      return withinRefresh(context, text);
    default:
      return context;
  }
}

function withinCss(context: EscapeContext, text: string): EscapeContext {
  let { url, inner, innerQuote } = context;
  let urlStart = 0;
  for (const { 0: token, index } of text.matchAll(/\\.|\/\*|\*\/|url\(\s*["']?|["')]/gis)) {
    if (inner === "plain") {
      if (token === "/*") inner = "comment";
      else if (/^url\(/i.test(token)) [inner, urlStart] = ["url", index + token.length];
      else if (token === '"' || token === "'") inner = "string";
      if (inner !== "plain") innerQuote = /["']$/.exec(token)?.[0] ?? "";
    } else if (token === (inner === "comment" ? "*/" : innerQuote || ")")) {
      [inner, innerQuote, url] = ["plain", "", "start"];
    }
  }
  if (inner === "url") url = urlPartAfter(url, text.slice(urlStart));
  return { ...context, url, inner, innerQuote };
}

function withinJson(context: EscapeContext, text: string): EscapeContext {
  let isInString = context.inner === "string";
  for (const [token] of text.matchAll(/\\.|"/gs)) if (token === '"') isInString = !isInString;
  return { ...context, inner: isInString ? "string" : "plain" };
}

function withinRefresh(context: EscapeContext, text: string): EscapeContext {
  // The delay before it may have come from the data.
  const start = context.inner === "url" ? "" : REFRESH_START.exec(`0${text}`)?.[0].slice(1);
  if (start === undefined) return context;
  return {
    ...context,
    inner: "url",
    url: urlPartAfter(context.url, text.slice(start.length)),
  };
}

// "&key=" after a value shows that the value brought the "?".
const URL_DELIMITER = /\?|(?<!&)#(?:!?\/)?|&(?:amp;)?[\w.-]+=/g;

function urlPartAfter(part: UrlPart, text: string): UrlPart {
  let after = part;
  for (const [delimiter] of text.matchAll(URL_DELIMITER))
    after = delimiter.endsWith("/") ? "path" : "query";
  if (after === "unsure" && text.endsWith("=")) return "query";
  if (after === "query" || after === "key") return /[?&]$|&amp;$/.test(text) ? "key" : "query";
  if (after !== "start" || text.trim() === "") return after;
  return /^\s*(?:mailto|tel|sms):/i.test(text) ? "mailbox" : "path";
}

/** A URL ends at a blank. A comma at its end, or after its size, begins the next one. */
function srcsetPartAfter(part: UrlPart, text: string): UrlPart {
  let after = part;
  let hasComma = false;
  for (const [token] of text.matchAll(/\s+|,|[^\s,]+/g)) {
    if (/^\s/.test(token)) after = after === "start" || hasComma ? "start" : "size";
    else if (token === ",") after = after === "size" ? "start" : after;
    else if (after !== "size") after = urlPartAfter(after, token);
    hasComma = token === ",";
  }
  return after;
}

/** But for the enclosure: one block may open a conditional comment, and a later one close it. */
export function sameContext(a: EscapeContext, b: EscapeContext): boolean {
  return (Object.keys(a) as (keyof EscapeContext)[]).every(
    (key) => key === "rcdataOrConditional" || a[key] === b[key],
  );
}

const BETWEEN_ATTRIBUTES: readonly EscapeContext["mode"][] = [
  "tag-name",
  "tag",
  "attr-name",
  "after-name",
];

function joinUrlParts(a: UrlPart, b: UrlPart): UrlPart {
  const areAmong = (...parts: UrlPart[]): boolean => parts.includes(a) && parts.includes(b);
  if (a === b) return a;
  if (areAmong("start", "path")) return "path";
  return areAmong("key", "query") ? "query" : "unsure";
}

/** One place that is safe for what follows either branch, or undefined if there is none. */
export function joinContexts(a: EscapeContext, b: EscapeContext): EscapeContext | undefined {
  // A list that a loop builds has its commas in branches, and is checked when it is whole.
  const isList =
    languageOf(a) === "srcset" && [a.url, b.url].some((url) => url === "start" || url === "size");
  const url = isList && a.url !== b.url ? "start" : joinUrlParts(a.url, b.url);
  const rcdataOrConditional = a.rcdataOrConditional || b.rcdataOrConditional;
  const role = a.role === b.role ? a.role : "";
  if (sameContext({ ...a, url, role }, { ...b, url, role }))
    return { ...a, url, role, rcdataOrConditional: rcdataOrConditional };
  const isRaw = [a.tag, b.tag].some((tag) => tag === "script" || tag === "style");
  if (
    (a.tag === b.tag || !isRaw) &&
    BETWEEN_ATTRIBUTES.includes(a.mode) &&
    BETWEEN_ATTRIBUTES.includes(b.mode)
  ) {
    return {
      ...a,
      mode: "after-name",
      attr: UNKNOWN_NAME,
      role,
      rcdataOrConditional: rcdataOrConditional,
    };
  }
  return undefined;
}
