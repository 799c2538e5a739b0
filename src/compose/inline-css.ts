import { optionalPackage } from "../lazy";

// The name is a variable so that bundlers leave the native addon alone.
const PACKAGE = "@css-inline/css-inline";

export const cssInliner = optionalPackage(
  PACKAGE,
  "inlineCss",
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  () => require(PACKAGE) as typeof import("@css-inline/css-inline"),
);

/**
 * Moves the rules of `<style>` elements into `style` attributes. It runs on the merged HTML, since
 * an HTML parser would move a template's blocks out of its tables. No stylesheet is fetched or read.
 */
export function inlineCss(html: string): string {
  return cssInliner().inline(html, {
    keepStyleTags: true,
    removeInlinedSelectors: true,
    keepLinkTags: true,
    loadRemoteStylesheets: false,
  });
}
