import { languageOf, REFRESH_START } from "../../html/language";
import { UNKNOWN_NAME, type EscapeContext, type UrlPart } from "../../html/escape-context";
import { cssEscaper } from "./css";
import { jsonEscaper } from "./json";
import {
  chain,
  escapeComment,
  escapeCommentEnd,
  escapeHtml,
  escapeUnquoted,
  only,
  refuseCommentEnd,
  type Escaper,
} from "./markup";
import { signsOfUrlText, srcsetEscaper, urlEscaper } from "./url";

/** How the values in one place are made safe. */
export interface Escaping {
  readonly escape: Escaper;
  /**
   * Set where a value is percent-encoded, as in a URL's query. `urlText` matches a value that was
   * probably not meant to be, and `asIs` escapes one that is known to be encoded already.
   */
  readonly encoding: { readonly urlText: RegExp; readonly asIs: Escaper } | undefined;
  /** Set where the data decides the part of the URL. It gives the escaping for that part. */
  readonly inPart: ((part: UrlPart) => Escaping) | undefined;
}

/**
 * `following` is the fixed text right after the value, if there is any. Throws where no value is
 * safe.
 */
export function escapingFor(escapeContext: EscapeContext, following: string | undefined): Escaping {
  const escapingIn = (url: UrlPart): Escaping => escapingFor({ ...escapeContext, url }, following);
  if (escapeContext.url === "unsure") return { ...escapingIn("query"), inPart: escapingIn };
  const { inner, outer } = layersFor(escapeContext, following);
  const { mode, url, rcdataOrConditional } = escapeContext;
  const language = languageOf(escapeContext);
  // In `<!-- {{v}}> -->`, the value "--" would end the comment together with the template's ">".
  const isInComment = mode === "comment" || rcdataOrConditional === "conditional";
  const mayEndComment = isInComment && /^[-!]*(?:>|$)/.test(following ?? "");
  const hasEntities = mode === "text" || mode === "comment" || mode === "value";
  const guard = hasEntities ? escapeCommentEnd : refuseCommentEnd;
  const last = mayEndComment && language !== "json" ? chain(outer, guard) : outer;
  const urlText = signsOfUrlText(url);
  return {
    escape: inner ? chain(inner, last) : last,
    encoding: urlText && { urlText, asIs: escapingIn("path").escape },
    inPart: undefined,
  };
}

/**
 * `outer` escapes for the HTML. `inner` runs first, for a language inside it such as a URL or CSS.
 */
function layersFor(
  escapeContext: EscapeContext,
  following: string | undefined,
): { inner?: Escaper; outer: Escaper } {
  const { mode, attr, quote } = escapeContext;
  if (mode === "text") return { outer: escapeHtml };
  if (mode === "comment" || mode === "declaration") return { outer: escapeComment };
  if (mode === "tag-name") return { outer: only(/^\d*$/, "digits") };
  if (mode !== "value" && mode !== "raw") return { outer: only(/^(?!on)[\w-]*$/i, "a plain name") };

  const language = languageOf(escapeContext);
  if (language === "script") {
    const where = mode === "raw" ? "<script>" : `the ${attr} attribute`;
    throw new Error(
      `no value is safe inside ${where}. Move it out, or use triple braces for one that you trust.`,
    );
  }
  if (attr.includes(UNKNOWN_NAME)) {
    throw new Error(
      "the name of this attribute depends on the data. Write the whole attribute in each branch.",
    );
  }
  if (language === "json") return { outer: jsonEscaper(escapeContext) };
  if (mode === "raw") return { outer: cssEscaper(escapeContext) };
  const outer = quote ? escapeHtml : escapeUnquoted;
  if (language === "css") return { inner: cssEscaper(escapeContext), outer };
  if (language === "srcset") {
    // In `srcset="{{v}} 2x"` the value is one URL. In `srcset="{{v}}"` it may be a whole list.
    const endsEntry = /^(?:\s*["',>]|$)/.test(following ?? "");
    return { inner: srcsetEscaper(escapeContext.url, !endsEntry), outer };
  }
  if (language === "refresh" && escapeContext.inner !== "url") {
    // In `content="{{v}};url=..."` the value is the delay.
    const isDelay = REFRESH_START.test(`0${following}`);
    if (isDelay) return { outer: only(/^[\d.]*$/, "a number of seconds") };
  }
  return language === "url" || escapeContext.inner === "url"
    ? { inner: urlEscaper(escapeContext.url), outer }
    : { outer };
}
