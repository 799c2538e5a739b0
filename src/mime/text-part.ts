import { Base64Encoder } from "../encoding/base64";
import { isUtf8Label } from "../encoding/charsets/charsets";
import { encodeWhole } from "../encoding/encoder";
import { canonicalText } from "../encoding/text";
import { encodePieces, joinPieces, type TextPiece } from "../encoding/text-pieces";
import { describeValue } from "../base/sanitize";
import { withCalendarMethod } from "../content/calendar";
import type { TransferEncoding } from "../content/file-input";
import { contentTypeField, parseMediaType } from "../content/media-type";
import type { Leaf } from "./leaf";

/** The type and encoding of a body, with the headers that say so. */
interface TextFormat {
  readonly type: string;
  readonly encoding: "quoted-printable" | "base64";
  readonly headers: string;
}

/** Throws unless the type is one for UTF-8 text. A calendar's type takes its method from `text`. */
export function textFormat(
  contentType: unknown,
  wanted: TransferEncoding = "auto",
  text = "",
): TextFormat {
  const { type, parameters } = withCalendarMethod(parseMediaType(contentType), text);
  if (/^(?:multipart|message)\//.test(type) || !isUtf8Label(parameters.charset ?? "utf-8")) {
    throw new Error(
      `A string is written as UTF-8 text, so it cannot be ${describeValue(contentType)}. Pass bytes.`,
    );
  }
  const encoding = wanted === "auto" ? "quoted-printable" : wanted;
  const typeField = contentTypeField({ type, parameters: { charset: "utf-8", ...parameters } });
  return { type, encoding, headers: `${typeField}Content-Transfer-Encoding: ${encoding}\r\n` };
}

export const PLAIN_TEXT = textFormat("text/plain");
export const HTML = textFormat("text/html");

/** A body of text. It is encoded on first use, once. */
export class TextPart {
  readonly kind = "text";
  readonly format: TextFormat;
  readonly pieces: readonly TextPiece[];
  #leaf: Leaf | undefined;

  constructor(format: TextFormat, pieces: readonly TextPiece[]) {
    this.format = format;
    this.pieces = pieces;
  }

  get type(): string {
    return this.format.type;
  }

  get text(): string {
    return joinPieces(this.pieces);
  }

  get leaf(): Leaf {
    if (this.#leaf) return this.#leaf;
    const { type, headers, encoding } = this.format;
    const body =
      encoding === "base64"
        ? encodeWhole(new Base64Encoder(), Buffer.from(canonicalText(this.text)))
        : encodePieces(this.pieces);
    this.#leaf = { type, headers, encoding, body };
    return this.#leaf;
  }
}
