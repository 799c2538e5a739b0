/** Where in an HTML document the next character stands. */
export interface HtmlState {
  /** `value` is inside an attribute's value; `raw` is inside `<script>` or `<style>`. */
  readonly mode:
    | "text"
    | "comment"
    | "tag-name"
    | "tag"
    | "attr-name"
    | "after-name"
    | "before-value"
    | "value"
    | "raw";
  readonly tag: string;
  readonly attr: string;
  /** The quote around the value, or "". */
  readonly quote: string;
}

export const IN_TEXT: HtmlState = { mode: "text", tag: "", attr: "", quote: "" };

/** The stretch of a text that is in one attribute value, or in a `<script>` or `<style>`. */
export interface Span {
  readonly state: HtmlState;
  readonly start: number;
  readonly end: number;
  /** Whether it begins, and ends, within this text. */
  readonly opened: boolean;
  readonly closed: boolean;
}

// What is between Outlook's `<!--[if mso]>` and `<![endif]-->` is markup, and is scanned as such.
const MARKUP = /<(?:!--\[if\b[^\]<>]*\]>|!---?>|(!--)|(?=\/?(?:[a-z]|$)))/gi;
const COMMENT_END = /--!?>/g;
const TAG_NAME_END = /[\t\n\f\r >]|(?<!<)\//g;
const ATTR_NAME_END = /[\t\n\f\r />=]/g;
const UNQUOTED_END = /[\t\n\f\r >]/g;
const NOT_BLANK = /[^\t\n\f\r ]/g;
const NOT_BLANK_OR_SLASH = /[^\t\n\f\r /]/g;
const RAW_END: Readonly<Record<string, RegExp>> = { script: /<\/script/gi, style: /<\/style/gi };

/** Follows `text` as an HTML tokenizer would, and gives the state at its end. */
export function scanHtml(from: HtmlState, text: string, onSpan: (span: Span) => void): HtmlState {
  let { mode, tag, attr, quote } = from;
  let opened = false;
  let at = 0;
  const find = (pattern: RegExp): number => {
    pattern.lastIndex = at;
    return pattern.exec(text)?.index ?? text.length;
  };

  while (at < text.length || opened) {
    switch (mode) {
      case "text": {
        MARKUP.lastIndex = at;
        const match = MARKUP.exec(text);
        at = match ? MARKUP.lastIndex : text.length;
        if (match?.[1]) mode = "comment";
        else if (match?.[0] === "<") mode = "tag-name";
        break;
      }
      case "comment":
        at = find(COMMENT_END);
        if (at < text.length) mode = "text";
        break;
      case "tag-name":
      case "attr-name": {
        const end = find(mode === "tag-name" ? TAG_NAME_END : ATTR_NAME_END);
        if (mode === "tag-name") tag += text.slice(at, end).toLowerCase();
        else attr += text.slice(at, end).toLowerCase();
        at = end;
        if (at < text.length) mode = mode === "tag-name" ? "tag" : "after-name";
        break;
      }
      case "after-name":
        at = find(NOT_BLANK);
        if (text[at] === "=") [mode, at] = ["before-value", at + 1];
        else if (at < text.length) [mode, attr] = ["tag", ""];
        break;
      case "tag":
        at = find(NOT_BLANK_OR_SLASH);
        if (text[at] === ">") {
          opened = Object.hasOwn(RAW_END, tag);
          [mode, tag] = opened ? ["raw", tag] : ["text", ""];
          at++;
        } else if (at < text.length) {
          [mode, attr] = ["attr-name", text.charAt(at++).toLowerCase()];
        }
        break;
      case "before-value":
        at = find(NOT_BLANK);
        if (at === text.length) break;
        quote = text[at] === '"' || text[at] === "'" ? text.charAt(at++) : "";
        [mode, opened] = ["value", true];
        break;
      case "value":
      case "raw": {
        const found = quote
          ? text.indexOf(quote, at)
          : find(mode === "raw" ? (RAW_END[tag] as RegExp) : UNQUOTED_END);
        const end = found < 0 ? text.length : found;
        const closed = end < text.length;
        onSpan({ state: { mode, tag, attr, quote }, start: at, end, opened, closed });
        opened = false;
        at = end + (closed ? quote.length : 0);
        if (closed)
          [mode, tag, attr, quote] = mode === "raw" ? ["text", "", "", ""] : ["tag", tag, "", ""];
        break;
      }
    }
  }
  return { mode, tag, attr, quote };
}

const URL_ATTRIBUTE =
  /^(?:\w+:)?(?:href|src|srcset|background|poster|action|formaction|cite|longdesc|usemap|data|ping|lowsrc|dynsrc|originalsrc)$/;

/** What the content of an attribute value or raw element is written in. */
export function languageOf({ mode, tag, attr }: HtmlState): "url" | "css" | "script" | "text" {
  if (mode === "raw") return tag === "style" ? "css" : "script";
  if (attr === "style") return "css";
  if (attr.startsWith("on") || attr === "srcdoc") return "script";
  return URL_ATTRIBUTE.test(attr) ? "url" : "text";
}
