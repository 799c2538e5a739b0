import { LF } from "../../encoding/ascii";

const DOT = 0x2e;
const DOT_LINE = Buffer.from("\n.");
const END = Buffer.from(".\r\n");
const LINE_AND_END = Buffer.from("\r\n.\r\n");

/** Doubles the dot that begins a line (RFC 5321 §4.5.2), wherever the chunks split. */
export class DotStuffer {
  #isAtLineStart = true;

  /** Most chunks have no line that begins with a dot, and are returned without a copy. */
  stuff(chunk: Buffer): Buffer {
    if (chunk.length === 0) return chunk;
    const dots = this.#isAtLineStart && chunk[0] === DOT ? [0] : [];
    for (let at = chunk.indexOf(DOT_LINE); at >= 0; at = chunk.indexOf(DOT_LINE, at + 2))
      dots.push(at + 1);
    this.#isAtLineStart = chunk[chunk.length - 1] === LF;
    if (dots.length === 0) return chunk;
    const stuffed = Buffer.allocUnsafe(chunk.length + dots.length);
    let from = 0;
    let to = 0;
    for (const dot of dots) {
      to += chunk.copy(stuffed, to, from, dot + 1);
      // The next piece begins at the same dot, so the dot is copied twice.
      from = dot;
    }
    chunk.copy(stuffed, to, from);
    return stuffed;
  }

  /** The line with one dot that ends the data, after a line end if the mail lacks its last. */
  end(): Buffer {
    return this.#isAtLineStart ? END : LINE_AND_END;
  }
}
