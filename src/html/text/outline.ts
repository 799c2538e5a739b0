import type { Cascade } from "../css/cascade";
import { decodeText } from "../entities";
import { hasHole, splitAtHoles } from "../holes";
import type { ParseBudget } from "../parse-budget";
import type { HtmlDocument } from "../tree/document";
import type { Element } from "../tree/element";
import { markersOf } from "./list-markers";
import { AT_TOP, ElementLayout, type Box, type Inherited } from "./element-layout";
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
  /** The index of the next child to visit. */
  next: number;
}

// Deeper quotes and lists are not indented further, so that the text grows only with the HTML.
const MAX_INDENTS = 8;
const RULE = textRunOf("-".repeat(40));
const GAPS = Object.values(Gap).map((gap): Instruction => ({ kind: "gap", gap, padding: 0 }));
const BREAK: Instruction = { kind: "break" };
const MARK: Instruction = { kind: "mark" };
const OUTDENT: Instruction = { kind: "outdent" };
const ROW: Instruction = { kind: "row" };
const CELL: Instruction = { kind: "cell" };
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
  readonly #linked = new Set<Element["tag"]>();
  readonly #styleOf: (element: Element) => Style;
  readonly #budget: ParseBudget;

  constructor(styleOf: (element: Element) => Style, budget: ParseBudget) {
    this.#styleOf = styleOf;
    this.#budget = budget;
  }

  walk(body: Element): Outline {
    const layout = new ElementLayout(body, this.#styleOf(body), this.#budget);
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
        next: 0,
      },
    ];
    while (frames.length > 0) {
      const frame = frames.at(-1) as Frame;
      const child = frame.children[frame.next];
      frame.next++;
      if (child === undefined) {
        for (const instruction of frame.ending.reverse()) this.#add(instruction);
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

  #text(written: string, { element, box, inherited, next }: Frame): void {
    if (!inherited.isVisible) return this.#gap(Gap.soft);
    const isLaidOut = box === "row" || box === "column";
    if (isLaidOut && !/[^\t\n\f\r ]/.test(written)) return;
    // Loose text in a flex row is a cell of its own, unless it continues the text before it.
    if (box === "row" && typeof element.children[next - 2] !== "string") this.#add(CELL);
    if (inherited.whiteSpace !== "normal") {
      const keepsBlanks = inherited.whiteSpace === "pre";
      const hasEntities = element.name !== "xmp";
      this.#add({ kind: "lines", parts: splitAtHoles(written), keepsBlanks, hasEntities });
    } else if (hasHole(written)) {
      this.#add({ kind: "text", parts: splitAtHoles(collapseBlanks(written)) });
    } else {
      const run = textRunOf(decodeText(written));
      if (run.text === "" && !run.isSpacer) this.#gap(run.before);
      else this.#add({ kind: "run", run });
    }
  }

  #enter(element: Element, outer: Frame): Frame | undefined {
    const layout = new ElementLayout(element, this.#styleOf(element), this.#budget);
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

    if (outer.box === "row") this.#add(CELL);
    const gap = gapAround(element, box, outer);
    surround(gapAt("top", gap, layout), gapAt("bottom", gap, layout));
    const marker =
      name === "li" && box === "block" && inherited.hasMarker && inherited.isVisible
        ? (outer.markerOf?.(element) ?? "* ")
        : undefined;
    const prefix = marker ?? indentOf(element, outer.element);
    if (prefix) surround(indentInstruction(prefix, Boolean(marker), outer.indents), OUTDENT);
    const href = name === "a" && inherited.isVisible ? this.#targetOf(element) : undefined;
    if (href !== undefined) surround(MARK, { kind: "link", href: splitAtHoles(href) });
    if (inherited.isStruck && !outer.inherited.isStruck)
      surround(MARK, { kind: "wrap", wrap: "struck" });
    const shift = name !== "q" && gap < Gap.line ? layout.shift() : undefined;
    const wrap = name === "q" ? "quoted" : shift;
    if (wrap) surround(MARK, { kind: "wrap", wrap });
    // Most rows of a layout have one cell, and are plain blocks.
    const isRow = box === "row" && element.children.length > 1;
    if (isRow) surround(ROW, END_ROW);
    if (inherited.isVisible) this.#ownContent(element);

    return {
      element,
      children: shownOrder(element),
      box: box === "row" && !isRow ? "block" : box,
      inherited,
      ending,
      indents: outer.indents + (prefix ? 1 : 0),
      markerOf: isList(element) ? markersOf(element, this.#budget) : outer.markerOf,
      next: 0,
    };
  }

  /**
   * The tree builder splits a misnested link, as in `<p><a href="…">one<p>two</a>`, into copies
   * that share one tag. Only the first copy with content gets the target.
   */
  #targetOf(link: Element): string | undefined {
    if (link.children.length === 0 || this.#linked.has(link.tag)) return undefined;
    this.#linked.add(link.tag);
    return link.written("href");
  }

  #ownContent(element: Element): void {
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
