// Blanks align nothing in a proportional font, and a phone wraps long lines. So the cells of a
// table of data are parted by marks that can be seen: "Mug | 2 | 10.00" and "Total: 44.00".

import { firstWord, isBlock, LONG_CELL, textOf, type Cell, type Row } from "./cell";
import type { Columns } from "./columns";
import { Gap } from "./instructions";
import type { Word } from "./word";

// A reader does not count further than this to find the heading of a figure.
const MAX_COUNTED_COLUMNS = 4;
// The headings of further columns are not looked up, which keeps the work linear.
const MAX_LABELLED_COLUMNS = 50;
const MAX_JOINED_LINES = 3;
const ENDS_IN_PUNCTUATION = /[,;:!?：、。，]$/;

/** Puts the marks between a row's cells. Returns whether that made one line, or a block of them. */
export function writeDataRow(words: readonly Word[], row: Row, columns: Columns): "line" | "block" {
  const { filled } = row;
  const isStacked = filled.some((cell) => cell.lines.length > 1 && !fitsOneLine(cell));
  const first = filled[0] as Cell;
  // A total's label often stands in the last column but one, and needs no empty cells before it.
  const start = row.hasFigure && !first.isFigure ? first.column : 0;
  const places = row.cells.filter(
    ({ lines, column }) => lines.length > 0 || (column >= start && columns.used.has(column)),
  );
  const isPair = places.length === 2 && filled.length === 2 && endsTable(row, columns);
  const headings = isPair ? undefined : headingsFor(row, places, isStacked, columns);
  const isLabelled = isPair && columns.hasLabels && row !== columns.header && !first.isFigure;

  let before: Cell | undefined;
  let empties = "";
  for (const cell of headings ? filled : places) {
    if (cell.lines.length === 0) {
      empties += "| ";
      continue;
    }
    const word = firstWord(cell);
    const isRowLabel = cell === first && !cell.isFigure && cell.column <= start;
    const heading = isRowLabel ? undefined : headings?.get(cell.column);
    word.opening = empties + (heading ? `${heading}: ` : "") + word.opening;
    empties = "";
    if (!isStacked) joinLines(cell, row === columns.header ? "" : ",");
    if (before && isStacked && (isBlock(before) || isBlock(cell))) word.gap = Gap.line;
    else if (before) separate(lastWord(words, before), word, isPair, isLabelled);
    before = cell;
  }
  if (empties !== "") lastWord(words, before as Cell).closing += ` ${empties.trimEnd()}`;
  return isStacked ? "block" : "line";
}

/** Whether a row reaches the last heading, so that its last cell is the table's amount. */
function endsTable({ filled }: Row, { header }: Columns): boolean {
  const last = filled.at(-1) as Cell;
  return last.column + last.span > (header?.filled.at(-1)?.column ?? 0);
}

/** The heading of each column, for a row in which a cell's place is hard to see. */
function headingsFor(
  row: Row,
  places: readonly Cell[],
  isStacked: boolean,
  { header }: Columns,
): ReadonlyMap<number, string> | undefined {
  if (!header || row.start <= header.start) return undefined;
  const count = header.filled.length;
  const isComplete = row.filled.length === places.length && row.filled.length >= count;
  const isEasy = isComplete && !isStacked && count <= MAX_COUNTED_COLUMNS;
  if (isEasy || count > MAX_LABELLED_COLUMNS) return undefined;
  // A heading over several columns does not tell them apart.
  if (header.filled.slice(1).some(({ span }) => span > 1)) return undefined;
  return new Map(header.filled.map((cell) => [cell.column, headingOf(cell)]));
}

function headingOf({ lines }: Cell): string {
  const text = lines.map((line) => textOf(line)).join(" ");
  return text.replace(/ ?[:：]$/, "");
}

function fitsOneLine({ lines, length }: Cell): boolean {
  if (length > LONG_CELL || lines.length > MAX_JOINED_LINES) return false;
  return lines.every(([word]) => word?.markers === "" && word.text !== "");
}

/** Makes "Mug, Blue" of an item and the detail below it. */
function joinLines({ lines }: Cell, mark: string): void {
  for (let at = 1; at < lines.length; at++) {
    const last = lines[at - 1]?.at(-1) as Word;
    if (!ENDS_IN_PUNCTUATION.test(last.closing || last.text)) last.closing += mark;
    (lines[at]?.[0] as Word).gap = Gap.blank;
  }
}

function separate(last: Word, next: Word, isPair: boolean, isLabelled: boolean): void {
  next.gap = Gap.blank;
  if (isPair && /[:：]$/.test(last.text)) return;
  last.closing += isLabelled && !ENDS_IN_PUNCTUATION.test(last.text) ? ":" : " |";
}

function lastWord(words: readonly Word[], { end }: Cell): Word {
  let at = end - 1;
  while (words[at]?.role === "left out") at--;
  return words[at] as Word;
}
