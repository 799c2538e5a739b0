import { LIMITS } from "../../base/limits";
import { htmlLimitError } from "../parse-budget";
import type { RowRange } from "./cell";
import { Gap, type RowStart } from "./instructions";
import { leaveOutRepeats } from "./stand-ins";
import { Tables } from "./tables";
import type { Word } from "./word";

/** A row that is being written, with the gap before it. */
interface OpenRow extends RowRange {
  readonly gap: Gap;
}

const EMPTY_LINE_PADDING_PX = 20;
const CLOSES = /^[.,;:!?)\]}…»”’%>。、，）」]/;
const OPENS = /[([{«“„‘$€£¥]/;

export function assertLines(count: number): void {
  if (count > LIMITS.htmlNodes)
    throw htmlLimitError("lines of text", LIMITS.htmlNodes, "Shorten it");
}

/**
 * The text so far, as words with gaps between them. A gap stays open to change, since only the end
 * of a table shows what form its rows take.
 */
export class TextBuffer {
  readonly words: Word[] = [];
  #gap: Gap = Gap.none;
  /** Whether the current line holds only a spacer, and so is an empty line if it ends now. */
  #hasSpacer = false;
  #pendingBlanks = "";
  /** The blocks' padding since the last word, in pixels. */
  #paddingPx = 0;
  readonly #rows: OpenRow[] = [];
  readonly #tables = new Tables();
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
    this.words.push({
      text: this.#pendingBlanks + text,
      opening: "",
      closing: "",
      gap: this.#gap,
      indent,
      markers,
      isLink: false,
      role,
    });
    this.#pendingBlanks = "";
    this.#paddingPx = 0;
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

  beginRow(markup: RowStart): void {
    this.#rows.push({ markup, gap: this.#gap, start: this.words.length, cells: [] });
  }

  beginCell(span: number): void {
    const { cells } = this.#rows.at(-1) as OpenRow;
    const start = this.words.length;
    const before = cells.at(-1);
    if (before) before.end = start;
    cells.push({ column: before ? before.column + before.span : 0, span, start, end: start });
  }

  /** Puts the row's cells on one line, for its table to change when all rows are known. */
  endRow(): void {
    const row = this.#rows.pop() as OpenRow;
    const last = row.cells.at(-1);
    if (!row.markup.isFluid) this.#paddingPx = 0;
    if (!last || this.words.length === row.start) return;
    last.end = this.words.length;
    this.#tables.add(row, this.#rows.length);
    const filled = row.cells.filter(({ start, end }) => start < end);
    if (filled.length < 2 || row.markup.isFluid) return;
    for (const { start } of filled)
      (this.words[start] as Word).gap = start === row.start ? row.gap : Gap.cell;
    this.#gap = Gap.line;
    this.#hasSpacer = false;
  }

  /** Lays out the tables and returns the text. Call it once. */
  finish(): string {
    const { words } = this;
    leaveOutRepeats(words);
    this.#tables.layOut(words);
    let text = "";
    let last: Word | undefined;
    for (const word of words) {
      if (word.role === "left out") continue;
      text += (last ? between(last, word) : word.indent) + word.markers;
      text += word.opening + word.text + word.closing;
      last = word;
    }
    return text;
  }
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
