import { languageOf, REFRESH_START } from "./language";
import { IN_TEXT, type HtmlState } from "./tokens";

/** The part of a URL that the next character belongs to. */
export type UrlPart =
  | "start"
  /** Anything after the first character, so the host too, and a fragment that is a route (`#/`). */
  | "path"
  /** The address of a `mailto:`, `tel:` or `sms:` URL. */
  | "mailbox"
  /** Right after `?` or `&`, where a parameter's name goes. */
  | "key"
  /** Right after `#` or `#!`, where a route such as "/reset" may go. */
  | "fragment"
  /** The rest of a query, or of a fragment that is not a route. */
  | "query"
  /** The `2x` or `600w` after a URL in a `srcset`. */
  | "size"
  /** After an `{{#if}}` whose branches end in different parts. The renderer finds out which. */
  | "unsure";

/** Where a template stands: in the HTML, and within a URL, a style or JSON there. */
export interface EscapeContext extends HtmlState {
  readonly url: UrlPart;
  /** The construct that is open inside CSS, JSON or the content of a refresh. */
  readonly inner: "plain" | "comment" | "string" | "url";
  /** The quote that ends that string or URL, or "". */
  readonly innerQuote: string;
}

/** Stands for an attribute name that depends on the data. */
export const UNKNOWN_NAME = "?";

export function contextAt(state: HtmlState): EscapeContext {
  return { ...state, url: "start", inner: "plain", innerQuote: "" };
}

export const START_CONTEXT: EscapeContext = contextAt(IN_TEXT);

/** The context after `text`, which is part of an attribute value or a raw element. */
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
  let innerStart = 0;
  for (const { 0: token, index } of text.matchAll(/\\.|\/\*|\*\/|url\(\s*["']?|["')]/gis)) {
    if (inner === "plain") {
      if (token === "/*") inner = "comment";
      else if (/^url\(/i.test(token)) inner = "url";
      else if (token === '"' || token === "'") inner = "string";
      else continue;
      innerQuote = /["']$/.exec(token)?.[0] ?? "";
      innerStart = index + token.length;
    } else if (token === (inner === "comment" ? "*/" : innerQuote || ")")) {
      inner = "plain";
      innerQuote = "";
      url = "start";
    }
  }
  if (inner === "url") url = urlPartAfter(url, text.slice(innerStart));
  return { ...context, url, inner, innerQuote };
}

function withinJson(context: EscapeContext, text: string): EscapeContext {
  let isInString = context.inner === "string";
  for (const [token] of text.matchAll(/\\.|"/gs)) if (token === '"') isInString = !isInString;
  return { ...context, inner: isInString ? "string" : "plain" };
}

function withinRefresh(context: EscapeContext, text: string): EscapeContext {
  // In `content="{{seconds}};url=…"` the delay is not in this text, so a 0 stands in for it.
  const start = context.inner === "url" ? "" : REFRESH_START.exec(`0${text}`)?.[0].slice(1);
  if (start === undefined) return context;
  return {
    ...context,
    inner: "url",
    url: urlPartAfter(context.url, text.slice(start.length)),
  };
}

// "&name=" counts too: in `{{url}}&page={{n}}`, the "?" must have come with the first value.
const URL_DELIMITER = /\?|(?<!&)#(?:!?\/)?|&(?:amp;)?[\w.-]+=/g;

function urlPartAfter(part: UrlPart, text: string): UrlPart {
  let after = part;
  for (const [delimiter] of text.matchAll(URL_DELIMITER))
    after = delimiter.endsWith("/") ? "path" : "query";
  if (after === "unsure" && text.endsWith("=")) return "query";
  if (/(?<!&)#!?$/.test(text)) return "fragment";
  if (after === "query" || after === "key" || after === "fragment")
    return /[?&]$|&amp;$/.test(text) ? "key" : "query";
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

/**
 * Compares every field except `rcdataOrConditional`. One `{{#if}}` block may open a conditional
 * comment that a later block closes, so the branches of a block may differ in that field.
 */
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

/** A context that is safe for what follows either branch, or undefined if there is none. */
export function joinContexts(a: EscapeContext, b: EscapeContext): EscapeContext | undefined {
  // A loop that builds a srcset writes its commas in a branch: `{{#unless @last}}, {{/unless}}`.
  // So the branches may disagree here. The renderer checks the list when it is complete.
  const isList =
    languageOf(a) === "srcset" && [a.url, b.url].some((url) => url === "start" || url === "size");
  const url = isList && a.url !== b.url ? "start" : joinUrlParts(a.url, b.url);
  const rcdataOrConditional = a.rcdataOrConditional || b.rcdataOrConditional;
  const role = a.role === b.role ? a.role : "";
  if (sameContext({ ...a, url, role }, { ...b, url, role }))
    return { ...a, url, role, rcdataOrConditional: rcdataOrConditional };
  // Branches may end at different points between attributes: `<input {{#if on}}checked{{/if}}>`.
  // They may even open different tags, unless one is a tag whose content is not HTML.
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
