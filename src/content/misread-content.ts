import { isAscii, isUtf8 } from "node:buffer";
import { hintOf, type Explanation } from "../base/explanation";
import { isTextType, typeByFirstBytes } from "./media-type";

// A binary file that was turned into a string on its way here would be sent without an error, but
// the recipient could not open it. This file detects the usual ways in which that happens.

// A parameter may hold a comma, as in MediaRecorder's `;codecs=vp8,opus;base64,`.
const DATA_URL =
  /^\s{0,9}data:([\w.+-]+\/[\w.+-]+)?(?:(?:;[^;\n]*)*?(; ?base64),|(?:;[^;,\n]*)*,)/i;
const SAMPLE_LENGTH = 300;
// What is left of each signature once it has been read as Latin-1 or UTF-8.
const SIGNATURE_AS_TEXT = /^(?:%PDF-|GIF8[79]a|RIFF.{4}WEBP|PK\x03\x04)/s;
const CHANGED_SIGNATURE = /^(?:[\x89\ufffd]PNG\r\n|\xff\xd8\xff|\ufffd{3})/;
// Real text may hold a control character, but not together with a character that only comes from
// decoding binary bytes.
const CONTROL = /[\0-\x08\x0e-\x1a]/;
const MISREAD_BYTE = /[\x80-\x9f\ufffd]/;
// The signatures that typeByFirstBytes lacks: gzip, old Office formats, TIFF, MP3, MP4 and HEIC.
const OTHER_SIGNATURES =
  /^(?:\x1f\x8b\x08|\xd0\xcf\x11\xe0|II\*\0|MM\0\*|ID3[\x02-\x04]|\0\0\0.ftyp)/s;
