import { inSlices } from "../../encoding/text";
import type { Holed } from "../holes";

/** What stands between two words. Of two gaps that meet, the wider one counts. */
export const Gap = {
  none: 0,
  /** A blank only between two digits. */
  digits: 1,
  /** A blank only before a letter or digit. */
  word: 2,
  /** A blank, but not before a full stop or after an opening bracket. */
  soft: 3,
  blank: 4,
  /** A blank, or two where one would make "2" and "100" read as 2 100. */
  cell: 5,
  line: 6,
  emptyLine: 7,
} as const;
export type Gap = (typeof Gap)[keyof typeof Gap];

/** Running text with its blanks collapsed, and what stood at its edges. */
export interface TextRun {
  readonly text: string;
  readonly before: Gap;
  readonly after: Gap;
  /** Whether it is only blanks that take up room, as in a spacer's `&nbsp;`. */
  readonly isSpacer: boolean;
}

/** How the words of an element are marked: ~~struck~~, “quoted”, m^2 or 10_2. */
export type Wrap = "struck" | "quoted" | "raised" | "lowered";

export interface RowStart {
  readonly kind: "row";
  /** The same number for all rows of one `<table>`. */
  readonly table: number;
  /** Whether the markup says that its cells are headings. */
  readonly isHeader: boolean;
  /** Whether its cells are blocks that a phone stacks. They share a line only if they are data. */
  readonly isFluid: boolean;
}

/** One thing for the writer to do. In `Holed` text, entities are not decoded yet. */
export type Instruction =
  | { readonly kind: "run"; readonly run: TextRun }
  | { readonly kind: "text" | "alt"; readonly parts: Holed }
  | {
      readonly kind: "lines";
      readonly parts: Holed;
      readonly keepsBlanks: boolean;
      readonly hasEntities: boolean;
    }
  | { readonly kind: "gap"; readonly gap: Gap; readonly padding: number }
  | { readonly kind: "indent"; readonly first: string; readonly rest: string }
  // A "mark" notes where the words of a link or a wrap begin.
  | { readonly kind: "break" | "mark" | "outdent" | "end-row" }
  | RowStart
  | { readonly kind: "cell"; readonly span: number }
  | { readonly kind: "link"; readonly href: Holed; readonly hasImage: boolean }
  | { readonly kind: "wrap"; readonly wrap: Wrap };

const HTML_BLANKS = /[\t\n\f\r ]{2,}|[\t\n\f\r]/g;
const NEEDS_COLLAPSING = /[\t\n\f\r]| {2}/;
const NOT_BLANK = /[^\t\n\f\r ]/g;
// What designers pad a preheader with, besides blanks.
const INVISIBLE = new Set([0xad, 0x34f, 0x200b, 0x200c, 0x200d, 0x2060, 0x2800]);

function isFiller(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  if (code === 0x20) return true;
  return (code <= 0x20 || code >= 0xa0) && (INVISIBLE.has(code) || /\s/.test(text.charAt(at)));
}

/** Collapses blanks as a browser does, and takes the filler off both ends. */
export function textRunOf(characters: string): TextRun {
  const all = collapseBlanks(characters);
  let start = 0;
  let end = all.length;
  while (start < end && isFiller(all, start)) start++;
  if (start === end) {
    const gap = /\s/.test(all) ? Gap.blank : Gap.none;
    return { text: "", before: gap, after: gap, isSpacer: all.includes("\xa0") };
  }
  while (isFiller(all, end - 1)) end--;
  // A joiner with no blank beside it belongs to its word.
  if (start > 0 && !/\s/.test(all.slice(0, start))) start = 0;
  if (end < all.length && !/\s/.test(all.slice(end))) end = all.length;
  return {
    text: all.slice(start, end),
    before: start > 0 ? Gap.blank : Gap.none,
    after: end < all.length ? Gap.blank : Gap.none,
    isSpacer: false,
  };
}

export function collapseBlanks(text: string): string {
  if (!NEEDS_COLLAPSING.test(text)) return text;
  return inSlices(text, NOT_BLANK, (slice) => slice.replace(HTML_BLANKS, " "));
}
