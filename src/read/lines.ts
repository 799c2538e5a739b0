import { CR, LF, SPACE } from "../encoding/ascii";

// Both functions work in place on UTF-8. Splitting a large text into strings would take many times
// its size in memory.
const QUOTE = 0x3e;

/** Turns CRLF into LF. */
export function withLf(bytes: Buffer): Buffer {
  let to = bytes.indexOf(CR);
  if (to < 0) return bytes;
  for (let at = to, end = bytes.length; at < end; at++) {
    const byte = bytes[at] as number;
    if (byte !== CR || bytes[at + 1] !== LF) bytes[to++] = byte;
  }
  return bytes.subarray(0, to);
}

/** Joins the lines of format=flowed text (RFC 3676 §4), whose lines end in LF. */
export function unflow(bytes: Buffer, deletesSpace: boolean): Buffer {
  let to = 0;
  /** The quote depth of the previous line, if that line ended in a space and so continues. */
  let flowing: number | undefined;
  for (let at = 0; at < bytes.length;) {
    const found = bytes.indexOf(LF, at);
    const end = found < 0 ? bytes.length : found;
    let start = at;
    while (bytes[start] === QUOTE) start++;
    const depth = start - at;
    if (bytes[start] === SPACE) start++;
    const isSignature = end - start === 3 && bytes.toString("latin1", start, end) === "-- ";
    const goesOn = flowing === depth && !isSignature;
    // Take back the previous LF, and with DelSp=yes the space before it too.
    if (goesOn) to -= deletesSpace ? 2 : 1;
    flowing = end > start && bytes[end - 1] === SPACE && !isSignature ? depth : undefined;
    // Only the first line of a quoted paragraph keeps its ">" marks.
    const first = goesOn || depth === 0 ? start : at;
    for (let from = first; from <= end && from < bytes.length; from++)
      bytes[to++] = bytes[from] as number;
    at = end + 1;
  }
  return bytes.subarray(0, to);
}
