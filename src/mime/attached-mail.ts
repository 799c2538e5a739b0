// A client shows an attached mail only if its type is message/rfc822, and RFC 2046 §5.2.1 forbids
// encoding that type. So the parts inside the mail are encoded in its place, as a relay does for a
// server that takes only 7 bits. The strings here hold bytes, one in each character.
import { isUtf8 } from "node:buffer";
import { Address } from "../address/address";
import { addressField } from "../address/mailboxes";
import { structuredField } from "../content/media-type";
import { readAll, sizeOf, type Stored } from "../content/segments";
import { Base64Encoder } from "../encoding/base64";
import { decodeWords, libmime } from "../encoding/decode-words";
import { Base64Decoder, QuotedPrintableDecoder } from "../encoding/decoders";
import { encodeWhole, type Encoder } from "../encoding/encoder";
import { textField } from "../encoding/header-field";
import { parameter } from "../encoding/parameters";
import { QuotedPrintableEncoder } from "../encoding/quoted-printable";
import { inSlices, singleLine, WHOLE_CHARACTER } from "../encoding/text";
import { messageOf } from "../errors";
import { splitFields } from "./split-fields";
import { fitsSevenBit, isSevenBit } from "./transfer";

type Field = ReturnType<typeof splitFields>[number];

const MAX_BYTES = 40_000_000;
const MAX_HEAD_BYTES = 1_000_000;
const MAX_DEPTH = 20;
const MAX_PARTS = 5_000;
const ENCODING_FIELD = "content-transfer-encoding";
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
    return { body: Buffer.from(new Converter().entity(raw, "text/plain", 0), "latin1") };
  } catch (error) {
    return { obstacle: messageOf(error) };
  }
}

class Converter {
  #parts = 0;

  /** Converts a mail, or one of its parts. */
  entity(raw: string, defaultType: string, depth: number): string {
    this.#parts++;
    if (depth > MAX_DEPTH || this.#parts > MAX_PARTS) throw new Error("it has too many parts");
    const { fields, body } = splitEntity(raw);
    const { value, params } = libmime().parseHeaderValue(valueIn(fields, "content-type"));
    const type = value.toLowerCase() || defaultType;
    const encoding = valueIn(fields, ENCODING_FIELD).toLowerCase();
    const isEncoded = encoding === "base64" || encoding === "quoted-printable";

    // In a binary part, an LF is content and ends no line.
    const isBinary = encoding === "binary" && !/^(?:text|multipart|message)\//.test(type);
    let converted: string;
    if (type === "multipart/signed") {
      converted = withCrlf(body);
      if (!fits(converted)) throw new Error("encoding it would break its signature");
    } else if (type.startsWith("multipart/") && params.boundary) {
      converted = this.#multipart(body, type, params.boundary, depth);
    } else if (type === "message/rfc822" && !isEncoded) {
      converted = this.entity(body, "text/plain", depth + 1);
    } else {
      converted = isBinary ? body : withCrlf(body);
    }
    if (fits(converted)) return `${headOf(fields, isEncoded ? encoding : "7bit")}\r\n${converted}`;

    const content = decode(Buffer.from(converted, "latin1"), encoding);
    const isText = type.startsWith("text/");
    const encoder = isText ? new QuotedPrintableEncoder() : new Base64Encoder();
    const head = headOf(fields, isText ? "quoted-printable" : "base64");
    return `${head}\r\n${encodeWhole(encoder, content).toString("latin1")}`;
  }

  #multipart(body: string, type: string, boundary: string, depth: number): string {
    const escaped = boundary.slice(0, 200).replace(/[^\w ]/g, "\\$&");
    const delimiter = new RegExp(`((?:^|\\r?\\n)--${escaped}(?:--)?[ \\t]{0,900})(?=\\r?\\n|$)`);
    const pieces = body.split(delimiter, 2 * MAX_PARTS + 2);
    if (pieces.length === 1) throw new Error("its parts are damaged");
    const childType = type === "multipart/digest" ? "message/rfc822" : "text/plain";
    let isInPart = false;
    const converted = pieces.map((piece, index) => {
      const isDelimiter = index % 2 === 1;
      if (isDelimiter) isInPart = piece.trim() === `--${boundary}`.trim();
      if (isDelimiter) return withCrlf(piece);
      if (isInPart) return `\r\n${this.entity(piece.replace(/^\r?\n/, ""), childType, depth + 1)}`;
      // No client shows what stands before the first part or after the last.
      return fits(withCrlf(piece)) ? withCrlf(piece) : "";
    });
    if (pieces.length > 2 * MAX_PARTS + 1) throw new Error("it has too many parts");
    const whole = converted.join("");
    if (!fits(whole)) throw new Error("its parts are damaged");
    return whole;
  }
}

function splitEntity(raw: string): { fields: Field[]; body: string } {
  const emptyLine = /(?<=^|\n)\r?\n/.exec(raw);
  const end = emptyLine?.index ?? raw.length;
  if (end > MAX_HEAD_BYTES) throw new Error("its headers are larger than 1 MB");
  const head = withCrlf(raw.slice(0, end));
  return {
    fields: head === "" ? [] : splitFields(head.endsWith("\n") ? head : `${head}\r\n`),
    body: raw.slice(end + (emptyLine?.[0].length ?? 0)),
  };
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
  const stated = valueIn(fields, ENCODING_FIELD).toLowerCase();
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
