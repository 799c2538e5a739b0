import { isAscii, isUtf8 } from "node:buffer";
import { isTextType, typeByFirstBytes } from "./media-type";

// A file that went through a string on its way here arrives whole, and cannot be opened.

// A parameter may hold a comma, as in MediaRecorder's `;codecs=vp8,opus;base64,`.
const DATA_URL =
  /^\s{0,9}data:([\w.+-]+\/[\w.+-]+)?(?:(?:;[^;\n]*)*?(; ?base64),|(?:;[^;,\n]*)*,)/i;
const START = 300;
// What is left of each signature once it has been read as Latin-1 or UTF-8.
const SIGNATURE_AS_TEXT = /^(?:%PDF-|GIF8[79]a|RIFF.{4}WEBP|PK\x03\x04)/s;
const CHANGED_SIGNATURE = /^(?:[\x89\ufffd]PNG\r\n|\xff\xd8\xff|\ufffd{3})/;
// Text may have a control character, but not beside what only reading bytes as text leaves.
const CONTROL = /[\0-\x08\x0e-\x1a]/;
const MISREAD_BYTE = /[\x80-\x9f\ufffd]/;
// Besides those that name a type: gzip, the old Office formats, TIFF, MP3, MP4 and HEIC.
const OTHER_SIGNATURES =
  /^(?:\x1f\x8b\x08|\xd0\xcf\x11\xe0|II\*\0|MM\0\*|ID3[\x02-\x04]|\0\0\0.ftyp)/s;
// What JSON, a cut data: URL or PostgreSQL leaves before the digits.
const BEFORE_DIGITS = /^\s*["']?(?:[\w/.+;-]{0,100}base64,|\\x)?/;

/** What `String` and `JSON.stringify` make of bytes or a file, and where a file is in place of what it holds. */
const PLACEHOLDERS: readonly (readonly [RegExp, what: string, hint: string])[] = [
  [
    /^(?:\{"type":"Buffer","data":\[|\[)?(?:\d{1,3},){12}/,
    "a list of numbers",
    "Pass a Buffer of them.",
  ],
  [/^\[object \w+\]$/, "an object that was turned into a string", "Pass the bytes themselves."],
  [/^https?:\/\/\S+$/, "a URL, and nothing is fetched", "Fetch it, and pass the bytes."],
  [/^(?:\.{0,2}\/|[a-z]:\\)[^\n]*\.\w{2,5}$/i, "a path", 'Give it as "path", not as "content".'],
];

/** The bytes and type of a `data:` URL. Undefined for other text, and for a text file that holds such a URL. */
export function decodeDataUrl(
  text: string,
  fileType: string,
): { bytes: Buffer; type: string | undefined } | undefined {
  const [head, type, base64] = DATA_URL.exec(text.slice(0, START)) ?? [];
  if (!head || (!type && !base64)) return undefined;
  const isOtherKind =
    /^(?:image|audio|video|font)\/|^application\/pdf$/i.test(type ?? "") && type !== fileType;
  if (isTextType(fileType) && isOtherKind) return undefined;
  const body = Buffer.from(text.slice(head.length))
    .toString("latin1")
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  if (base64 && /[^\w+/=\s-]/.test(body))
    throw new Error("it is a data: URL whose base64 is damaged. Pass the file's bytes.");
  return { bytes: Buffer.from(body, base64 ? "base64" : "latin1"), type: type?.toLowerCase() };
}

/** Throws if content that begins with these bytes is a binary file's text, and not the file. */
export function assertNotMisread(start: Buffer, fileType: string, wasUtf8Text: boolean): void {
  const misreading = isTextType(fileType) ? undefined : detectMisreading(start, fileType, wasUtf8Text);
  if (misreading) throw new Error(`it is ${misreading.what}, so it would not open. ${misreading.hint}`);
}

interface Misreading {
  readonly what: string;
  readonly hint: string;
}

function detectMisreading(start: Buffer, fileType: string, wasUtf8Text: boolean): Misreading | undefined {
  const text = start.toString("utf8", 0, START);
  if (DATA_URL.test(text))
    return { what: "the text of a data: URL", hint: "Pass that URL as a string." };
  const hasBinaryLook =
    [SIGNATURE_AS_TEXT, CHANGED_SIGNATURE, OTHER_SIGNATURES].some((sign) => sign.test(text)) ||
    (CONTROL.test(text) && MISREAD_BYTE.test(text));
  const isReadAsText = wasUtf8Text
    ? hasBinaryLook && !isAscii(start)
    : isUtf8(start.subarray(0, 6)) && CHANGED_SIGNATURE.test(text);
  if (isReadAsText) {
    const hint =
      'Pass its bytes: leave out toString() or the encoding, or use Buffer.from(text, "latin1").';
    return { what: "a binary file read as text", hint };
  }
  const isBinary =
    /^(?:image|audio|video|font)\/(?!.*(?:mpegurl|scpls))|pdf|zip|officedocument/.test(fileType);
  const placeholder =
    isBinary && wasUtf8Text ? PLACEHOLDERS.find(([pattern]) => pattern.test(text)) : undefined;
  return detectBase64OrHex(text) ?? (placeholder && { what: placeholder[1], hint: placeholder[2] });
}

function detectBase64OrHex(text: string): Misreading | undefined {
  const digits = text.replace(BEFORE_DIGITS, "").slice(0, 32);
  for (const encoding of /^[\w+/-]{8}/.test(digits) ? (["base64", "hex"] as const) : []) {
    const bytes = Buffer.from(digits, encoding);
    const type =
      typeByFirstBytes(bytes) ?? (OTHER_SIGNATURES.test(bytes.toString("latin1")) && "a file");
    const orMarked = encoding === "hex" ? "" : ', or add encoding: "base64", encoded: true';
    if (type)
      return {
        what: `${type} written in ${encoding}`,
        hint: `Pass Buffer.from(text, "${encoding}")${orMarked}.`,
      };
  }
  return undefined;
}
