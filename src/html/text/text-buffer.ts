import { LIMITS } from "../../base/limits";
import { htmlLimitError } from "../parse-budget";
import { Gap } from "./instructions";

/** A stretch of text on one line. */
export interface Word {
  readonly text: string;
  /** The marks and link targets that are put around it. */
  opening: string;
  closing: string;
  /** What stands before it. */
  gap: Gap;
  /** What its line begins with, if it is the first there. */
  readonly indent: string;
  /** The markers of the items and quotes that begin with it. */
  readonly markers: string;
  /** A stand-in is an image's alt text or a bare link target. It is left out if it is repeated. */
  role: "text" | "stand-in" | "left out";
}

/** A cell that has words. `start` is the index of the first, and a tall cell has several lines. */
interface Cell {
  readonly start: number;
  readonly isTall: boolean;
  readonly length: number;
}

/** A row of cells that is being written. */
interface Row {
  /** The gap before the row. */
  readonly gap: Gap;
  readonly cells: Cell[];
  /** Where the current cell began, in words and in characters. */
  start: number;
  length: number;
}

// Two cells of this many characters are columns of prose, and not one line.
const LONG_CELL = 80;
const MAX_BULLET_LENGTH = 2;
const EMPTY_LINE_PADDING_PX = 20;
const CLOSES = /^[.,;:!?)\]}…»”’%>。、，）」]/;
const OPENS = /[([{«“„‘$€£¥]/;

export function assertLines(count: number): void {
  if (count > LIMITS.htmlNodes)
    throw htmlLimitError("lines of text", LIMITS.htmlNodes, "Shorten it");
}

/**
 * The text so far, as words with gaps between them. A gap stays open to change, since only the end
 * of a row shows whether its cells fit on one line.
 */
export class TextBuffer {
  readonly words: Word[] = [];
  #gap: Gap = Gap.none;
  /** Whether the current line holds only a spacer, and so is an empty line if it ends now. */
  #hasSpacer = false;
  #pendingBlanks = "";
  /** The blocks' padding since the last word, in pixels. */
  #paddingPx = 0;
  #length = 0;
  /** The index of the last word that begins a line. */
  #lastLineStart = -1;
  readonly #rows: Row[] = [];
  readonly #indents: { readonly first: string; readonly all: string }[] = [];
  /** How many of the indents have had their first word. */
  #startedIndents = 0;

  /** Paddings that meet add up, to an empty line if they are wide enough. */
  blockEdge(gap: Gap, padding: number): void {
    this.#paddingPx += padding;
    this.gap(gap === Gap.line && this.#paddingPx >= EMPTY_LINE_PADDING_PX ? Gap.emptyLine : gap);
  }

  gap(gap: Gap): void {
    if (gap >= Gap.line && this.#hasSpacer) this.lineBreak();
    if (gap >= Gap.line) this.#pendingBlanks = "";
    if (gap > this.#gap) this.#gap = gap;
  }

  lineBreak(): void {
    this.#gap = this.#gap >= Gap.line ? Gap.emptyLine : Gap.line;
    this.#hasSpacer = false;
    this.#pendingBlanks = "";
  }

  spacer(): void {
    this.#hasSpacer = true;
  }

  /** Adds preformatted blanks. They are written only if a word follows on the same line. */
  pad(blanks: string): void {
    this.#pendingBlanks += blanks;
  }

  write(text: string, role: Word["role"] = "text"): void {
    assertLines(this.words.length + 1);
    const indent =
      this.#startedIndents > 0 ? (this.#indents[this.#startedIndents - 1]?.all ?? "") : "";
    let markers = "";
    for (; this.#startedIndents < this.#indents.length; this.#startedIndents++)
      markers += this.#indents[this.#startedIndents]?.first;
    if (this.#gap >= Gap.line) this.#lastLineStart = this.words.length;
    this.words.push({
      text: this.#pendingBlanks + text,
      opening: "",
      closing: "",
      gap: this.#gap,
      indent,
      markers,
      role,
    });
    this.#pendingBlanks = "";
    this.#paddingPx = 0;
    this.#length += text.length;
    this.#gap = Gap.none;
    this.#hasSpacer = false;
  }

  /** Leaves out the word before the one at `index`, if that is a stand-in with this text. */
  replaceStandIn(index: number, text: string | undefined): void {
    const before = this.words[index - 1];
    const isSame =
      before?.role === "stand-in" && before.opening + before.text + before.closing === text;
    if (isSame && this.words[index]?.markers === "") before.role = "left out";
  }

  indent(first: string, rest: string): void {
    this.#indents.push({ first, all: (this.#indents.at(-1)?.all ?? "") + rest });
  }

  outdent(): void {
    this.#indents.pop();
    this.#startedIndents = Math.min(this.#startedIndents, this.#indents.length);
  }

  beginRow(): void {
    this.#rows.push({ gap: this.#gap, cells: [], start: this.words.length, length: this.#length });
  }

  nextCell(): void {
    const row = this.#rows.at(-1) as Row;
    if (this.words.length === row.start) return;
    const { start } = row;
    row.cells.push({
      start,
      isTall: this.#lastLineStart > start,
      length: this.#length - row.length,
    });
    row.start = this.words.length;
    row.length = this.#length;
  }

  /** A row is one line if each of its cells is. Otherwise they follow each other as blocks. */
  endRow(): void {
    this.nextCell();
    this.#paddingPx = 0;
    const { gap, cells } = this.#rows.pop() as Row;
    if (cells.length < 2) return;
    const isOneLine = !cells.some(({ isTall }) => isTall) && cells.filter(isBlock).length < 2;
    cells.forEach((cell, index) => {
      const word = this.words[cell.start] as Word;
      if (isOneLine) word.gap = index === 0 ? gap : Gap.cell;
      else word.gap = gapBetween(cells[index - 1], cell, index === 1);
    });
    this.#lastLineStart = isOneLine
      ? (cells[0]?.start as number)
      : Math.max(this.#lastLineStart, cells.at(-1)?.start as number);
    this.#gap = isOneLine ? Gap.line : Gap.emptyLine;
    this.#hasSpacer = false;
  }

  toString(): string {
    let text = "";
    let last: Word | undefined;
    let leftOut: Word | undefined;
    for (const given of this.words) {
      const word = leftOut ? inPlaceOf(leftOut, given) : given;
      leftOut = word.role === "left out" ? word : undefined;
      if (leftOut) continue;
      text += (last ? between(last, word) : word.indent) + word.markers;
      text += word.opening + word.text + word.closing;
      last = word;
    }
    return text;
  }
}

function inPlaceOf({ gap, indent, markers }: Word, next: Word): Word {
  return {
    ...next,
    gap: gap > next.gap ? gap : next.gap,
    indent,
    markers,
  };
}

function isBlock({ isTall, length }: Cell): boolean {
  return isTall || length > LONG_CELL;
}

/** The gap between cells that are stacked. A bullet or a label stays close to the cell after it. */
function gapBetween(before: Cell | undefined, cell: Cell, isSecond: boolean): Gap {
  if (!before) return Gap.emptyLine;
  if (isSecond && !isBlock(before)) return before.length <= MAX_BULLET_LENGTH ? Gap.cell : Gap.line;
  return isBlock(cell) ? Gap.emptyLine : Gap.line;
}

function between(last: Word, word: Word): string {
  const { gap, indent } = word;
  if (gap === Gap.none) return "";
  if (gap === Gap.blank) return " ";
  if (gap >= Gap.line) {
    const start = word.text === "" ? indent.trimEnd() : indent;
    return gap === Gap.line ? `\n${start}` : `\n${indent.trimEnd()}\n${start}`;
  }
  const end = (last.closing || last.text).slice(-1);
  const next = word.opening || word.text;
  if (gap === Gap.cell) return /^\d{3}(?!\d)/.test(next) && /\d/.test(end) ? "  " : " ";
  if (gap === Gap.digits) return /\d/.test(end) && /^\d/.test(next) ? " " : "";
  if (gap === Gap.word) return /^[\p{L}\d]/u.test(next) && !OPENS.test(end) ? " " : "";
  return (CLOSES.test(next) && !/^[.,]\d/.test(next)) || OPENS.test(end) ? "" : " ";
}
