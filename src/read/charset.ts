import { isAscii, isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { createDecodeStream, decode } from "libmime/lib/charset";

const UNLABELLED =
  /^(?:|(?:us-)?ascii|7bit|ansi_x3\.4-1968|unknown-8bit|x-unknown|default(?:_charset)?)$/i;
const UTF7 = /^(?:unicode-1-1-)?utf-?7$/i;

// So many UTF-8 continuation bytes are not there by chance. Four Chinese characters have eight.
const MIN_CONTINUATION_BYTES = 8;
const SAMPLE_BYTES = 64 * 1024;

export function isKnownCharset(charset: string): boolean {
  return (
    /^utf-8$/i.test(charset) ||
    UNLABELLED.test(charset) ||
    UTF7.test(charset) ||
    createDecodeStream(charset).supported
  );
}

/** With no usable label, bytes are UTF-8 if they can be, else Windows-1252, as in mail clients. */
export function decodeBytes(bytes: Buffer, charset = ""): string {
  if (UTF7.test(charset)) return iconv.decode(bytes, "utf-7");
  if (UNLABELLED.test(charset) || !isKnownCharset(charset)) return decode(bytes, guessFor(bytes));
  return decode(bytes, trueCharset(bytes, charset) ?? charset);
}

function guessFor(bytes: Buffer): string {
  if (bytes.includes("\x1b$B") && isAscii(bytes)) return "iso-2022-jp";
  return isNearlyUtf8(bytes) ? "utf-8" : "windows-1252";
}

/**
 * The real charset of East Asian text whose label is wrong, or undefined if the label seems right.
 * The Japanese labels are often mixed up, and any East Asian label may be put on UTF-8. Text of
 * some length in another charset is never valid UTF-8.
 */
export function trueCharset(bytes: Buffer, label = ""): string | undefined {
  const isJapanese = /^(?:x-)?(?:iso-?2022-?jp|shift[-_]?jis|sjis|euc-?jp|cp932|windows-31j)/i.test(
    label,
  );
  if (!(isJapanese || /^(?:gb|big5|euc-?kr|ks_c)/i.test(label)) || isAscii(bytes)) return undefined;
  if (isUtf8(bytes) && bytes.length - bytes.toString().length >= MIN_CONTINUATION_BYTES)
    return "utf-8";
  if (!isJapanese) return undefined;
  const readAs = (charset: string): string => iconv.decode(bytes, charset);
  // ISO-2022-JP has only 7-bit bytes, and these bytes are not all ASCII.
  const isWrong =
    /2022/.test(label) || readAs(/euc/i.test(label) ? "euc-jp" : "shift_jis").includes("\ufffd");
  // Nearly any bytes decode as the half-width letters of Shift_JIS, so those count as errors.
  const fits = (charset: string): boolean => !/[\ufffd\uff61-\uff9f]/.test(readAs(charset));
  return isWrong ? ["utf-8", "euc-jp", "shift_jis"].find(fits) : undefined;
}

/**
 * Whether bytes are UTF-8, allowing for a last character that is cut off, or a few damaged ones.
 */
export function isNearlyUtf8(bytes: Buffer): boolean {
  if (isUtf8(bytes)) return true;
  const end = bytes.toString("latin1", Math.max(0, bytes.length - 3));
  const partial = /(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})$/.exec(
    end,
  )?.[0];
  if (partial) {
    const whole = bytes.subarray(0, -partial.length);
    // One high byte after plain ASCII is more likely Latin-1, as in "caf\xe9".
    if (isUtf8(whole)) return partial.length > 1 || !isAscii(whole);
  }
  const sample = bytes.toString("utf8", 0, SAMPLE_BYTES).replace(/[\0-\x7f]+/g, "");
  const valid = sample.replaceAll("\ufffd", "").length;
  return valid >= 4 * (sample.length - valid) && valid >= 4;
}
