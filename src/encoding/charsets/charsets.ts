import { lazy } from "../../base/lazy";

const iconv = lazy(() => require("iconv-lite") as typeof import("iconv-lite"));

export function isUtf8Label(charset: string): boolean {
  return /^utf-?8$/i.test(charset);
}

/** Characters for which iconv-lite's tables differ from what the web and mail clients read. */
const CORRECTIONS: Readonly<Record<string, Readonly<Record<string, readonly number[]>>>> = {
  // Its tables for the Mac date from before the euro.
  macintosh: { "€": [0xdb], "\u03a9": [0xbd], "\uf8ff": [0xf0] },
  "mac-cyrillic": { "€": [0xff], Ґ: [0xa2] },
  // It takes the wide tilde from JIS X 0212, which many readers lack.
  "euc-jp": { "～": [0xa1, 0xc1] },
};

/** The bytes of `text` in a charset. Throws if the charset is unknown or lacks a character. */
export function encodeText(text: string, charset: string): Buffer {
  if (isUtf8Label(charset)) return Buffer.from(text);
  const name = standardName(charset);
  const corrections = Object.hasOwn(CORRECTIONS, name) ? CORRECTIONS[name] : undefined;
  if (!corrections) return encodeWithIconv(text, charset);
  // With the group, `split` puts each corrected character at an odd index.
  const pieces = text.split(new RegExp(`([${Object.keys(corrections).join("")}])`));
  return Buffer.concat(
    pieces.map((piece, index) =>
      index % 2 === 1 ? Buffer.from(corrections[piece] ?? []) : encodeWithIconv(piece, charset),
    ),
  );
}

function encodeWithIconv(text: string, charset: string): Buffer {
  const name = iconv().encodingExists(charset) ? charset : standardName(charset);
  if (iconv().encodingExists(name)) {
    const hasBom = text.startsWith("\ufeff");
    // iconv-lite gives UTF-16 a byte-order mark, even if the text begins with one.
    const bytes = iconv().encode(text, name, hasBom ? { addBOM: false } : {});
    // It writes "?" for a character that the charset lacks, which shows only when reading back.
    if (iconv().decode(bytes, name, { stripBOM: !hasBom }) === text) return bytes;
  }
  throw new Error(`the text cannot be written in ${charset}. Leave out "charset", or pass bytes.`);
}

/** Resolves the web's aliases that iconv-lite lacks, such as `x-sjis` for `shift_jis`. */
function standardName(label: string): string {
  try {
    // iconv-lite knows `x-mac-cyrillic` only without its prefix.
    return new TextDecoder(label).encoding.replace(/^x-/, "");
  } catch {
    return label;
  }
}
