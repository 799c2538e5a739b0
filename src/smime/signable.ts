// A signature holds only if no server changes a byte. Servers re-encode content that is in 8 bits
// or says so, and some write ">From " for "From " at the start of a line. Postfix removes blanks before
// a header's colon. So signed content has none of these (RFC 8551 §3.1.3).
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
import { asSevenBitMail, asSignableMail } from "../mime/attached-mail";
import type { Leaf } from "../mime/leaf";
import { measure } from "../mime/transfer";

const FROM_LINE = /\nFrom /;
/** It may also match a line of text, which the converter then leaves as it is. */
const FRAGILE_LINE =
  /\n(?:From |[!-9;-~]{1,80}[ \t]{1,80}:|content-transfer-encoding:\s{0,80}(?:8bit|binary))/i;
const MAX_MATCH_LENGTH = 200;

/** A composed mail's segments, which are in 7 bits already, in a form that servers leave alone. */
export async function signableSegments(
  segments: readonly Segment[],
  leaves: readonly Leaf[],
): Promise<Segment[]> {
  const changed = new Map<Segment, Segment>();
  for (const { type, encoding, body } of leaves) {
    if (type === "message/rfc822") changed.set(body, await signableMail(body));
    else if (encoding === "quoted-printable" && (await hasLine(body, FROM_LINE)))
      changed.set(body, await escapeFromLines(body));
  }
  return segments.map((segment) => changed.get(segment) ?? segment);
}

/** The same for ready-made MIME, whose parts are not known, and may be in 8 bits. */
export async function signableEntity(entity: readonly Segment[]): Promise<Segment[]> {
  const whole = { size: totalSize(entity), open: () => chunksOf(entity) };
  const result = await asSevenBitMail(await signableMail(whole));
  if ("body" in result) return [result.body];
  throw messageError(
    "raw",
    `The mail cannot be signed, since it cannot be put into 7 bits: ${result.obstacle}. Encode its parts in base64 or quoted-printable.`,
  );
}

/** A mail that cannot be converted stays as it is, since most servers would not change it. */
async function signableMail<Mail extends Segment>(mail: Mail): Promise<Mail | Buffer> {
  if (!(await hasLine(mail, FRAGILE_LINE))) return mail;
  return (await asSignableMail(mail)) ?? mail;
}

async function hasLine(body: Segment, pattern: RegExp): Promise<boolean> {
  let text = "\n";
  for await (const chunk of chunksOf([body])) {
    // A match may begin in one chunk and end in the next.
    text = text.slice(-MAX_MATCH_LENGTH) + chunk.toString("latin1");
    if (pattern.test(text)) return true;
  }
  return false;
}

async function escapeFromLines(body: Segment): Promise<Buffer | Stored> {
  if (!isStored(body)) return encodeWhole(new FromEscaper(), await readAll([body]));
  return measure(() => encodeChunks(new FromEscaper(), body.open()));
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
