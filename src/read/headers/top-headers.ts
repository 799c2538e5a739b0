import { NO_BYTES, prepend } from "../../encoding/encoder";
import { bodyStartIn, isNotHeaderLine, isWellKnownField } from "./header-end";
import type { ReadContext } from "../limits";

const USUAL_HEADER_BYTES = 4 * 1024;
const MAX_HELD_BYTES = 64 * 1024;

export const NO_EMPTY_LINE =
  "No empty line ends a part's headers, so the lines that are not headers are read as its body.";

const BROKEN_FOLD =
  "A line among the headers is no header. After the subject it is read as part of that, and elsewhere it is left out.";

/** Gives a mail the one empty line that belongs after its headers, and none before them. */
export async function* withHeadersApart(
  chunks: AsyncIterable<Buffer>,
  context: ReadContext,
): AsyncGenerator<Buffer> {
  let held: Buffer | undefined = NO_BYTES;
  for await (const chunk of chunks) {
    if (!held) {
      yield chunk;
      continue;
    }
    held = prepend(held, chunk);
    const isFull = held.length >= Math.min(MAX_HELD_BYTES, context.maxHeaderBytes);
    const fresh = Math.max(0, held.length - chunk.length - 200);
    if (!isFull && !/[^\r\n]\r?\n\r?\n/.test(held.toString("latin1", fresh))) continue;
    yield repairHeaders(held, context, false);
    held = undefined;
  }
  if (held) yield repairHeaders(held, context, true);
}

function repairHeaders(bytes: Buffer, context: ReadContext, isAll: boolean): Buffer {
  const ends = ["\n\r\n", "\n\n"]
    .map((end) => bytes.subarray(0, USUAL_HEADER_BYTES).indexOf(end, 1))
    .filter((at) => at > 0);
  // Usually only the headers need decoding. But if a mail begins with white space, the empty line
  // that was found may come before its headers.
  const isUsual = ends.length > 0 && (bytes[0] as number) > 0x20;
  const text = bytes.toString("latin1", 0, isUsual ? Math.min(...ends) + 3 : undefined);
  const first = text.search(/\S/);
  if (first < 0 && isAll) {
    context.warn("truncated", "The mail is empty.");
    return NO_BYTES;
  }
  const from = first > 0 && isWellKnownField(text.slice(first, first + 100)) ? first : 0;
  if (from > 0)
    context.warn("missing-boundary", "Blank space stands before the headers, and is left out.");

  const lines = text.slice(from).split(/(?<=\n)/);
  const empty = lines.findIndex((line) => /^\r?\n$/.test(line));
  // While more is to come, the last line may be incomplete.
  const wholeLines = isAll ? lines.length : lines.length - 1;
  const block = lines.slice(0, empty >= 0 ? empty : wholeLines);
  // The splitter itself skips the first line of an mbox or of an HTTP request.
  const skipped = /^(?:From|POST) /.test(block[0] ?? "") ? 1 : 0;
  const start = bodyStartIn(block.slice(skipped));
  const head = start < 0 ? block : block.slice(0, skipped + start);
  const hasStrays = head.slice(skipped).some(isNotHeaderLine);
  if (start < 0 && !hasStrays) return bytes.subarray(from);
  if (hasStrays) context.warn("missing-boundary", BROKEN_FOLD);
  const rest = bytes.subarray(from + head.join("").length);
  const repaired = Buffer.from(withFolds(head), "latin1");
  if (start < 0) return Buffer.concat([repaired, rest]);
  context.warn("missing-boundary", NO_EMPTY_LINE);
  const lineEnd = Buffer.from("\r\n");
  const last = isAll && bytes.at(-1) !== 0x0a ? lineEnd : NO_BYTES;
  return Buffer.concat([repaired, lineEnd, rest, last]);
}

/**
 * Indents the stray lines after a Subject, so that they continue it, unless they look like a header
 * with a bad name. Other headers are left alone: a stray line could spoil an address or a date.
 */
function withFolds(lines: readonly string[]): string {
  let isInSubject = false;
  return lines
    .map((line) => {
      if (isNotHeaderLine(line))
        return isInSubject && !/^[^:]{1,30}: /.test(line) ? ` ${line}` : line;
      if (/^\S/.test(line)) isInSubject = /^subject:/i.test(line);
      return line;
    })
    .join("");
}
