import { lazy } from "../../base/lazy";

const iconv = lazy(() => require("iconv-lite") as typeof import("iconv-lite"));

export function isUtf8Label(charset: string): boolean {
  return /^utf-?8$/i.test(charset);
}

/** The bytes of `text` in a charset. Throws if the charset is unknown or lacks a character. */
export function encodeText(text: string, charset: string): Buffer {
  if (isUtf8Label(charset)) return Buffer.from(text);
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
