import { joinPieces, type TextPiece } from "../encoding/text-pieces";
import { languageOf } from "./language";
import { scanHtml } from "./scanner";
import { IN_TEXT, type HtmlListener, type Span } from "./tokens";

// Two things in HTML would show as broken characters: a NUL, which mail cannot carry, and a <meta>
// that names another charset than the UTF-8 in which the HTML is sent.

const OTHER_CHARSET = /charset\s*=[\s"']*(?!utf-?8)\w/i;
const CHARSET_IN_TYPE = /^(\s*(?:[\w-]+\/[\w+-]+[\s;]+)?charset\s*=[\s"']*)[\w.:-]+/i;
const IGNORE: HtmlListener = { span: () => undefined };

/** The HTML without its NULs, and with UTF-8 as the charset that it declares. */
export function correctHtml(html: string): string {
  const text = html.includes("\0") ? dropNuls(html) : html;
  return OTHER_CHARSET.test(text) ? declareUtf8(text) : text;
}

/**
 * The same for the values in merged HTML, whose fixed pieces were corrected when they were compiled.
 * Only the whole HTML shows where a value stands, and so whether its NUL can be dropped.
 */
export function correctPieces(pieces: readonly TextPiece[]): readonly TextPiece[] {
  const mayNeedIt = (piece: TextPiece): boolean =>
    typeof piece === "string" &&
    (piece.includes("\0") || (piece.includes("<") && OTHER_CHARSET.test(piece)));
  return pieces.some(mayNeedIt) ? [correctHtml(joinPieces(pieces))] : pieces;
}

/**
 * Drops the NULs in text, as browsers do. Those in markup stay and become U+FFFD, again as in
 * browsers, because `java\0script:` and `<\0a>` must not become a script and a tag after they were
 * checked.
 */
function dropNuls(given: string): string {
  // React 18 pads a chunk with NULs where the next character does not fit, also inside a tag. That
  // character is never ASCII, so it cannot complete any markup.
  const html = given.replace(/(?<!\0)\0+(?=[^\0-\x7f])/g, "");
  const edits = new Edits(html);
  const drop = (start: number, end: number): void =>
    edits.change(start, end, (text) => text.replace(/(?<![<\0])\0+/g, ""));
  scanHtml(IN_TEXT, html, {
    text: drop,
    span: ({ state, start, end }) => {
      if (state.quote !== "" && languageOf(state) === "text") drop(start, end);
    },
    listenerInside: () => IGNORE,
  });
  return edits.result;
}

function declareUtf8(html: string): string {
  const edits = new Edits(html);
  const span = ({ state: { tag, attr }, start, end, closed }: Span): void => {
    if (tag !== "meta" || !closed) return;
    if (attr === "charset") edits.change(start, end, () => "utf-8");
    if (attr === "content")
      edits.change(start, end, (type) => type.replace(CHARSET_IN_TYPE, "$1utf-8"));
  };
  scanHtml(IN_TEXT, html, { span });
  return edits.result;
}

/** Changes ranges of a text, from its start to its end. */
class Edits {
  readonly #source: string;
  #done = "";
  #at = 0;

  constructor(source: string) {
    this.#source = source;
  }

  change(start: number, end: number, convert: (text: string) => string): void {
    const text = this.#source.slice(start, end);
    const converted = convert(text);
    if (converted === text) return;
    this.#done += this.#source.slice(this.#at, start) + converted;
    this.#at = end;
  }

  get result(): string {
    return this.#done + this.#source.slice(this.#at);
  }
}
