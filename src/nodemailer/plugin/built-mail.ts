import type { MailMessage, SendMailOptions, SMTPEnvelope, SMTPEnvelopeDsn } from "nodemailer";
import { MAX_TIMER_MS } from "../../base/limits";
import type { Dsn } from "../../compose/composed-mail";
import type { RawEnvelope } from "../../compose/raw-mail";
import { chunkBytes, LoadContext, spool, Spooled } from "../../content/spool";
import { ConfigError } from "../../errors";
import { streamError } from "./errors";

/** The MIME tree that nodemailer has composed by the time that it calls a transport. */
export type MimeTree = MailMessage["message"];

/** nodemailer's words for how much of a mail a report holds, where they are not ours. */
const DSN_RETURN: Readonly<Record<string, string>> = { hdrs: "headers", body: "full" };

/** The default of nodemailer's `socketTimeout`. */
export const SOCKET_TIMEOUT_MS = 600_000;

/**
 * A mail that nodemailer has composed, written out in full. A missing file has therefore failed
 * before any socket opens. A large mail is in a temporary file, which `release` frees.
 */
export class BuiltMail {
  readonly data: SendMailOptions;
  readonly tree: MimeTree;
  readonly #content: Buffer | Spooled;

  private constructor({ data, message }: MailMessage, content: Buffer | Spooled) {
    this.data = data;
    this.tree = message;
    this.#content = content;
  }

  /**
   * Rejects with the signal's reason, or with nodemailer's `ESTREAM`. In nodemailer, a file that
   * stalls makes the socket time out. No socket is open here, so `silenceMs` sets that limit.
   */
  static async from(
    mail: MailMessage,
    signal: AbortSignal | undefined,
    silenceMs = SOCKET_TIMEOUT_MS,
  ): Promise<BuiltMail> {
    signal?.throwIfAborted();
    let timer: NodeJS.Timeout | undefined;
    try {
      const stream = mail.message.createReadStream();
      const giveUp = (): void => {
        stream.destroy(new Error(`A stream in the mail gave no data for ${silenceMs} ms.`));
      };
      const restartTimer = (): void => {
        clearTimeout(timer);
        timer = setTimeout(giveUp, Math.min(silenceMs, MAX_TIMER_MS));
      };
      restartTimer();
      const content = await spool(stream, new LoadContext(signal), signal, (chunk) => {
        restartTimer();
        return chunkBytes(chunk);
      });
      return new BuiltMail(mail, content);
    } catch (error) {
      signal?.throwIfAborted();
      throw streamError(error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** The envelope in our terms. Throws a ConfigError if the mail asks for what a Sender cannot do. */
  envelope(): RawEnvelope {
    const envelope = this.tree.getEnvelope();
    const { from, to } = envelope;
    const extras = envelope as SMTPEnvelope;
    const dsn = this.data.dsn || extras.dsn;
    const unsupported = {
      auth: this.data.auth,
      requireTLSExtensionEnabled:
        this.data.requireTLSExtensionEnabled || extras.requireTLSExtensionEnabled,
      "dsn.recipient": dsn?.recipient,
      "dsn.orcpt": dsn?.orcpt,
    };
    for (const [field, value] of Object.entries(unsupported))
      if (value) throw needsNodemailer(field);
    return {
      from: from ? { address: from } : "",
      to: to.map((address) => ({ address })),
      dsn: dsn ? dsnFrom(dsn) : undefined,
    };
  }

  /** The same bytes on every call. */
  bytes(): Buffer | AsyncIterable<Buffer> {
    return this.#content instanceof Spooled ? this.#content.open() : this.#content;
  }

  release(): void {
    if (this.#content instanceof Spooled) this.#content.release();
  }
}

/** The error for an option that only nodemailer's own transports can honour. */
export function needsNodemailer(field: string): ConfigError {
  return new ConfigError(
    field,
    "this needs nodemailer's own transport, which has no retry or fallbacks. Leave it out, or use createTransport without retry and fallbacks.",
  );
}

/** The sender checks the values. Undefined if nothing is asked for. */
function dsnFrom(dsn: SMTPEnvelopeDsn): Dsn | undefined {
  const events = typeof dsn.notify === "string" ? dsn.notify.split(",") : dsn.notify;
  const notify = events?.map((event) => event.trim()).filter(Boolean) ?? [];
  const returned = String(dsn.ret || dsn.return || "").toLowerCase();
  const id = String(dsn.envid || dsn.id || "");
  if (notify.length === 0 && !returned && !id) return undefined;
  return {
    notify: notify.length > 0 ? notify : undefined,
    return: DSN_RETURN[returned] ?? (returned || undefined),
    id: id || undefined,
  } as Dsn;
}
