// Mail uses the same markup for a receipt as for a logo beside a menu, so a table of data is told
// by what its cells hold. This is decided on the finished words, for each mail, because a value
// can make a cell empty, long or a figure.

import {
  firstWord,
  isBlock,
  isFigure,
  isLabel,
  isPlain,
  readCell,
  SHORT_LINE,
  textOf,
  type Cell,
  type CellRange,
  type Row,
} from "./cell";
import { writeDataRow, writePairs, type Columns } from "./data-rows";
import { Gap, type RowStart } from "./instructions";
import type { Word } from "./word";

/** A row as it was written. */
export interface RowRange {
  readonly markup: RowStart;
  readonly start: number;
  readonly cells: CellRange[];
}

const MAX_BULLET_LENGTH = 2;
const BULLET = /^\P{L}{1,3}$/u;

/** Gathers rows into tables, and lays them out when all words are written. */
export class Tables {
  /** The tables at each depth of rows inside rows. */
  readonly #byDepth: (RowRange[][] | undefined)[] = [];

  add(row: RowRange, depth: number): void {
    const tables = (this.#byDepth[depth] ??= []);
    const table = tables.at(-1);
    if (table && continues(table.at(-1) as RowRange, row)) table.push(row);
    else tables.push([row]);
  }

  /** The inner tables go first, since they decide how many lines the cell around them has. */
  layOut(words: Word[]): void {
    for (const tables of this.#byDepth.toReversed())
      for (const table of tables ?? []) layOutTable(words, table);
  }
}

/**
 * MJML and React Email make each row a table of its own. So rows also belong together if they have
 * equally many columns and no words between them.
 */
function continues(before: RowRange, row: RowRange): boolean {
  if (row.markup.isHeader && !before.markup.isHeader) return false;
  if (row.markup.table === before.markup.table) return true;
  const last = before.cells.at(-1) as CellRange;
  const own = row.cells.at(-1) as CellRange;
  return last.end === row.start && last.column + last.span === own.column + own.span;
}

function layOutTable(words: Word[], ranges: readonly RowRange[]): void {
  // Most rows of a layout have one cell with words, between cells that only make room.
  if (!ranges.some(hasTwoCells)) return;
  const rows = ranges.map((range) => readRow(words, range)).filter(({ filled }) => filled[0]);
  const hasFigures = rows.some(({ hasFigure }) => hasFigure);
  const isData = hasFigures || rows.filter(isRecord).length > 1;
  const columns = isData ? columnsOf(rows, hasFigures) : undefined;
  let endOfData = -1;
  for (const row of rows) {
    if (areLinesPaired(row)) {
      writePairs(words, row);
    } else if (columns && fitsData(row)) {
      // The room that a design leaves between rows would tear the table apart.
      if (row.start === endOfData) firstWord(row.filled[0] as Cell).gap = Gap.line;
      if (writeDataRow(words, row, columns) === "line") endOfData = row.end;
      else setApart(words, row);
    } else if (!row.markup.isFluid) {
      writeLayoutRow(words, row);
    }
  }
}

function hasTwoCells({ start, cells }: RowRange): boolean {
  return cells.some((cell) => cell.start > start && cell.end > cell.start);
}

function readRow(words: readonly Word[], { markup, start, cells: ranges }: RowRange): Row {
  const cells = ranges.map((range) => readCell(words, range));
  const filled = cells.filter(({ lines }) => lines.length > 0);
  const hasFigure = filled.some((cell, index) => index > 0 && cell.isFigure);
  const { end } = ranges.at(-1) as CellRange;
  return { start, end, markup, cells, filled, hasFigure };
}

/** Whether a row is a label with one line in each further cell, such as "Status" and "Paid". */
function isRecord(row: Row): boolean {
  const { filled } = row;
  return (
    filled.length > 1 && isLabel(filled[0] as Cell) && !isBulleted(row) && !filled.some(isBlock)
  );
}

function isBulleted({ filled }: Row): boolean {
  return filled.length === 2 && BULLET.test(textOf(filled[0]?.lines[0]));
}

/** A table of data may also have rows for layout, such as two addresses, or a row of buttons. */
function fitsData(row: Row): boolean {
  const first = row.filled[0] as Cell;
  if (row.hasFigure || (first.isFigure && row.filled.length === 1)) return true;
  if (row.filled.length === 1) return false;
  return row.filled.filter(isBlock).length < 2 && row.filled.some(isLabel);
}

function columnsOf(rows: readonly Row[], hasFigures: boolean): Columns {
  const used = new Set<number>();
  for (const { filled } of rows)
    if (filled.length > 1) for (const { column } of filled) used.add(column);
  const [first, second] = rows as [Row, Row?];
  // Some frameworks write every cell as <th>, so that tag counts only if the next row lacks it.
  const isMarked = first.markup.isHeader && second?.markup.isHeader === false;
  const isHeading = (cell: Cell): boolean =>
    isLabel(cell) && (isMarked || !/\d/.test(textOf(cell.lines[0])));
  const hasHeader = first.filled.length > 1 && first.filled.every(isHeading);
  // Without figures or <th>, nothing tells a header from the first record.
  return { used, hasFigures, header: hasHeader && (hasFigures || isMarked) ? first : undefined };
}

/**
 * Whether the first cell lists labels and the last cell their values, line by line. Two addresses
 * may also have equally many lines, and so may two captions that each have a value below them.
 */
function areLinesPaired({ filled }: Row): boolean {
  const labels = (filled[0] as Cell).lines;
  if (labels.length < 2 || filled.length < 2) return false;
  const isEven = ({ lines, length }: Cell): boolean =>
    lines.length === labels.length && length <= SHORT_LINE * lines.length;
  if (!filled.every(isEven) || !labels.every((line) => isPlain(line))) return false;
  if (labels.every((line) => textOf(line).endsWith(":"))) return true;
  const values = (filled.at(-1) as Cell).lines;
  const figures = values.filter((line) => isFigure(line)).length;
  return 2 * figures > values.length || (isFigure(values[0]) && !isFigure(labels[0]));
}

/** A row for layout is one line if each of its cells is. Otherwise they follow as blocks. */
function writeLayoutRow(words: readonly Word[], row: Row): void {
  const { filled } = row;
  if (filled.length < 2) return;
  if (filled.every(({ lines }) => lines.length === 1) && filled.filter(isBlock).length < 2) return;
  for (let at = 1; at < filled.length; at++) {
    const cell = filled[at] as Cell;
    firstWord(cell).gap = gapBetween(filled[at - 1] as Cell, cell, at === 1);
  }
  setApart(words, row);
}

/** The gap between cells that are stacked. A bullet or a label stays close to the cell after it. */
function gapBetween(before: Cell, cell: Cell, isSecond: boolean): Gap {
  if (isSecond && !isBlock(before)) return before.length <= MAX_BULLET_LENGTH ? Gap.cell : Gap.line;
  return isBlock(cell) ? Gap.emptyLine : Gap.line;
}

function setApart(words: readonly Word[], { filled, end }: Row): void {
  firstWord(filled[0] as Cell).gap = Gap.emptyLine;
  let at = end;
  while (words[at]?.role === "left out") at++;
  const next = words[at];
  if (next) next.gap = Gap.emptyLine;
}
