import { inSlices, WHOLE_CHARACTER } from "../../encoding/text";
import { FixedText, type TextPiece } from "../../encoding/text-pieces";
import type { SafeHtml } from "../render/data-access";
import { escapeHtml } from "../escape/markup";

const BREAK = new FixedText("<br>\n");
const LINE_END = /\r\n?|\n/g;
const MAX_PIECES = 100;

/** What the `lines` helper gives: text that has a `<br>` at each line end where it is HTML. */
export class Lines implements SafeHtml {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  toString(): string {
    return this.#text;
  }

  toHTML(): string {
    return inSlices(this.#text, WHOLE_CHARACTER, (slice) =>
      escapeHtml(slice).replace(LINE_END, BREAK.text),
    );
  }

  /**
   * Adds the HTML to `pieces`, and returns about how many characters that was. A few lines go in as
   * separate values with fixed breaks between them, so that no value holds markup.
   */
  addTo(pieces: TextPiece[]): number {
    const lines = this.#text.split(LINE_END, MAX_PIECES);
    const escaped = lines.length < MAX_PIECES ? lines.map(escapeHtml) : [this.toHTML()];
    let length = 0;
    for (const [index, html] of escaped.entries()) {
      if (index > 0) pieces.push(BREAK);
      pieces.push(html);
      length += html.length + BREAK.text.length;
    }
    return length;
  }
}
