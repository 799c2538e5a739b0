import { UNKNOWN_ROLE, type HtmlState } from "./tokens";

/**
 * What the content of an attribute value or raw element is written in. A `refresh` is a delay and
 * then a URL; an `animation` is what SVG gives to another attribute, which may be a link.
 */
export type Language =
  "url" | "srcset" | "refresh" | "animation" | "css" | "json" | "script" | "text";

const URL_ATTRIBUTE =
  /^(?:\w+:)?(?:href|src|background|poster|action|formaction|cite|longdesc|usemap|data|ping|lowsrc|dynsrc|originalsrc)$/;

/** What stands before the URL in `<meta http-equiv="refresh">`. */
export const REFRESH_START = /^\s*[\d.]+(?:\s*[;,]\s*|\s+)url\s*=\s*["']?/i;

export function languageOf({ mode, tag, attr, role }: HtmlState): Language {
  if (mode === "raw" && tag === "style") return "css";
  if (mode === "raw")
    return /^application\/(?:[\w.-]+\+)?json *(?:;|$)/.test(role) ? "json" : "script";
  if (attr === "style") return "css";
  if (attr.startsWith("on") || attr === "srcdoc") return "script";
  if (attr === "srcset" || attr === "imagesrcset") return "srcset";
  // A <meta> with no known role may still be a refresh, since http-equiv can follow content.
  if (tag === "meta" && attr === "content" && ["refresh", "", UNKNOWN_ROLE].includes(role))
    return "refresh";
  if ((tag === "set" || tag === "animate") && /^(?:to|from|by|values)$/.test(attr))
    return "animation";
  return URL_ATTRIBUTE.test(attr) ? "url" : "text";
}
