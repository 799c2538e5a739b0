import type { Cascade } from "../css/cascade";
import { decodeText } from "../entities";
import { hasHole, splitAtHoles, type Holed } from "../holes";
import type { ParseBudget } from "../parse-budget";
import type { HtmlDocument } from "../tree/document";
import { names, type Element } from "../tree/element";
import { Grid, rowStartOf } from "./grid";
import { markersOf } from "./list-markers";
import { AT_TOP, ElementLayout, isBlank, type Box, type Inherited } from "./element-layout";
import { collapseBlanks, Gap, textRunOf, type Instruction } from "./instructions";
import { stylesOf, type Style } from "./styles";

/** The instructions that write a document's text. They hold for any values in its holes. */
export type Outline = readonly Instruction[];

/** An element that the walk is inside. */
interface Frame {
  readonly element: Element;
  readonly children: Element["children"];
  readonly box: Box;
  readonly inherited: Inherited;
  /** The instructions to add when the element ends, in reverse order. */
  readonly ending: Instruction[];
  readonly indents: number;
  readonly markerOf: ((item: Element) => string) | undefined;
  /** The columns of the rows in it, or of the row that it is. */
  grid: Grid | undefined;
  /** The index of the next child to visit. */
  next: number;
}

// Deeper quotes and lists are not indented further, so that the text grows only with the HTML.
const MAX_INDENTS = 8;
const IMAGES = names("img svg video");
const RULE = textRunOf("-".repeat(40));
const GAPS = Object.values(Gap).map((gap): Instruction => ({ kind: "gap", gap, padding: 0 }));
const BREAK: Instruction = { kind: "break" };
const MARK: Instruction = { kind: "mark" };
const OUTDENT: Instruction = { kind: "outdent" };
const END_ROW: Instruction = { kind: "end-row" };
const GAP_AROUND: Readonly<Record<Box, Gap>> = {
  hidden: Gap.none,
  inline: Gap.none,
  distinct: Gap.digits,
  apart: Gap.soft,
  block: Gap.line,
  row: Gap.line,
  column: Gap.line,
  paragraph: Gap.emptyLine,
};

export function outlineOf(document: HtmlDocument, cascade: Cascade, budget: ParseBudget): Outline {
  return new Outliner(stylesOf(cascade, budget), budget).walk(document.body);
}

class Outliner {
  readonly #instructions: Instruction[] = [];
  readonly #hrefs = new Map<Element["tag"], Holed>();
  readonly #styleOf: (element: Element) => Style;
  readonly #budget: ParseBudget;
  /** The instruction that will end the link that the walk is in. */
  #link: { kind: "link"; href: Holed; hasImage: boolean } | undefined;

  constructor(styleOf: (element: Element) => Style, budget: ParseBudget) {
    this.#styleOf = styleOf;
    this.#budget = budget;
  }

