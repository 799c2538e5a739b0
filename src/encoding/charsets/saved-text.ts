import { isUtf8 } from "node:buffer";

// Every file that is read as text goes through here: templates, JSON, calendars, keys and mail.

/** Converts the chunks of a UTF-16 or UTF-32 file to UTF-8, wherever they split. */
export type Narrower = (chunk: Buffer) => Buffer;

type WideEncoding = { readonly width: 2 | 4; readonly isLittleEndian: boolean };

const SAMPLE_BYTES = 4_096;

function detectWideEncoding(file: Buffer): WideEncoding | undefined {
  const start = file.toString("hex", 0, 4);
  const isLittleEndian = start.startsWith("ff");
  if (/^(?:fffe0000|0000feff)/.test(start)) return { width: 4, isLittleEndian };
  if (/^(?:fffe|feff)/.test(start)) return { width: 2, isLittleEndian };
  // There is no byte-order mark. In UTF-16 each ASCII character has a zero byte, always on the same
  // side: at odd offsets in little-endian, and at even offsets in big-endian.
  const bytes = file.subarray(0, SAMPLE_BYTES);
  if (!bytes.includes(0)) return undefined;
  const zeros = (side: number): number =>
    bytes.filter((byte, index) => byte === 0 && index % 2 === side).length;
  const even = zeros(0);
  const odd = zeros(1);
  const isLopsided = Math.abs(even - odd) >= Math.max(bytes.length / 16, Math.min(even, odd));
  return isLopsided ? { width: 2, isLittleEndian: odd > even } : undefined;
}

/** The converter for a file that begins with these bytes, if it is in UTF-16 or UTF-32. */
function narrowerFor(start: Buffer): Narrower | undefined {
  const wide = detectWideEncoding(start);
  if (!wide) return undefined;
  let held = Buffer.alloc(0);
  return (chunk) => {
    const bytes = Buffer.concat([held, chunk]);
    let end = bytes.length - (bytes.length % wide.width);
    if (wide.width === 2) {
      // A high surrogate (D800 to DBFF) at the end waits for its other half.
      const highByte = bytes[end - (wide.isLittleEndian ? 1 : 2)] ?? 0;
      if (highByte >= 0xd8 && highByte <= 0xdb) end -= 2;
    }
    held = Buffer.from(bytes.subarray(end));
    const whole = bytes.subarray(0, end);
    if (wide.width === 4) return fromUtf32(whole, wide.isLittleEndian);
    return Buffer.from((wide.isLittleEndian ? whole : whole.swap16()).toString("utf16le"));
  };
}

/**
 * The converter for a mail that PowerShell or Notepad saved as UTF-16. A mail begins with a header's
 * name in ASCII, so then one of its first two bytes is zero, or the FF of a byte-order mark. A NUL
 * further on is content.
 */
export function narrowerForMail(start: Buffer): Narrower | undefined {
  const isWide = start.subarray(0, 2).some((byte) => byte === 0 || byte === 0xff);
  return isWide ? narrowerFor(start.subarray(0, 16)) : undefined;
}

function fromUtf32(bytes: Buffer, isLittleEndian: boolean): Buffer {
  const out = Buffer.alloc(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; at += 4) {
    const point = isLittleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    length += out.write(String.fromCodePoint(point > 0x10ffff ? 0xfffd : point), length);
  }
  return out.subarray(0, length);
}

/** What was read of a file. `error` is where it stops being text, and why. */
interface SavedText {
  readonly text: string;
  readonly error?: { readonly at: number; readonly reason: string };
}

/**
 * The text of a file as editors save it: UTF-8, UTF-16 or UTF-32, without its byte-order mark.
 * Legacy code pages cannot be told apart, so such a file is an error and nothing is guessed.
 */
export function decodeSaved(file: Buffer | string): SavedText {
  if (typeof file === "string") return { text: file.replace(/^\ufeff+/, "") };
  const narrow = narrowerFor(file);
  const isTruncated = narrow !== undefined && file.length % 2 === 1;
  const text =
    (narrow ? narrow(file) : file).toString().replace(/^\ufeff+/, "") +
    (isTruncated ? "\ufffd" : "");
  const at = narrow || !isUtf8(file) ? text.search(/[\0\ufffd]/) : text.indexOf("\0");
  if (at < 0) return { text };
  const isDamaged = narrow !== undefined || text[at] === "\0";
  const reason = isDamaged ? "is damaged, or is not text" : "is not UTF-8; it may be Windows-1252";
  return { text, error: { at, reason: `${reason}. Save it as UTF-8.` } };
}
