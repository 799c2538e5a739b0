import type { FormatCallback, HtmlToTextOptions } from "html-to-text";
import { lazy } from "../lazy";

type Element = Parameters<FormatCallback>[0];

const HIDDEN = /display: ?none|"hidden":/;

function contentOf(element: Element | undefined): Element[] {
  return (
    element?.children.filter(
      ({ type, data }) => type === "tag" || (type === "text" && data?.trim()),
    ) ?? []
  );
}

/** Mail is laid out in tables, so a row is a line and its cells are words, not a grid. */
const cell: FormatCallback = (element, walk, builder) => {
  const [only, more] = contentOf(element);
  // A cell's lone paragraph is there for its style, and must not break the row.
  const isWrapped =
    !more &&
    /^(?:p|div|h\d)$/.test(only?.name ?? "") &&
    !HIDDEN.test(JSON.stringify(only?.attribs)) &&
    contentOf(element.parent).length > 1;
  walk((isWrapped && only ? only : element).children, builder);
  builder.addInline(" ");
};

const altText: FormatCallback = (element, _walk, builder) => {
  builder.addInline((element.attribs as { alt?: string } | undefined)?.alt ?? "");
};

const OPTIONS: HtmlToTextOptions = {
  wordwrap: false,
  limits: { maxInputLength: Infinity },
  formatters: { cell, altText },
  selectors: [
    { selector: "a", options: { hideLinkHrefIfSameAsText: true } },
    { selector: "img", format: "altText" },
    { selector: "title", format: "skip" },
    ...["td", "th"].map((selector) => ({ selector, format: "cell" })),
    ..."table caption tr div center address figure figcaption dl dt dd details summary"
      .split(" ")
      .map((selector) => ({
        selector,
        format: "block",
        options: { leadingLineBreaks: 1, trailingLineBreaks: 1 },
      })),
    ...["h1", "h2", "h3", "h4", "h5", "h6"].map((selector) => ({
      selector,
      options: { uppercase: false },
    })),
    ...["[hidden]", '[style*="display:none"]', '[style*="display: none"]'].map((selector) => ({
      selector,
      format: "skip",
    })),
  ],
};

const converter = lazy(() =>
  (require("html-to-text") as typeof import("html-to-text")).compile(OPTIONS),
);

/** The text alternative for HTML. Links keep their targets; what is hidden is left out. */
export function deriveText(html: string): string {
  try {
    return converter()(html)
      .replace(/\n{3,}/g, "\n\n")
      .trim();
  } catch (cause) {
    throw new Error(
      "No text can be derived from HTML that nests this deep. Close its tags, or add text().",
      { cause },
    );
  }
}
