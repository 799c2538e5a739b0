import { QpTextWriter, type QpText } from "./quoted-printable-text";

let nextId = 1;

/** Text that many mails share, such as a template's markup. It is encoded once. */
export class FixedText {
  /** Tells it from other fixed texts, for a hash. */
  readonly id = nextId++;
  readonly text: string;
  readonly length: number;
  readonly byteLength: number;
  #encoded: QpText | undefined;

  constructor(text: string) {
    this.text = text;
    this.length = text.length;
    this.byteLength = Buffer.byteLength(text);
  }

  get encoded(): QpText {
    return (this.#encoded ??= QpTextWriter.prepare(this.text));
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

/** The pieces as one text in quoted-printable. Only what is not fixed is encoded now. */
export function encodePieces(pieces: readonly TextPiece[]): Buffer {
  const writer = new QpTextWriter();
  for (const piece of pieces) {
    if (typeof piece === "string") writer.write(piece);
    else writer.append(piece.encoded);
  }
  // More than one piece means a merged template, whose bytes are needed for only one mail.
  return writer.end(pieces.length > 1);
}
