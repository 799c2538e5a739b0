import { decodeText } from "../entities";
import { withoutHoles } from "../holes";
import type { ParseBudget } from "../parse-budget";
import { names, type Element } from "../tree/element";
import { textRunOf } from "./instructions";
import type { Style } from "./styles";

/** How an element sits among its neighbours. */
export type Box =
  | "hidden"
  /** Part of the running text. */
  | "inline"
  /** Inline but styled differently, so `19<small>99</small>` is not read as 1999. */
  | "distinct"
  /** In the line, but with room around it. */
  | "apart"
  | "block"
  /** A block with an empty line before and after. */
  | "paragraph"
  /** A block whose children stand side by side. */
  | "row"
  /** A block whose children stand one below the other, whatever they are. */
  | "column";

/** What text takes from the elements around it. */
export interface Inherited {
  readonly isVisible: boolean;
  readonly whiteSpace: "normal" | "pre" | "pre-line";
  readonly isStruck: boolean;
  readonly hasMarker: boolean;
}

export const AT_TOP: Inherited = {
  isVisible: true,
  whiteSpace: "normal",
  isStruck: false,
  hasMarker: true,
};

const HIDDEN = names(`base datalist head iframe link meta noembed noframes script
  style template title xml`);
const PARAGRAPHS = names("blockquote h1 h2 h3 h4 h5 h6 hr listing menu ol p pre ul xmp");
const BLOCKS = names(`address article aside caption center dd details div dl dt fieldset figcaption
  figure footer form header hgroup legend li main nav optgroup option search section summary table
  tbody td textarea tfoot th thead`);
const APART = names("button img input label rt select text");
const DISTINCT = names("big ins small");
const PREFORMATTED = names("listing pre textarea xmp");
const STRUCK = names("del s strike");

const EMPTY_LINE_PX = 15;
const SIDE_BY_SIDE = /^(?:inline-(?:block|table)|table-cell)$/;
const ZERO = /^(?:0+(?:\.0*)?|\.0+)(?:[a-z]+|%)?$/;

/** Whether a text is only blanks. If its values decide that, no plan is made of the document. */
export function isBlank(written: string, budget: ParseBudget): boolean {
  if (/[^\t\n\f\r ]/.test(withoutHoles(written))) return false;
  budget.noteDependency(written);
  return true;
}

/** Reads from an element's tag and style what a reader would see of it. */
export class ElementLayout {
  readonly #element: Element;
  readonly #style: Style;
  readonly #budget: ParseBudget;

  constructor(element: Element, style: Style, budget: ParseBudget) {
    this.#element = element;
    this.#style = style;
    this.#budget = budget;
  }

