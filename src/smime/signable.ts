// A signature holds only if no server changes a byte. Servers re-encode 8-bit content, and some
// write ">From " for "From " at the start of a line. So signed content has neither (RFC 8551 §3.1.3).
import {
  chunksOf,
  isStored,
  readAll,
  totalSize,
  type Segment,
  type Stored,
} from "../content/segments";
import { encodeChunks, encodeWhole, type Encoder } from "../encoding/encoder";
import { MAX_COLUMN } from "../encoding/quoted-printable-text";
import { messageError } from "../errors";
import { asSevenBitMail, withoutFromLines } from "../mime/attached-mail";
import type { Leaf } from "../mime/leaf";

/** A composed mail's segments, which are in 7 bits already, without lines that begin with "From ". */
export async function signableSegments(
  segments: readonly Segment[],
  leaves: readonly Leaf[],
): Promise<Segment[]> {
  const changed = new Map<Segment, Segment>();
  for (const { type, encoding, body } of leaves) {
    if (encoding === "base64" || !(await hasFromLine(body))) continue;
    if (encoding === "quoted-printable") changed.set(body, await escapeFromLines(body));
    else if (type === "message/rfc822") changed.set(body, (await withoutFromLines(body)) ?? body);
  }
  return segments.map((segment) => changed.get(segment) ?? segment);
}

/** The same for ready-made MIME, whose parts are not known, and may be in 8 bits. */
export async function signableEntity(entity: readonly Segment[]): Promise<Segment[]> {
  const whole = { size: totalSize(entity), open: () => chunksOf(entity) };
  const converted = (await hasFromLine(whole)) ? await withoutFromLines(whole) : undefined;
  const result = await asSevenBitMail(converted ?? whole);
  if ("body" in result) return [result.body];
  throw messageError(
    "raw",
    `The mail cannot be signed, since it cannot be put into 7 bits: ${result.obstacle}. Encode its parts in base64 or quoted-printable.`,
  );
}

async function hasFromLine(body: Segment): Promise<boolean> {
  const wanted = "\nFrom ";
  let before = "\n";
  for await (const chunk of chunksOf([body])) {
    // The words may begin in one chunk and end in the next.
    const seam = before + chunk.toString("latin1", 0, wanted.length);
    if (seam.includes(wanted) || chunk.includes(wanted)) return true;
    before = (before + chunk.subarray(-wanted.length).toString("latin1")).slice(-wanted.length);
  }
  return false;
}

async function escapeFromLines(body: Segment): Promise<Buffer | Stored> {
  if (!isStored(body)) return encodeWhole(new FromEscaper(), await readAll([body]));
  const open = (): AsyncIterable<Buffer> => encodeChunks(new FromEscaper(), body.open());
  let size = 0;
  for await (const chunk of open()) size += chunk.length;
  return { size, open };
}

/** Rewrites quoted-printable, so that the F of each such line is "=46". */
class FromEscaper implements Encoder {
  #unfinishedLine = "";

  write(chunk: Buffer): Buffer {
    const text = this.#unfinishedLine + chunk.toString("latin1");
    const end = text.lastIndexOf("\n") + 1;
    this.#unfinishedLine = text.slice(end);
    return escapeLines(text.slice(0, end));
  }

  end(): Buffer {
    return escapeLines(this.#unfinishedLine);
  }
}

function escapeLines(lines: string): Buffer {
  const escaped = lines.replace(/^F(rom .*)/gm, (_, rest: string) => {
    const softBreak = "=46".length + rest.length > MAX_COLUMN ? "=\r\n" : "";
    return `=46${softBreak}${rest}`;
  });
  return Buffer.from(escaped, "latin1");
}
