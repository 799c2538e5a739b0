import { Gap, type RowStart } from "./instructions";
import type { Word } from "./word";

/** Where a cell is in its row, and which of the text's words are in it. */
export interface CellRange {
  readonly column: number;
  readonly span: number;
  readonly start: number;
  end: number;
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
  /** Whether a figure follows another cell. A number that only begins a row may be a bullet. */
  readonly hasFigure: boolean;
}

/** A cell of more characters than this is prose. */
export const LONG_CELL = 80;
/** About what one line of a phone holds. */
export const SHORT_LINE = 40;
// A cell of more words is not read to its end, so that cells inside cells take linear time.
const MAX_WORDS = 200;
// A number with its signs and a short unit, such as "-$5.00", "2 pcs", "1.200 kr" or "14/03/2026".
const FIGURE = /^(?!©)(?=.*\p{Nd})\P{L}*(?:\p{L}{1,4}\P{L}*)?$/u;

export function readCell(words: readonly Word[], { column, span, start, end }: CellRange): Cell {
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
  return isPlain(line) && FIGURE.test(textOf(line));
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
