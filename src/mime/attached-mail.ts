// A client shows an attached mail only if its type is message/rfc822, and RFC 2046 §5.2.1 forbids
// encoding that type. So the parts inside the mail are encoded in its place, as a relay does for a
// server that takes only 7 bits. The strings here hold bytes, one in each character.
import { isUtf8 } from "node:buffer";
import { Address } from "../address/address";
import { addressField } from "../address/mailboxes";
import { structuredField } from "../content/media-type";
import { readAll, sizeOf, type Segment, type Stored } from "../content/segments";
import { Base64Encoder } from "../encoding/base64";
import { decodeWords, libmime } from "../encoding/decode-words";
import { Base64Decoder, QuotedPrintableDecoder } from "../encoding/decoders";
import { encodeWhole, type Encoder } from "../encoding/encoder";
import { listField, textField } from "../encoding/header-field";
import { parameter } from "../encoding/parameters";
import { QuotedPrintableEncoder } from "../encoding/quoted-printable";
import { inSlices, singleLine, WHOLE_CHARACTER } from "../encoding/text";
import { messageOf } from "../errors";
import { splitFields, type Field } from "./split-fields";
import { fitsSevenBit, isSevenBit } from "./transfer";

const MAX_BYTES = 40_000_000;
const MAX_HEAD_BYTES = 1_000_000;
const MAX_DEPTH = 20;
const MAX_PARTS = 5_000;
const ENCODING_FIELD = "content-transfer-encoding";
const BINARY_LABEL = /^content-transfer-encoding:\s{0,80}binary/im;
const NAME_WITH_BLANKS = /^([!-9;-~]+)[ \t]+:/gm;
const MBOX_LINE = /^From .*\r\n/;
const COMMENT = /\([^()]*\)/g;
const DATE_OR_ID_FIELD = /^(?:date|in-reply-to|references)$/;
const ADDRESS_FIELD = /^(?:resent-)?(?:from|sender|reply-to|to|cc|bcc)$/;

/**
 * The mail in 7 bits with CRLF line ends. It reads the same, and if it was in that form already, it
 * has the same bytes. If the mail has no such form, `obstacle` says why.
 */
export async function asSevenBitMail(
  mail: Buffer | Stored,
): Promise<{ body: Buffer | Stored } | { obstacle: string }> {
  if (await fitsSevenBit(mail)) return { body: mail };
  if (sizeOf(mail) > MAX_BYTES) return { obstacle: "it is larger than 40 MB" };
  const raw = (await readAll([mail])).toString("latin1").replace(/^\xef\xbb\xbf/, "");
  try {
    // If the line ends are all that is wrong, the mail need not be understood, and may be damaged.
    const lines = Buffer.from(withCrlf(raw), "latin1");
    if (isSevenBit(lines) && !BINARY_LABEL.test(raw)) return { body: lines };
    return {
      body: Buffer.from(new Converter({ forSigning: false }).entity(raw, "mail", []), "latin1"),
    };
  } catch (error) {
    return { obstacle: messageOf(error) };
  }
}

/**
 * The mail in 7 bits, and without what servers rewrite: "From " at the start of a line, the label
 * 8bit, and blanks before a header's colon. Undefined if that cannot be done.
 */
export async function asSignableMail(mail: Segment): Promise<Buffer | undefined> {
  if (sizeOf(mail) > MAX_BYTES) return undefined;
  const raw = (await readAll([mail])).toString("latin1");
  try {
    return Buffer.from(new Converter({ forSigning: true }).entity(raw, "mail", []), "latin1");
  } catch {
    return undefined;
  }
}

/** What an entity is. A part of a digest is a mail unless it says otherwise. */
type Kind = "mail" | "part" | "digest part";

class Converter {
  readonly #forSigning: boolean;
  #parts = 0;
  #headBytes = 0;

  constructor({ forSigning }: { forSigning: boolean }) {
    this.#forSigning = forSigning;
  }

