import { encodeQuotedPrintable } from "./quoted-printable";

const SOFT_BREAK = "=\r\n";
// Below this, encoding a piece again costs less than the soft breaks around it are worth.
const WORTH_KEEPING = 48;
const NEEDS_NO_ENCODING = /^[ -<>-~]{0,74}[!-<>-~]$/;

/** Text that many mails share, such as a template's markup. It is encoded once. */
export class FixedText {
  readonly text: string;
  readonly byteLength: number;
  #encoded: string | undefined;

  constructor(text: string) {
    this.text = text;
    this.byteLength = Buffer.byteLength(text);
  }

  get quotedPrintable(): string {
    return (this.#encoded ??= encodeQuotedPrintable(this.text));
  }
}

export type TextPiece = string | FixedText;

export function joinPieces(pieces: readonly TextPiece[]): string {
  let text = "";
  for (const piece of pieces) text += typeof piece === "string" ? piece : piece.text;
  return text;
}

export function byteLengthOf(pieces: readonly TextPiece[]): number {
  let length = 0;
  for (const piece of pieces) {
    length += typeof piece === "string" ? Buffer.byteLength(piece) : piece.byteLength;
  }
  return length;
}

/** The pieces in quoted-printable. Each run starts a line, so runs join at a soft break. */
export function encodePieces(pieces: readonly TextPiece[]): string {
  let out = "";
  let previous = "\n";
  let run = "";
  const append = (text: string, encoded: string): void => {
    const last = previous[previous.length - 1];
    // A CRLF split between two pieces is one line break.
    if (last === "\r" && text[0] === "\n") out += encoded.slice(2);
    else out += last === "\n" || last === "\r" ? encoded : SOFT_BREAK + encoded;
    previous = text;
  };
  const endRun = (): void => {
    if (run !== "") append(run, NEEDS_NO_ENCODING.test(run) ? run : encodeQuotedPrintable(run));
    run = "";
  };
  for (const piece of pieces) {
    if (typeof piece === "string") run += piece;
    else if (piece.text.length < WORTH_KEEPING) run += piece.text;
    else {
      endRun();
      append(piece.text, piece.quotedPrintable);
    }
  }
  endRun();
  return out;
}
