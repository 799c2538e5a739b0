import { ExplainedError, hintOf, type Explanation } from "../base/explanation";

// Blanks, a comment, a doctype or an XML declaration, or else the name of the first element.
const PROLOG_OR_ROOT = /\s+|<!--[^]*?(?:-->|$)|<[!?][^>]*>|<([\w:-]+)/y;

/** The name of the element that markup begins with, or "" if it begins with text. */
function rootOf(markup: string): string {
  PROLOG_OR_ROOT.lastIndex = 0;
  for (;;) {
    const found = PROLOG_OR_ROOT.exec(markup);
    if (!found) return "";
    if (found[1]) return found[1].toLowerCase();
  }
}

/**
 * Throws if the root of the markup is `<mjml>`. An MJML tag further in proves nothing, because MJML
 * itself leaves such tags in the HTML that it makes.
 */
export function refuseMjml(markup: string): void {
  if (rootOf(markup) !== "mjml") return;
  throw new ExplainedError({
    reason: "this is MJML, which no mail client shows.",
    hint: {
      api: "Turn it into HTML first, as with the transform option of loadTemplates.",
      cli: "Turn it into HTML first, with the transform of a --config module.",
    },
  });
}

/** The warning for markup that begins with a tag such as `<mj-section>`. */
export function mjmlPieceWarning(markup: string): (Explanation & { code: string }) | undefined {
  const root = rootOf(markup);
  if (!root.startsWith("mj-")) return undefined;
  return {
    code: "mjml-piece",
    reason: `The HTML begins with <${root}>, so it looks like a piece of MJML, which no mail client lays out.`,
    hint: hintOf("Write it as HTML, or make it part of a whole <mjml> document that is compiled."),
  };
}