  walk(body: Element): Outline {
    const layout = this.#layoutOf(body);
    const inherited = { ...AT_TOP, whiteSpace: layout.inherit(AT_TOP).whiteSpace };
    const frames: Frame[] = [
      {
        element: body,
        children: body.children,
        box: "block",
        inherited,
        ending: [],
        indents: 0,
        markerOf: undefined,
        grid: undefined,
        next: 0,
      },
    ];
    while (frames.length > 0) {
      const frame = frames.at(-1) as Frame;
      const child = frame.children[frame.next];
      frame.next++;
      if (child === undefined) {
        for (const instruction of frame.ending.reverse()) this.#add(instruction);
        if (this.#link && frame.ending.includes(this.#link)) this.#link = undefined;
        frames.pop();
      } else if (typeof child === "string") {
        this.#text(child, frame);
      } else {
        const inner = this.#enter(child, frame);
        if (inner) frames.push(inner);
      }
    }
    return this.#instructions;
  }

  #text(written: string, frame: Frame): void {
    const { element, box, inherited, next } = frame;
    const isLaidOut = box === "row" || box === "column";
    if (isLaidOut && isBlank(written, this.#budget)) return;
    if (!inherited.isVisible)
      return this.#gap(isBlank(written, this.#budget) ? Gap.blank : Gap.soft);
    // Loose text in a flex row is a cell of its own, unless it continues the text before it.
    if (box === "row" && typeof element.children[next - 2] !== "string") this.#cell(frame);
    if (inherited.whiteSpace !== "normal") {
      const keepsBlanks = inherited.whiteSpace === "pre";
      const hasEntities = element.name !== "xmp";
      this.#add({ kind: "lines", parts: splitAtHoles(written), keepsBlanks, hasEntities });
    } else if (hasHole(written)) {
      this.#add({ kind: "text", parts: splitAtHoles(collapseBlanks(withFewerEntities(written))) });
    } else {
      const run = textRunOf(decodeText(written));
      if (run.text === "" && !run.isSpacer) this.#gap(run.before);
      else this.#add({ kind: "run", run });
    }
  }

  #enter(element: Element, outer: Frame): Frame | undefined {
    const layout = this.#layoutOf(element);
    const box = layout.box();
    if (box === "hidden") return undefined;
    const { name } = element;
    if (name === "br") {
      this.#add(BREAK);
      return undefined;
    }
    const inherited = layout.inherit(outer.inherited);
    const ending: Instruction[] = [];
    const surround = (first: Instruction, last: Instruction): void => {
      this.#add(first);
      ending.push(last);
    };

    if (outer.box === "row") this.#cell(outer, element);
    const gap = gapAround(element, box, outer);
    surround(gapAt("top", gap, layout), gapAt("bottom", gap, layout));
    const marker =
      name === "li" && box === "block" && inherited.hasMarker && inherited.isVisible
        ? (outer.markerOf?.(element) ?? "* ")
        : undefined;
    const prefix = marker ?? indentOf(element, outer.element);
    if (prefix) surround(indentInstruction(prefix, Boolean(marker), outer.indents), OUTDENT);
    const href = name === "a" && inherited.isVisible ? this.#hrefOf(element) : undefined;
    if (href) {
      this.#link = { kind: "link", href, hasImage: false };
      surround(MARK, this.#link);
    }
    if (inherited.isStruck && !outer.inherited.isStruck)
      surround(MARK, { kind: "wrap", wrap: "struck" });
    const shift = name !== "q" && gap < Gap.line ? layout.shift() : undefined;
    const wrap = name === "q" ? "quoted" : shift;
    if (wrap) surround(MARK, { kind: "wrap", wrap });
    // Most rows of a layout have one cell, and are plain blocks.
    const isRow = box === "row" ? this.#hasCells(element) : this.#hasColumns(element);
    if (isRow) surround(rowStartOf(element, box !== "row"), END_ROW);
    if (inherited.isVisible) this.#ownContent(element);

    return {
      element,
      children: shownOrder(element),
      box: isRow ? "row" : box === "row" ? "block" : box,
      inherited,
      ending,
      indents: outer.indents + (prefix ? 1 : 0),
      markerOf: isList(element) ? markersOf(element, this.#budget) : outer.markerOf,
      grid: box === "row" || isRow ? this.#gridFor(element, outer) : undefined,
      next: 0,
    };
  }

  #layoutOf(element: Element): ElementLayout {
    return new ElementLayout(element, this.#styleOf(element), this.#budget);
  }

  #hasCells({ children }: Element): boolean {
    const isCell = (child: Element | string): boolean =>
      typeof child !== "string" || !isBlank(child, this.#budget);
    return children.filter(isCell).length > 1;
  }

  /** Whether an element holds nothing but blocks that stand side by side. */
  #hasColumns({ children }: Element): boolean {
    const elements = children.filter((child) => typeof child !== "string");
    return (
      elements.length > 1 &&
      elements.every((child) => this.#layoutOf(child).isColumn()) &&
      children.every((child) => typeof child !== "string" || isBlank(child, this.#budget))
    );
  }

  /** The rows of a `<tbody>` share a grid, since a cell may reach down into the next row. */
  #gridFor(row: Element, outer: Frame): Grid {
    const isShared = row.name === "tr" && outer.box !== "row";
    const grid = (isShared ? outer.grid : undefined) ?? new Grid(this.#budget);
    if (isShared) outer.grid = grid;
    grid.nextRow();
    return grid;
  }

  #cell({ grid }: Frame, element?: Element): void {
    for (const instruction of (grid as Grid).cell(element)) this.#add(instruction);
  }

  /** The copies of a misnested link share one tag, and get the same object. */
  #hrefOf(link: Element): Holed | undefined {
    const written = link.written("href");
    if (written === undefined) return undefined;
    const href = this.#hrefs.get(link.tag) ?? splitAtHoles(written);
    this.#hrefs.set(link.tag, href);
    return href;
  }

  #ownContent(element: Element): void {
    if (this.#link && IMAGES.has(element.name)) this.#link.hasImage = true;
    const isField =
      element.name === "input" &&
      !/^(?:hidden|checkbox|radio|password)$/i.test(element.read("type", this.#budget) ?? "");
    const alt =
      element.name === "img" ? element.written("alt") : isField && element.written("value");
    if (alt) this.#add({ kind: "alt", parts: splitAtHoles(alt) });
    if (element.name === "hr") this.#add({ kind: "run", run: RULE });
  }

  #gap(gap: Gap): void {
    this.#add(GAPS[gap] as Instruction);
  }

  /** Two gaps in a row are merged into one. */
  #add(instruction: Instruction): void {
    const last = this.#instructions.at(-1);
    if (instruction === GAPS[Gap.none]) return;
    if (instruction.kind !== "gap" || last?.kind !== "gap") {
      this.#instructions.push(instruction);
      return;
    }
    const gap = instruction.gap > last.gap ? instruction.gap : last.gap;
    this.#instructions[this.#instructions.length - 1] = {
      kind: "gap",
      gap,
      padding: last.padding + instruction.padding,
    };
  }
}

function isList({ name }: Element): boolean {
  return name === "ol" || name === "ul";
}

/** What each line of a quote begins with, or of a list that stands directly in another list. */
function indentOf(element: Element, parent: Element): string | undefined {
  if (element.name === "blockquote") return "> ";
  return isList(element) && isList(parent) ? "  " : undefined;
}

/** HTML 4 puts `<tfoot>` before `<tbody>`, but it is shown last. */
function shownOrder({ name, children }: Element): Element["children"] {
  if (name !== "table") return children;
  const isFoot = (child: Element | string): number => Number((child as Element).name === "tfoot");
  return children.toSorted((a, b) => isFoot(a) - isFoot(b));
}

function gapAt(side: "top" | "bottom", gap: Gap, layout: ElementLayout): Instruction {
  if (gap !== Gap.line) return GAPS[gap] as Instruction;
  return {
    kind: "gap",
    gap: layout.hasEmptyLineAt(side) ? Gap.emptyLine : gap,
    padding: layout.padding(side),
  };
}

function gapAround(element: Element, box: Box, outer: Frame): Gap {
  // A nested list has no empty line around it.
  if (box === "paragraph" && isList(element) && outer.markerOf) return Gap.line;
  if (outer.box === "column" && box !== "paragraph") return Gap.line;
  return GAP_AROUND[box];
}

function indentInstruction(first: string, isMarker: boolean, depth: number): Instruction {
  if (depth >= MAX_INDENTS) return { kind: "indent", first: isMarker ? first : "", rest: "" };
  return { kind: "indent", first, rest: isMarker ? " ".repeat(first.length) : first };
}

/**
 * Decodes the entities around the holes once, so that most mails have none left to decode. An entity
 * that a value would complete, as in `&{{name}};`, has to wait for that value.
 */
function withFewerEntities(written: string): string {
  return /&[\w#]{0,40}\0/.test(written) ? written : decodeText(written).replaceAll("&", "&amp;");
}