// What may stand before base64 or hex: a JSON quote, the end of a data: URL's head, or PostgreSQL's
// "\x".
const BEFORE_DIGITS = /^\s*["']?(?:[\w/.+;-]{0,100}base64,|\\x)?/;

// The types that no text can be. Playlists (m3u and pls) have audio types but are text, and
// TypeScript shares its ending with the video type mp2t.
const BINARY_TYPE =
  /^(?:image|audio|video|font)\/(?!.*(?:mpegurl|scpls|mp2t))|pdf|zip|officedocument|opendocument/;
// Apps also export CSV and HTML under these types, so only a signature shows a binary file.
const OLD_OFFICE_TYPE = /msword|ms-excel|ms-powerpoint/;

/** What the content is in place of the file, and what to do. */
interface Misreading {
  readonly what: string;
  readonly hint: string;
}

interface Finding extends Misreading {
  /** Whether a file of this type cannot have such content. */
  readonly isCertain: boolean;
}

const DATA_URL_AS_BYTES: Misreading = {
  what: "the text of a data: URL",
  hint: "Pass that URL as a string.",
};
const READ_AS_TEXT: Misreading = {
  what: "a binary file read as text",
  hint: 'Pass its bytes: leave out toString() or the encoding, or use Buffer.from(text, "latin1").',
};

/** Strings that apps pass by mistake in place of a file's bytes. */
const PLACEHOLDERS: readonly (Misreading & { readonly pattern: RegExp })[] = [
  {
    // JSON.stringify(buffer), or String(uint8Array)
    pattern: /^(?:\{"type":"Buffer","data":\[|\[)?(?:\d{1,3},){12}/,
    what: "a list of numbers",
    hint: "Pass a Buffer of them.",
  },
  {
    // String(blob)
    pattern: /^\[object \w+\]$/,
    what: "an object that was turned into a string",
    hint: "Pass the bytes themselves.",
  },
  {
    pattern: /^https?:\/\/\S+$/,
    what: "a URL, and nothing is fetched",
    hint: "Fetch it, and pass the bytes.",
  },
  {
    // "./files/a.pdf", or "C:\files\a.pdf"
    pattern: /^(?:\.{0,2}\/|[a-z]:\\)[^\n]*\.\w{2,5}$/i,
    what: "a path",
    hint: 'Give it as "path", not as "content".',
  },
];

/**
 * The bytes and type of a `data:` URL. Undefined for other text, and for a text file that holds
 * such a URL.
 */
export function decodeDataUrl(
  text: string,
  fileType: string,
): { bytes: Buffer; type: string | undefined } | undefined {
  const [head, type, base64] = DATA_URL.exec(text.slice(0, SAMPLE_LENGTH)) ?? [];
  if (!head || (!type && !base64)) return undefined;
  const isOtherKind =
    /^(?:image|audio|video|font)\/|^application\/pdf$/i.test(type ?? "") && type !== fileType;
  if (isTextType(fileType) && isOtherKind) return undefined;
  const body = Buffer.from(text.slice(head.length))
    .toString("latin1")
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  if (base64 && /[^\w+/=\s-]/.test(body)) {
    // A text, such as a log, may begin with a URL and then go on.
    if (isTextType(fileType)) return undefined;
    throw new Error("it is a data: URL whose base64 is damaged. Pass the file's bytes.");
  }
  return { bytes: Buffer.from(body, base64 ? "base64" : "latin1"), type: type?.toLowerCase() };
}

/**
 * Checks that content which begins with these bytes is a file, and not a binary file's text. It
 * throws if a file of this type could not open, and returns a warning if that is only likely.
 */
export function checkForMisreading(
  start: Buffer,
  fileType: string,
  wasUtf8Text: boolean,
): Explanation | undefined {
  const found = isTextType(fileType) ? undefined : detectMisreading(start, fileType, wasUtf8Text);
  if (!found) return undefined;
  const { what, hint, isCertain } = found;
  if (isCertain) throw new Error(`it is ${what}, so it would not open. ${hint}`);
  return { reason: `it looks like ${what}, so it may not open.`, hint: hintOf(hint) };
}

function detectMisreading(
  start: Buffer,
  fileType: string,
  wasUtf8Text: boolean,
): Finding | undefined {
  const text = start.toString("utf8", 0, SAMPLE_LENGTH);
  const isBinary = BINARY_TYPE.test(fileType);
  const mayBeBinary = isBinary || OLD_OFFICE_TYPE.test(fileType);
  if (DATA_URL.test(text)) return { ...DATA_URL_AS_BYTES, isCertain: mayBeBinary };
  const hasSignature = [SIGNATURE_AS_TEXT, CHANGED_SIGNATURE, OTHER_SIGNATURES].some((sign) =>
    sign.test(text),
  );
  const hasBinaryLook = hasSignature || (CONTROL.test(text) && MISREAD_BYTE.test(text));
  // A string is misread if it looks binary. Bytes are misread if they went through a string and
  // back, as in `Buffer.from(png.toString())`, which leaves the signature changed to valid UTF-8.
  const isReadAsText = wasUtf8Text
    ? hasBinaryLook && !isAscii(start)
    : isUtf8(start.subarray(0, 6)) && CHANGED_SIGNATURE.test(text);
  if (isReadAsText) {
    // A PDF with no compressed streams is text, and an app may have written it as a string.
    const isTextPdf = text.startsWith("%PDF-") && !CONTROL.test(start.toString("latin1"));
    return { ...READ_AS_TEXT, isCertain: !isTextPdf && (hasSignature ? mayBeBinary : isBinary) };
  }
  const encoded = detectBase64OrHex(text);
  if (encoded) return { ...encoded, isCertain: mayBeBinary };
  if (!isBinary || !wasUtf8Text) return undefined;
  const placeholder = PLACEHOLDERS.find(({ pattern }) => pattern.test(text));
  return placeholder && { ...placeholder, isCertain: true };
}

/** Finds text that decodes to the signature of a binary file. */
function detectBase64OrHex(text: string): Misreading | undefined {
  const digits = text.replace(BEFORE_DIGITS, "").slice(0, 32);
  if (!/^[\w+/-]{8}/.test(digits)) return undefined;
  for (const encoding of ["base64", "hex"] as const) {
    const bytes = Buffer.from(digits, encoding);
    const type = typeByFirstBytes(bytes);
    if (!type && !OTHER_SIGNATURES.test(bytes.toString("latin1"))) continue;
    const orMarked = encoding === "hex" ? "" : ', or add encoding: "base64", encoded: true';
    return {
      what: `${type ?? "a file"} written in ${encoding}`,
      hint: `Pass Buffer.from(text, "${encoding}")${orMarked}.`,
    };
  }
  return undefined;
}