  box(): Box {
    const { name } = this.#element;
    const display = this.#get("display") ?? "";
    if (display === "none" || HIDDEN.has(name) || this.#isConcealed(display)) return "hidden";
    if (/^(?:inline-)?(?:flex|grid)$/.test(display))
      return this.#get("flex-direction")?.startsWith("column") ? "column" : "row";
    if (name === "tr" || display === "table-row") return "row";
    if (SIDE_BY_SIDE.test(display)) return "apart";
    if (PARAGRAPHS.has(name) && display !== "inline") return "paragraph";
    if (/^(?:block|table|list-item|flow-root)$/.test(display)) return "block";
    if (BLOCKS.has(name)) return display === "inline" ? "apart" : "block";
    if (APART.has(name) || this.#isSetOff()) return "apart";
    const isDistinct = DISTINCT.has(name) || this.#get("font-size") || this.#get("vertical-align");
    return isDistinct || this.#get("position") ? "distinct" : "inline";
  }

  /** Whether it is a block that stands beside its neighbours, as a column of MJML does. */
  isColumn(): boolean {
    const { name } = this.#element;
    if (!BLOCKS.has(name)) return false;
    const side = name === "table" ? this.#element.read("align", this.#budget) : undefined;
    return (
      SIDE_BY_SIDE.test(this.#get("display") ?? "") ||
      /left|right/i.test(this.#get("float") ?? side ?? "")
    );
  }

  /** Whether it stands above or below the line, as a superscript or subscript does. */
  shift(): "raised" | "lowered" | undefined {
    const align = this.#get("vertical-align");
    if (align === "super" || this.#element.name === "sup") return "raised";
    return align === "sub" || this.#element.name === "sub" ? "lowered" : undefined;
  }

  inherit(outer: Inherited): Inherited {
    const { name } = this.#element;
    const visibility = this.#get("visibility");
    const decoration = this.#get("text-decoration-line");
    const marker = this.#get("list-style-type");
    return {
      isVisible:
        visibility === "visible" ||
        (outer.isVisible && visibility !== "hidden" && visibility !== "collapse"),
      whiteSpace: this.#whiteSpace() ?? (PREFORMATTED.has(name) ? "pre" : outer.whiteSpace),
      isStruck: outer.isStruck || (decoration?.includes("line-through") ?? STRUCK.has(name)),
      hasMarker: marker ? !/\bnone\b/.test(marker) : outer.hasMarker || /^[ou]l$/.test(name),
    };
  }

  #get(property: string): string | undefined {
    const value = this.#style.get(property);
    return value && this.#budget.noteDependency(value);
  }

  #isZero(property: string): boolean {
    return ZERO.test(this.#get(property) ?? "");
  }

  /** The ways to hide a preheader, besides `display: none`. */
  #isConcealed(display: string): boolean {
    const { name, parent } = this.#element;
    if (parent?.name === "svg" && /^(?:defs|desc|metadata)$/.test(name)) return true;
    if ((this.#element.has("hidden") && display === "") || this.#isZero("opacity")) return true;
    if (this.#get("position") === "absolute" && parseFloat(this.#get("left") ?? "") < -999)
      return true;
    // `font-size: 0` hides bare text. Around elements it only removes the blanks between them.
    if (this.#isZero("font-size") && !/^t[dh]$/.test(name)) {
      const text = this.#onlyText();
      if (text !== undefined && !isBlank(text, this.#budget)) return true;
    }
    return /hidden|clip/.test(this.#get("overflow-y") ?? "") && this.#hasNoSize(display);
  }

  #hasNoSize(display: string): boolean {
    const { name } = this.#element;
    // A table's parts grow to hold their content.
    if (/^t(?:able|body|[dhr])$/.test(name) && display !== "block") return false;
    const isSet = (property: string): boolean =>
      Boolean(this.#get(property)) && !this.#isZero(property);
    if (isSet("min-height") || isSet("min-width")) return false;
    if (this.#isZero("max-height") || this.#isZero("max-width")) return true;
    const isBox = display === "" ? BLOCKS.has(name) || PARAGRAPHS.has(name) : display !== "inline";
    return isBox && this.#isZero("height") && !isSet("padding-top") && !isSet("padding-bottom");
  }

  /** Whether a block has about a line's room above, or below, its content. */
  hasEmptyLineAt(side: "top" | "bottom"): boolean {
    return (
      Math.max(this.#spacingPx("margin", side), this.padding(side), this.#spacerHeight()) >=
      EMPTY_LINE_PX
    );
  }

  padding(side: "top" | "bottom"): number {
    return this.#spacingPx("padding", side);
  }

  /** The element's text, if it has no elements inside. */
  #onlyText(): string | undefined {
    const { children } = this.#element;
    return children.every((child) => typeof child === "string") ? children.join("") : undefined;
  }

  /** The height of a block that holds nothing else, or 0. */
  #spacerHeight(): number {
    const text = this.#onlyText();
    if (text === undefined) return 0;
    const height = this.#style.get("height") ?? this.#element.written("height");
    const given = height ?? (text.includes("&") ? this.#style.get("line-height") : undefined);
    if (given === undefined) return 0;
    // A value could complete an entity that begins just before it.
    if (/&[#\w]*\0/.test(text)) this.#budget.noteDependency(text);
    if (textRunOf(decodeText(withoutHoles(text))).text !== "") return 0;
    const pixels = /^[\d.]+(?:px)?$/.test(this.#budget.noteDependency(given))
      ? parseFloat(given)
      : 0;
    // A value in the block would make it ordinary content, and no spacer.
    if (pixels >= EMPTY_LINE_PX) this.#budget.noteDependency(text);
    return pixels;
  }

  /** Whether an inline element floats, or has a margin or padding at its side. */
  #isSetOff(): boolean {
    return (
      /left|right/.test(this.#get("float") ?? "") ||
      ["margin", "padding"].some(
        (kind) => this.#spacingPx(kind, "left") > 0 || this.#spacingPx(kind, "right") > 0,
      )
    );
  }

  /** A margin or padding, roughly in pixels. */
  #spacingPx(kind: string, side: "top" | "right" | "bottom" | "left"): number {
    if (this.#style.size === 0) return 0;
    const length = this.#get(`${kind}-${side}`) ?? "";
    return (parseFloat(length) || 0) * (length.endsWith("em") ? 16 : 1);
  }

  #whiteSpace(): Inherited["whiteSpace"] | undefined {
    const value = this.#get("white-space") ?? "";
    if (value === "pre-line") return value;
    if (/^(?:pre|pre-wrap|break-spaces)$/.test(value)) return "pre";
    return value === "normal" || value === "nowrap" ? "normal" : undefined;
  }
}
