import { Readable } from "node:stream";
import type { Explanation } from "../base/explanation";
import { chunksOf, joinInMemory, readAll, totalSize, type Segment } from "../content/segments";
import type { Leaf } from "../mime/leaf";

/** The bare addresses that the server is given. */
export interface Envelope {
  /** Where bounces go. */
  readonly from: string;
  readonly to: readonly string[];
}

/** Something that does not stop a mail, but is likely a mistake. `code` is stable. */
export interface Warning {
  readonly code: string;
  readonly message: string;
  /** @internal It is not enumerable, so that apps see only `code` and `message`. */
  readonly explanation?: Explanation;
}

/** A request for delivery status notifications (RFC 3461). */
export interface Dsn {
  /** When to report. `"never"` stands alone. */
  readonly notify?: readonly ("success" | "failure" | "delay" | "never")[];
  /** How much of the mail a report of failure holds. */
  readonly return?: "headers" | "full";
  /** An id of your own that comes back in the report, in at most 100 ASCII characters. */
  readonly id?: string;
}

/** A finished mail. Its Date, Message-ID and boundaries are fixed. */
export interface ComposedMail {
  readonly envelope: Envelope;
  /** With angle brackets. */
  readonly messageId: string;
  readonly warnings: readonly Warning[];
  /** In bytes. */
  readonly size: number;
  readonly dsn?: Dsn | undefined;
  /** The same bytes on every call, with CRLF line ends and no dot-stuffing. */
  stream(): Readable;
  toBuffer(): Promise<Buffer>;
}

/** @internal */
export interface MailContent {
  /** The header fields, each with its CRLF. A buffer only if they are not all ASCII. */
  readonly head: string | Buffer;
  /** The empty line, and all after it. */
  readonly body: readonly Segment[];
  /** The parts whose bodies are among those segments. For ready-made mail they are not known. */
  readonly leaves?: readonly Leaf[];
  readonly eightBit?: boolean;
  /** Frees the temporary files that only this mail uses. */
  readonly release?: (() => void) | undefined;
}

const MAX_SINGLE_CHUNK_BYTES = 512 * 1024;

/** @internal */
export class WrittenMail implements ComposedMail {
  readonly envelope: Envelope;
  readonly messageId: string;
  readonly warnings: readonly Warning[];
  readonly dsn: Dsn | undefined;
  readonly #content: MailContent;

  constructor(
    facts: Pick<ComposedMail, "envelope" | "messageId" | "warnings" | "dsn">,
    content: MailContent,
  ) {
    this.envelope = facts.envelope;
    this.messageId = facts.messageId;
    this.warnings = facts.warnings;
    this.dsn = facts.dsn;
    this.#content = content;
  }

  // What only this package uses is static, so that a transport sees a ComposedMail and no more.
  static contentOf(mail: WrittenMail): MailContent {
    return mail.#content;
  }

  /** The same bytes for other recipients. */
  static readdress(
    mail: WrittenMail,
    to: readonly string[],
    warnings = mail.warnings,
  ): WrittenMail {
    const { envelope, messageId, dsn } = mail;
    return new WrittenMail(
      { envelope: { from: envelope.from, to }, messageId, warnings, dsn },
      mail.#content,
    );
  }

  /** A small mail is one chunk. */
  static chunksOf(mail: WrittenMail): Iterable<Buffer> | AsyncIterable<Buffer> {
    const segments = mail.#segments();
    const whole = mail.size <= MAX_SINGLE_CHUNK_BYTES ? joinInMemory(segments) : undefined;
    return whole ? [whole] : chunksOf(segments);
  }

  get size(): number {
    return this.#content.head.length + totalSize(this.#content.body);
  }

  stream(): Readable {
    return Readable.from(WrittenMail.chunksOf(this), { objectMode: false });
  }

  toBuffer(): Promise<Buffer> {
    return readAll(this.#segments());
  }

  #segments(): Segment[] {
    return [this.#content.head, ...this.#content.body];
  }
}
