// Mail often lists labels in one cell and their values in the next. Each line is then a row.

import {
  isFigure,
  isPlain,
  readRow,
  SHORT_LINE,
  textOf,
  type Cell,
  type CellRange,
  type Line,
  type Row,
} from "./cell";
import { Gap } from "./instructions";
import type { Word } from "./word";

// Each line gets a copy of every cell, the empty ones too, so a wider row is left whole.
const MAX_CELLS = 20;

/**
 * Whether the first cell lists labels and the last cell their values, line by line. Two addresses
 * may also have equally many lines, and so may two captions that each have a value below them.
 */
export function areLinesPaired({ cells, filled }: Row): boolean {
  if (filled.length < 2 || cells.length > MAX_CELLS) return false;
  if (filled.some(({ lines }) => lines.length < 2)) return false;
  const labels = (filled[0] as Cell).lines;
  const isEven = (cell: Cell): boolean =>
    cell.length <= SHORT_LINE * cell.lines.length &&
    linesBeside(labels, cell).length === labels.length;
  if (!filled.every(isEven) || labels.some(([word]) => word?.markers !== "")) return false;
  const values = (filled.at(-1) as Cell).lines;
  // A struck price and the one below it belong to the same item.
  if (values[0]?.[0]?.opening === "~~") return false;
  if (2 * values.filter((line) => isFigure(line)).length > labels.length) return true;
  if (!labels.every((line) => isPlain(line))) return false;
  if (labels.every((line) => /[:：]$/.test(textOf(line)))) return true;
  return isFigure(values[0]) && !isFigure(labels[0]);
}

/** Makes a row of the first lines of all cells, another of the second lines, and so on. */
export function splitIntoRows(words: Word[], row: Row): Row[] {
  const labels = (row.filled[0] as Cell).lines;
  const columns = row.cells.map((cell) => linesBeside(labels, cell));
  const leftOut = words.slice(row.start, row.end).filter(({ role }) => role === "left out");
  let end = row.start;
  for (const word of leftOut) words[end++] = word;
  return labels.map((label, index) => {
    const gap = index === 0 ? (label[0] as Word).gap : Gap.line;
    const start = index === 0 ? row.start : end;
    const cells = row.cells.map(({ column, span }, at): CellRange => {
      const line = columns[at]?.[index] ?? [];
      if (line[0]) line[0].gap = line === label ? gap : Gap.cell;
      for (const word of line) words[end++] = word;
      return { column, span, start: end - line.length, end };
    });
    return readRow(words, { markup: row.markup, start, cells }, true);
  });
}

/** A cell's lines. If the labels have more, an empty line in it stands for a missing value. */
function linesBeside(labels: readonly Line[], { lines }: Cell): readonly (Line | undefined)[] {
  if (lines.length >= labels.length) return lines;
  if (labels.some(followsEmptyLine)) return lines;
  return lines.flatMap((line, at) => (followsEmptyLine(line, at) ? [undefined, line] : [line]));
}

function followsEmptyLine(line: Line, index: number): boolean {
  return index > 0 && line[0]?.gap === Gap.emptyLine;
}
