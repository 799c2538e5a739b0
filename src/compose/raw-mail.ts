import { isAscii } from "node:buffer";
import type { Address } from "../address/address";
import {
  distinctAddresses,
  noRecipients,
  readMailboxes,
  type AddressInput,
  type Mailbox,
} from "../address/mailboxes";
import { narrowerForMail, type Narrower } from "../encoding/charsets/saved-text";
import { MessageError, problemsOf, type Problem } from "../errors";
import { splitFields } from "../mime/split-fields";
import { chunksOf, type Stored } from "../content/segments";
import { isAsyncIterable, sourceOf } from "../content/source";
import { chunkBytes, LoadContext, spool, Spooled } from "../content/spool";
import { WrittenMail, type Dsn, type MailContent } from "./composed-mail";
import { readDsn } from "./dsn";
import { protect, type Protection } from "./protection";

/** The envelope of ready-made mail. */
export interface RawEnvelope {
  /** Where bounces go. "" is the null sender of a bounce itself. */
  readonly from: Mailbox;
  readonly to: AddressInput;
  readonly dsn?: Dsn | undefined;
}

/** A whole mail in MIME. */
export type RawSource = string | Uint8Array | AsyncIterable<Uint8Array | string>;

const MAX_HEAD_BYTES = 16 * 1024 * 1024;
const SLICE_BYTES = 256 * 1024;

/** @internal Ready-made MIME as mail. Line ends become CRLF, and Bcc and Resent-Bcc are removed. */
export async function rawMail(
  envelope: RawEnvelope,
  source: RawSource,
  protection: Protection | undefined,
  signal?: AbortSignal,
): Promise<WrittenMail> {
  const mail = await readMail(envelope, source, signal);
  return protection ? protect(mail, protection, { signal }) : mail;
}

async function readMail(
  envelope: RawEnvelope,
  source: RawSource,
  signal: AbortSignal | undefined,
): Promise<WrittenMail> {
  const problems: Problem[] = [];
  const from: Address | undefined =
    envelope?.from === "" || envelope?.from === "<>"
      ? undefined
      : readMailboxes("from", [envelope?.from], problems)[0];
  const to = readMailboxes("to", [envelope?.to], problems);
  if (to.length === 0 && !problems.some(({ field }) => field === "to")) {
    problems.push(noRecipients());
  }
  // The field that an error is reported under.
  let field = "dsn";
  try {
    const dsn = envelope?.dsn && readDsn(envelope.dsn);
    field = "raw";
    if (problems.length === 0) {
      const content = await readContent(source, signal);
      const messageId = messageIdIn(content.head.toString());
      return new WrittenMail(
        {
          envelope: { from: from?.address ?? "", to: distinctAddresses(to) },
          messageId,
          warnings: [],
          dsn,
        },
        content,
      );
    }
  } catch (error) {
    signal?.throwIfAborted();
    throw new MessageError([...problems, ...problemsOf(field, error)], { cause: error });
  }
  throw new MessageError(problems);
}

function messageIdIn(head: string): string {
  const field = splitFields(head).find(({ name }) => name === "message-id");
  return /<[^<>]*>/.exec(field?.text ?? "")?.[0] ?? "";
}

/**
 * A mail split at its first empty line. `head` is Latin-1, so it has one character for each byte.
 */
interface SplitMail {
  readonly head: string;
  readonly content: Buffer | Stored;
  readonly eightBit: boolean;
}

/**
 * The fast path for ASCII text with CRLF line ends, such as a queue stores. Otherwise undefined.
 */
function splitIfReady(source: RawSource): SplitMail | undefined {
  if (typeof source !== "string" || !source.endsWith("\r\n")) return undefined;
  for (let at = 0; at < source.length;) {
    const end = source.indexOf("\n", at);
    if (end === at || source.indexOf("\r", at) !== end - 1) return undefined;
    at = end + 1;
  }
  const end = source.indexOf("\r\n\r\n") + 2;
  const bytes = Buffer.from(source);
  const isReady =
    end >= 2 && end <= MAX_HEAD_BYTES && bytes.length === source.length && !source.includes("\0");
  return isReady
    ? { head: source.slice(0, end), content: bytes.subarray(end), eightBit: false }
    : undefined;
}

