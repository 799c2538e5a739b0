import { optionalPackage } from "../lazy";

// The name is a variable so that bundlers leave the native addon alone.
const PACKAGE = "@css-inline/css-inline";

export const cssInliner = optionalPackage(
  PACKAGE,
  "inlineCss",
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  () => require(PACKAGE) as typeof import("@css-inline/css-inline"),
);

const IGNORE = 'data-css-inline="ignore"';
// Styles for some media only, or hidden from Outlook.
const NOT_FOR_ALL =
  /<style\b[^>]*\smedia\s*=(?!\s*["']?(?:all|screen)["'\s>]*["'>])[^>]*>|(?:\]><!--[ -]*>|<!\[if\b).*?<!\[endif\]/gis;
const CLASS_FOR_OUTLOOK = /<!--\[if\b(?:(?!-->).)*?\s(?:class|id)=/is;

/**
 * Moves the rules of `<style>` elements into `style` attributes. It runs on the merged HTML, since
 * an HTML parser would move a template's blocks out of its tables. No stylesheet is fetched or read.
 */
export function inlineCss(html: string): string {
  const inlined = cssInliner().inline(
    html.replace(NOT_FOR_ALL, (found) => found.replace(/<style\b/gi, `$& ${IGNORE}`)),
    {
      keepStyleTags: true,
      // Markup in a conditional comment is not inlined into, so it still needs the rules.
      removeInlinedSelectors: !CLASS_FOR_OUTLOOK.test(html),
      keepLinkTags: true,
      loadRemoteStylesheets: false,
    },
  );
  // The HTML parser takes Outlook's <![if]> for a malformed comment, and mends it.
  return inlined
    .replaceAll(` ${IGNORE}`, "")
    .replace(/<!--(\[(?:if\b[^\]]*|endif)\])-->/g, "<!$1>");
}
