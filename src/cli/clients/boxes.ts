import { decodeText } from "../../html/entities";
import type { ParseBudget } from "../../html/parse-budget";
import type { HtmlDocument } from "../../html/tree/document";
import { names, type Element } from "../../html/tree/element";
import type { OutlookMarkup } from "./outlook-markup";
import { stylesOf, type Style } from "./styles";
import { isLight, isSameColor } from "./values";

/** An element that is not hidden, with what it inherits. */
export interface Box {
  readonly element: Element;
  readonly style: Style;
  readonly children: Box[];
  readonly isKeptFromOutlook: boolean;
  readonly isColorLight: boolean;
  readonly backdrop: Backdrop;
  /** Whether it is a link or inside one. */
  readonly isInLink: boolean;
  /** Whether a link is inside it. */
  holdsLink: boolean;
}

/** What is behind an element's text. */
interface Backdrop {
  /** The element whose picture or gradient it is, and that element's style. */
  readonly picture?: { readonly element: Element; readonly style: Style } | undefined;
  /** Whether Outlook, which leaves out the picture, draws a dark colour or a shape there. */
  readonly isDark?: boolean | undefined;
  readonly hasShape?: boolean | undefined;
  /** The nearest background colour that is in CSS. */
  readonly cssColor?: string | undefined;
  /** The element that gives a dark colour with nothing but its `bgcolor`. */
  readonly onlyBgcolor?: Element | undefined;
}

const NO_TEXT = names("iframe noembed noframes script template title video audio");
const TAKES_BGCOLOR = names("body table thead tbody tfoot tr td th");
const MAX_COLOR_LENGTH = 100;

/** The boxes in document order. What is inside an `<svg>` has none. */
export function boxesOf(
  document: HtmlDocument,
  outlook: OutlookMarkup,
  budget: ParseBudget,
): Box[] {
  const styleOf = stylesOf(document, budget);
  const boxes = new Map<Element | undefined, Box>();
  for (const element of document.elements) {
    const outer = boxes.get(element.parent);
    if (element.parent && (!outer || element.parent.name === "svg")) continue;
    const style = styleOf(element);
    if (isHidden(element, style)) continue;
    const box = {
      element,
      style,
      children: [],
      isKeptFromOutlook:
        outer?.isKeptFromOutlook === true ||
        element.tag?.isInCondition === true ||
        style.winners.get("mso-hide")?.text === "all",
      isColorLight: isColorLight(element, style) ?? outer?.isColorLight ?? false,
      backdrop: backdropOf(element, style, outer?.backdrop ?? {}, outlook),
      isInLink: outer?.isInLink === true || isLink(element),
      holdsLink: false,
    };
    outer?.children.push(box);
    boxes.set(element, box);
  }
  const all = [...boxes.values()];
  for (const box of all.toReversed())
    box.holdsLink = box.children.some((child) => child.holdsLink || isLink(child.element));
  return all;
}

export function isLink(element: Element): boolean {
  return element.name === "a" && element.has("href");
}

export function hasLightText({ element, isColorLight }: Box): boolean {
  if (!isColorLight || NO_TEXT.has(element.name)) return false;
  return element.children.some(
    (child) => typeof child === "string" && /[\p{L}\p{N}]/u.test(decodeText(child)),
  );
}

/** This covers the usual ways to hide a preheader, or a text that is only for screen readers. */
function isHidden(element: Element, { winners }: Style): boolean {
  const text = (name: string): string => winners.get(name)?.text ?? "";
  const number = (name: string): number => parseFloat(text(name));
  const isTiny = ["height", "max-height", "width", "max-width"].some((name) =>
    /^(?:0[a-z%]*|1px)$/.test(text(name)),
  );
  return (
    element.name === "style" ||
    element.has("hidden") ||
    text("display") === "none" ||
    text("visibility") === "hidden" ||
    number("opacity") === 0 ||
    Math.min(number("left") || 0, number("top") || 0) <= -999 ||
    (isTiny && (text("overflow") === "hidden" || winners.has("clip")))
  );
}

/** Undefined if the element inherits its colour. A link with none of its own is blue. */
function isColorLight(element: Element, { winners }: Style): boolean | undefined {
  const color =
    winners.get("color")?.text ??
    (element.name === "font" ? colorAttribute(element, "color") : undefined);
  if (color === undefined) return isLink(element) ? false : undefined;
  return /^(?:inherit|currentcolor|unset)$/.test(color) ? undefined : isLight(color);
}

function backdropOf(
  element: Element,
  style: Style,
  outer: Backdrop,
  outlook: OutlookMarkup,
): Backdrop {
  const bgcolor = TAKES_BGCOLOR.has(element.name) ? colorAttribute(element, "bgcolor") : undefined;
  const color = style.backgroundColor ?? bgcolor;
  const hasPicture = Boolean(style.picture ?? element.written("background"));
  if (!color && !hasPicture) return outer;
  // Outlook does draw the body's picture, and Thunderbird drops the body's colour even from CSS.
  const isBody = element.name === "body";
  const isDark = color ? !isLight(color) : outer.isDark;
  const isInCss = style.backgroundColor !== undefined || isSameColor(color, outer.cssColor);
  return {
    picture: hasPicture && !isBody ? { element, style } : undefined,
    isDark,
    hasShape: outer.hasShape === true || (hasPicture && outlook.hasStandIn("shape", element)),
    cssColor: style.backgroundColor ?? outer.cssColor,
    onlyBgcolor: isDark && !isInCss && !hasPicture && !isBody ? element : undefined,
  };
}

function colorAttribute(element: Element, name: string): string | undefined {
  const color = element.written(name)?.slice(0, MAX_COLOR_LENGTH).trim().toLowerCase();
  return color === "" || color === "transparent" ? undefined : color;
}
