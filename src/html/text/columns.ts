// Mail uses the same markup for a receipt as for a logo beside a menu, so a table of data is told
// by what its cells hold. This is decided on the finished words, for each mail, because a value
// can make a cell empty, long or a figure.

import {
  firstWord,
  isBlock,
  isLabel,
  isPlain,
  SHORT_LINE,
  textOf,
  type Cell,
  type Row,
} from "./cell";

/** What the rows of a table of data have in common. */
export interface Columns {
  /** The columns in which some row has words. The others only make room. */
  readonly used: ReadonlySet<number>;
  readonly header: Row | undefined;
  readonly hasFigures: boolean;
  /** Whether the first of two cells is known to name the second. */
  readonly hasLabels: boolean;
}

const MIN_CODE_LENGTH = 4;
const BULLET = /^\P{L}{1,3}$/u;

/** A table of data may also have rows for layout, such as two addresses, or a row of buttons. */
export function fitsData(row: Row, { header, hasFigures }: Columns): boolean {
  const { filled } = row;
  const first = filled[0] as Cell;
  if (row.hasFigure || row === header) return true;
  if (filled.length > 1) return filled.filter(isBlock).length < 2 && filled.some(isLabel);
  if (first.isFigure) return true;
  // Among figures, a lone word is a title or a note. Among words, it is a value.
  return header !== undefined && !hasFigures && first.column > 0 && isLabel(first);
}

/** Returns undefined if the table is for layout. */
export function columnsOf(all: readonly Row[]): Columns | undefined {
  const used = new Set<number>();
  const ofFigures = new Set<number>();
  const rows = all.filter((row) => row.filled.length > 1 && !isRunningText(row));
  for (const { filled } of rows) {
    for (const { column, isFigure } of filled) {
      used.add(column);
      if (isFigure) ofFigures.add(column);
    }
  }
  const [first] = rows;
  if (!first) return undefined;
  const header = headerOf(first, all.slice(all.indexOf(first) + 1), used.size);
  const hasFigures = ofFigures.size > 1 || rows.some(({ hasFigure }) => hasFigure);
  if (!header && !hasFigures && !first.isSplit && !areRecords(rows)) return undefined;
  // Two columns of mere words may stand under headings, such as "Bill to" and "Ship to".
  const hasLabels = hasFigures || first.isSplit || !first.filled.every(isWording);
  return { used, header, hasFigures, hasLabels };
}

/** A footer also has rows that begin with a label, but each of them leads to a link. */
function areRecords(rows: readonly Row[]): boolean {
  const records = rows.filter(isRecord);
  return records.length > 1 && !records.every(hasLink);
}

/** Returns the first row if it names the columns of the rows below it. */
function headerOf(first: Row, below: readonly Row[], width: number): Row | undefined {
  if (first.isSplit) return undefined;
  // Some frameworks write every cell as <th>, so that tag counts only if the next row lacks it.
  if (first.markup.isHeader && below[0]?.markup.isHeader === false)
    return first.filled.every(isHeading) ? first : undefined;
  if (!first.filled.every(isWording) || isBulleted(first)) return undefined;
  // Only figures tell a header from a record, and "Name" and "Sam" may stand above a few of them.
  const count = below.filter(({ filled }) => filled.some(({ isFigure }) => isFigure)).length;
  return count > (width > 2 ? 0 : below.length / 2) ? first : undefined;
}

function isHeading({ lines, length }: Cell): boolean {
  return length <= SHORT_LINE && lines.every((line) => isPlain(line));
}

function isWording(cell: Cell): boolean {
  return isLabel(cell) && !/\d/.test(textOf(cell.lines[0]));
}

/** Whether a row is one line of text: a menu with its own separators, or a code in boxes. */
function isRunningText({ filled }: Row): boolean {
  if (filled.length >= MIN_CODE_LENGTH && filled.every(({ length }) => length === 1)) return true;
  return filled.some((cell) => cell.length === 1 && "|·".includes(firstWord(cell).text));
}

function hasLink({ filled }: Row): boolean {
  return filled.some(({ lines }) => lines[0]?.some(({ isLink }) => isLink));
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
