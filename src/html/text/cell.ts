import { Gap, type RowStart } from "./instructions";
import type { Word } from "./word";

/** Where a cell is in its row, and which of the text's words are in it. */
export interface CellRange {
  readonly column: number;
  readonly span: number;
  readonly start: number;
  end: number;
}

/** A row as it was written. */
export interface RowRange {
  readonly markup: RowStart;
  readonly start: number;
  readonly cells: CellRange[];
}

/** The words of one line. It has at least one. */
export type Line = readonly Word[];

/** A cell with the words that it shows. An empty cell has no lines. */
export interface Cell extends CellRange {
  readonly lines: readonly Line[];
  readonly length: number;
  readonly isFigure: boolean;
}

export interface Row {
  readonly start: number;
  readonly end: number;
  readonly markup: RowStart;
  readonly cells: readonly Cell[];
  /** The cells that are not empty. */
  readonly filled: readonly Cell[];
  /** Whether a figure follows words or a number. A number that begins a row may be a bullet. */
  readonly hasFigure: boolean;
  /** Whether it is one line of a row that lists several labels and their values. */
  readonly isSplit: boolean;
}

/** A cell of more characters than this is prose. */
export const LONG_CELL = 80;
/** About what one line of a phone holds. */
export const SHORT_LINE = 40;
// A cell of more words is not read to its end, so that cells inside cells take linear time.
const MAX_WORDS = 200;
const DIGIT = /\p{Nd}/u;
// A number with its signs and a unit, such as "-$5.00", "2 items", "$5/month" or "2026年5月1日".
const FIGURE = /^\P{L}*(?:\p{L}\P{L}*){0,4}(?:(?<=[\d/] ?)\p{Ll}+)?$/u;
// A copyright, a label such as "VAT 20%", and a phone number have the same shape.
const NO_FIGURE = /^©|^\p{L}.*%|\+\d(?:[ ()-]*\d){6,}$|\d{3}\)?[ .-]\d{3}[.-]\d{4}$/u;

export function readRow(words: readonly Word[], written: RowRange, isSplit = false): Row {
  const { markup, start, cells: ranges } = written;
  const cells = ranges.map((range) => readCell(words, range));
  const filled = cells.filter(({ lines }) => lines.length > 0);
  const first = filled.findIndex((cell) => !isSign(cell));
  const hasFigure = first >= 0 && filled.some((cell, index) => index > first && cell.isFigure);
  const { end } = ranges.at(-1) as CellRange;
  return { start, end, markup, cells, filled, hasFigure, isSplit };
}

function readCell(words: readonly Word[], { column, span, start, end }: CellRange): Cell {
  const lines: Word[][] = [];
  let line: Word[] | undefined;
  let length = end - start > MAX_WORDS ? Infinity : 0;
  for (let at = start; at < Math.min(end, start + MAX_WORDS); at++) {
    const word = words[at] as Word;
    if (word.role === "left out") continue;
    length += word.text.length;
    if (line && word.gap < Gap.line) {
      line.push(word);
    } else {
      line = [word];
      lines.push(line);
    }
  }
  const hasOneLine = line !== undefined && lines.length === 1;
  return { column, span, start, end, lines, length, isFigure: hasOneLine && isFigure(line) };
}

export function textOf(line: Line = []): string {
  let text = "";
  for (const word of line)
    text += text !== "" && word.gap >= Gap.soft ? ` ${word.text}` : word.text;
  return text;
}

/** Whether a line is short, and is neither a link, an image nor an item of a list. */
export function isPlain(line: Line = []): boolean {
  let length = 0;
  for (const { text, role, isLink, markers } of line) {
    if (isLink || role !== "text" || markers !== "") return false;
    length += text.length;
  }
  return length > 0 && length <= SHORT_LINE;
}

export function isFigure(line: Line | undefined): boolean {
  if (!isPlain(line)) return false;
  const text = textOf(line);
  return DIGIT.test(text) && FIGURE.test(text) && !NO_FIGURE.test(text);
}

/** Whether a cell holds only a sign, such as a bullet or "$". */
function isSign(cell: Cell): boolean {
  return cell.length <= 2 && !/[\p{L}\p{N}]/u.test(firstWord(cell).text);
}

/** Whether a cell could name a row or a column. */
export function isLabel({ lines }: Cell): boolean {
  return lines.length === 1 && isPlain(lines[0]);
}

export function isBlock({ lines, length }: Cell): boolean {
  return lines.length > 1 || length > LONG_CELL;
}

export function firstWord({ lines }: Cell): Word {
  return lines[0]?.[0] as Word;
}