async function split(source: RawSource, signal: AbortSignal | undefined): Promise<SplitMail> {
  const loading = isAsyncIterable(source)
    ? undefined
    : sourceOf(source).load(new LoadContext(signal));
  let head = "";
  let tail = "";
  let inBody = false;
  let eightBit = false;
  async function* body(): AsyncGenerator<Buffer> {
    const chunks = loading ? chunksOf([(await loading).data]) : (source as AsyncIterable<unknown>);
    for await (let text of withCrlf(chunks)) {
      if (!inBody) {
        // The empty line may be split over two chunks, so the last three characters are searched
        // again.
        const found = (tail + text).indexOf("\r\n\r\n");
        const end = found < 0 ? found : head.length - tail.length + found;
        head += text;
        tail = (tail + text).slice(-3);
        if ((end < 0 ? head.length : end) > MAX_HEAD_BYTES)
          throw new Error("No empty line ends the header. Pass a whole mail in MIME.");
        if (end < 0) continue;
        text = head.slice(end + 2);
        head = head.slice(0, end + 2);
        inBody = true;
      }
      const bytes = Buffer.from(text, "latin1");
      eightBit ||= !isAscii(bytes);
      yield bytes;
    }
    if (!inBody) yield Buffer.from("\r\n");
  }
  // A string is in memory anyway, so it needs no temporary folder.
  const content: Buffer | Stored =
    typeof source === "string"
      ? await joined(body())
      : await spool(body(), new LoadContext(signal));
  return { head, content, eightBit };
}

async function readContent(
  source: RawSource,
  signal: AbortSignal | undefined,
): Promise<MailContent> {
  const {
    head: written,
    content,
    eightBit,
  } = splitIfReady(source) ?? (await split(source, signal));
  const release = content instanceof Spooled ? () => content.release() : undefined;
  // A byte order mark, or the "From " line of an mbox file, is not part of the mail.
  const head = written.replace(/^\xef\xbb\xbf/, "").replace(/^From [^:\r\n][^\r\n]*\r\n/, "");
  if (!/^[!-9;-~]+[ \t]*:/.test(head)) {
    release?.();
    throw new Error(
      "This does not begin with a header. Pass a whole mail in MIME, or build a Message.",
    );
  }
  const kept = Buffer.from(
    splitFields(head)
      .map(({ name, text }) => (/^(?:resent-)?bcc$/.test(name) ? "" : text))
      .join(""),
    "latin1",
  );
  return {
    head: isAscii(kept) ? kept.toString("latin1") : kept,
    body: [content],
    eightBit,
    release,
  };
}

async function joined(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const all: Buffer[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return all.length === 1 ? (all[0] as Buffer) : Buffer.concat(all);
}

/**
 * The bytes as Latin-1 text with CRLF line ends, and one at the very end, as the server will get
 * them.
 */
async function* withCrlf(chunks: AsyncIterable<unknown>): AsyncGenerator<string> {
  let last = "\n";
  let narrow: Narrower | null | undefined;
  for await (const chunk of chunks) {
    const given = chunkBytes(chunk);
    if (narrow === undefined && given.length > 0) narrow = narrowerForMail(given) ?? null;
    const bytes = narrow ? narrow(given) : given;
    for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
      const text = bytes.toString("latin1", at, at + SLICE_BYTES);
      // A CR at the end of the last slice has been written as CRLF already.
      const rest = last === "\r" ? text.replace(/^\n/, "") : text;
      yield rest.replace(/\r(?!\n)|(?<!\r)\n/g, "\r\n");
      last = text.slice(-1);
    }
  }
  if (last !== "\n" && last !== "\r") yield "\r\n";
}
