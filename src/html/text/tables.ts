import {
  firstWord,
  isBlock,
  readRow,
  type Cell,
  type CellRange,
  type Row,
  type RowRange,
} from "./cell";
import { columnsOf, fitsData } from "./columns";
import { writeDataRow } from "./data-rows";
import { Gap } from "./instructions";
import { areLinesPaired, splitIntoRows } from "./paired-lines";
import type { Word } from "./word";

const MAX_BULLET_LENGTH = 2;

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
  const rows: Row[] = [];
  for (const range of ranges) {
    const row = readRow(words, range);
    if (areLinesPaired(row)) rows.push(...splitIntoRows(words, row));
    else if (row.filled.length > 0) rows.push(row);
  }
  const columns = columnsOf(rows);
  let endOfData = -1;
  for (const row of rows) {
    if (columns && fitsData(row, columns)) {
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