  /** Converts a mail, or one of its parts. `boundaries` are those of the multiparts around it. */
  entity(raw: string, kind: Kind, boundaries: readonly string[], depth = 0): string {
    this.#parts++;
    if (depth > MAX_DEPTH || this.#parts > MAX_PARTS) throw new Error("it has too many parts");
    const { fields, body } = this.#split(raw, kind);
    const { value, params } = libmime().parseHeaderValue(valueIn(fields, "content-type"));
    const type = value.toLowerCase() || (kind === "digest part" ? "message/rfc822" : "text/plain");
    const encoding = encodingIn(fields);
    const isEncoded = encoding === "base64" || encoding === "quoted-printable";
    const unencoded = (text: string): string =>
      `${headOf(fields, isEncoded ? encoding : "7bit")}\r\n${text}`;

    if (type === "message/rfc822" && !isEncoded)
      return unencoded(this.entity(body, "mail", boundaries, depth + 1));
    if (type.startsWith("multipart/") && type !== "multipart/signed" && params.boundary)
      return unencoded(this.#multipart(body, type, [params.boundary, ...boundaries], depth));

    // In a picture or in UTF-16, an LF is content and ends no line.
    const isText = /^(?:text|multipart|message)\//.test(type) && !body.includes("\0");
    const lines = isText || encoding !== "binary" ? withCrlf(body) : body;
    if (this.#fits(lines)) return unencoded(lines);
    if (type === "multipart/signed") throw new Error("encoding it would break its signature");

    // A reader may ignore the encoding of a mail that does not say that it is MIME.
    if (kind === "mail" && !valueIn(fields, "mime-version"))
      fields.push({ name: "mime-version", text: "MIME-Version: 1.0\r\n" });
    const content = decode(Buffer.from(isText || isEncoded ? lines : body, "latin1"), encoding);
    const encoded = this.#encode(content, isText && type.startsWith("text/"), boundaries);
    return `${headOf(fields, encoded.encoding)}\r\n${encoded.text}`;
  }

  /** Whether a body may go as it is. */
  #fits(text: string): boolean {
    return fits(text) && !(this.#forSigning && /^From /m.test(text));
  }

  #multipart(body: string, type: string, boundaries: readonly string[], depth: number): string {
    const [boundary = ""] = boundaries;
    const escaped = boundary.slice(0, 200).replace(/[^\w ]/g, "\\$&");
    const delimiter = new RegExp(`((?:^|\\r?\\n)--${escaped}(?:--)?[ \\t]{0,700})(?=\\r?\\n|$)`);
    const pieces = body.split(delimiter, 2 * MAX_PARTS + 2);
    if (pieces.length > 2 * MAX_PARTS + 1) throw new Error("it has too many parts");
    const kind = type === "multipart/digest" ? "digest part" : "part";
    let isInPart = false;
    const converted = pieces.map((piece, index) => {
      const isDelimiter = index % 2 === 1;
      if (isDelimiter) isInPart = piece.trim() === `--${boundary}`.trim();
      else if (isInPart && piece !== "")
        return `\r\n${this.entity(piece.replace(/^\r?\n/, ""), kind, boundaries, depth + 1)}`;
      const lines = withCrlf(piece);
      if (this.#fits(lines)) return lines;
      if (isDelimiter || pieces.length === 1) throw new Error("its parts are damaged");
      // No client shows what stands before the first part or after the last.
      return "";
    });
    return converted.join("");
  }

  #encode(
    content: Buffer,
    isText: boolean,
    boundaries: readonly string[],
  ): { encoding: string; text: string } {
    if (isText) {
      const text = encodeWhole(new QuotedPrintableEncoder(), content).toString("latin1");
      // A soft line break could move a boundary to the start of a line, where it begins a new part.
      const hasBoundary = boundaries.some((boundary) => text.includes(`--${boundary}`));
      if (!hasBoundary && this.#fits(text)) return { encoding: "quoted-printable", text };
    }
    return {
      encoding: "base64",
      text: encodeWhole(new Base64Encoder(), content).toString("latin1"),
    };
  }

  #split(raw: string, kind: Kind): { fields: Field[]; body: string } {
    const emptyLine = /(?<=^|\n)\r?\n/.exec(raw);
    const end = emptyLine?.index ?? raw.length;
    this.#headBytes += end;
    if (this.#headBytes > MAX_HEAD_BYTES) throw new Error("its headers are larger than 1 MB");
    let head = withCrlf(raw.slice(0, end));
    if (this.#forSigning) head = head.replace(NAME_WITH_BLANKS, "$1:");
    if (this.#forSigning && kind === "mail") head = head.replace(MBOX_LINE, "");
    if (/\r(?!\n)/.test(head)) throw new Error("its headers are damaged");
    return {
      fields: head === "" ? [] : splitFields(head.endsWith("\n") ? head : `${head}\r\n`),
      body: raw.slice(end + (emptyLine?.[0].length ?? 0)),
    };
  }
}

function encodingIn(fields: readonly Field[]): string {
  return valueIn(fields, ENCODING_FIELD).replace(COMMENT, "").trim().toLowerCase();
}

function valueIn(fields: readonly Field[], name: string): string {
  return valueOf(fields.find((field) => field.name === name)?.text ?? "");
}

function valueOf(field: string): string {
  return field
    .slice(field.indexOf(":") + 1)
    .replaceAll("\r\n", "")
    .trim();
}

function decode(bytes: Buffer, encoding: string): Buffer {
  let decoder: Encoder | undefined;
  if (encoding === "base64") decoder = new Base64Decoder();
  if (encoding === "quoted-printable") decoder = new QuotedPrintableDecoder();
  return decoder ? encodeWhole(decoder, bytes) : bytes;
}

/** The header fields in 7 bits, saying that the body is in this encoding. */
function headOf(fields: readonly Field[], encoding: string): string {
  const write = (list: readonly Field[]): string => list.map(asSevenBitField).join("");
  const stated = encodingIn(fields);
  // A body of 7 bits may also be in an encoding that we do not know, such as x-uuencode.
  const isRight = encoding === "7bit" ? !/^(?:8bit|binary)$/.test(stated) : stated === encoding;
  if (isRight) return write(fields);
  const others = fields.filter(({ name }) => name !== ENCODING_FIELD);
  return `${write(others)}Content-Transfer-Encoding: ${encoding}\r\n`;
}

function asSevenBitField({ name, text }: Field): string {
  if (fits(text)) return text;
  const bytes = Buffer.from(valueOf(text), "latin1");
  const written = text.slice(0, text.indexOf(":")).trim();
  if (!/^[!-~]{1,70}$/.test(written)) throw new Error("its headers are damaged");
  if (!isUtf8(bytes)) throw new Error(`the charset of its ${written} header is not known`);
  const field = writeField(name, written, singleLine(bytes.toString()));
  if (!field || !isSevenBit(Buffer.from(field)))
    throw new Error(`its ${written} header has an address that is damaged or not ASCII`);
  return field;
}

function writeField(name: string, written: string, value: string): string | undefined {
  if (name === "content-type" || name === "content-disposition") {
    const { value: first, params } = libmime().parseHeaderValue(value);
    const items = Object.entries(params).flatMap(([key, text]) => parameter(key, text));
    return structuredField(written, [first, ...items]);
  }
  // Readers decode no words in a date or an id, so these only lose their comments.
  if (DATE_OR_ID_FIELD.test(name))
    return listField(written, value.replace(COMMENT, " ").match(/[^\s>]+>?/g) ?? []);
  if (!ADDRESS_FIELD.test(name)) return textField(written, decodeWords(value));
  try {
    return addressField(written, Address.parseList(value));
  } catch {
    return undefined;
  }
}

function withCrlf(text: string): string {
  return inSlices(text, WHOLE_CHARACTER, (slice) => slice.replace(/\r?\n/g, "\r\n"));
}

function fits(text: string): boolean {
  return isSevenBit(Buffer.from(text, "latin1"));
}
