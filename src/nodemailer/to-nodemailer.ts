import type { MailMessage, SentMessageInfo, Transport } from "nodemailer";
import type { Address } from "../address/address";
import type { RawEnvelope, RawSource } from "../compose/raw-mail";
import { ConfigError, messageError } from "../errors";
import type { Sender } from "../sender/sender";
import { BuiltMail } from "./plugin/built-mail";
import { callBack, verifier } from "./plugin/callbacks";
import { nodemailerError } from "./plugin/errors";
import { infoFor, respellFor, type Outcome } from "./plugin/info";

/** The part of a `MailQueue` that {@link toNodemailer} uses. */
export interface RawQueue {
  /** @internal */
  readonly from?: Address | undefined;
  /** Stores a mail. */
  enqueueRaw(
    envelope: RawEnvelope,
    bytes: RawSource,
  ): Promise<{ readonly id: string; readonly messageId: string | undefined }>;
  /** `verify` calls this to see that the queue can be reached. */
  counts(): Promise<unknown>;
}

/** The Message-ID that nodemailer makes up for a mail with no From. */
const ID_AT_LOCALHOST = /^(<[\da-f-]{36}@)localhost>$/;

/**
 * A nodemailer transport plugin that sends through a `Sender`, or stores in a `MailQueue`. If only
 * some recipients are refused, `sendMail` resolves and lists them. Closing the transporter leaves
 * the sender or queue open.
 * @example
 * import { createTransport, toNodemailer } from "postwright/nodemailer";
 *
 * const transporter = createTransport(toNodemailer(sender));
 * await transporter.sendMail({ to: "sam@example.com", subject: "Hello", text: "It works." });
 */
export function toNodemailer(senderOrQueue: Sender | RawQueue): Transport {
  if (!isSenderOrQueue(senderOrQueue))
    throw new ConfigError(
      "sender",
      "expected a Sender or a MailQueue. If you have a URL or settings, pass new Sender(settings).",
    );
  // Auth.js copies its settings with for…in, which would lose the methods of a class.
  const plugin: Transport = {
    name: "Postwright",
    version: "1",
    supportsAbortSignal: true,
    send: (mail, callback) => callBack(send(senderOrQueue, mail), callback),
    verify: verifier(() => verify(senderOrQueue)),
    // Nest closes each of its transporters, and the rest of the app may still need the sender.
    close: () => undefined,
  };
  // nodemailer sets this to a transporter that points back here. That copy would never end.
  return Object.defineProperty(plugin, "mailer", { writable: true, enumerable: false });
}

/** It goes by the methods, since the queue is in a later layer. */
export function isSenderOrQueue(value: unknown): boolean {
  return "sendRaw" in Object(value) || "enqueueRaw" in Object(value);
}

async function send(target: Sender | RawQueue, mail: MailMessage): Promise<SentMessageInfo> {
  const { signal } = mail.data;
  let built: BuiltMail | undefined;
  try {
    fillInFrom(mail, target.from);
    built = await BuiltMail.from(mail, signal);
    const outcome =
      "sendRaw" in target
        ? await target.sendRaw(built.envelope(), built.bytes(), { signal, allowPartial: true })
        : await enqueue(target, built);
    // Auth.js takes a pending recipient for a failure, so queued mail counts as accepted.
    return { rejectedErrors: [], pending: [], ...infoFor(built, outcome) };
  } catch (error) {
    throw nodemailerError(error, signal, respellFor(mail.message));
  } finally {
    built?.release();
  }
}

async function enqueue(queue: RawQueue, built: BuiltMail): Promise<Outcome> {
  const { id, messageId = "" } = await queue.enqueueRaw(built.envelope(), built.bytes());
  const { to } = built.tree.getEnvelope();
  return { messageId, accepted: to, rejected: [], response: `250 Queued as ${id}` };
}

async function verify(target: Sender | RawQueue): Promise<true> {
  try {
    await ("sendRaw" in target ? target.verify() : target.counts());
    return true;
  } catch (error) {
    throw nodemailerError(error);
  }
}

/** Gives a mail with no From the sender's. The headers of `raw` mail are never changed. */
function fillInFrom({ data, message: tree }: MailMessage, from: Address | undefined): void {
  if (tree.getHeader("From")) return;
  if (!from && data.raw) return;
  if (!from)
    throw messageError("from", "The mail has no From. Set from on the mail, or on the Sender.");
  tree.setHeader("From", { name: from.name, address: from.address });
  // An envelope that the app gave does not follow the header. Its `from: ""` is the null sender.
  if (data.envelope && data.envelope.from === undefined) tree.getEnvelope().from = from.address;
  if (!data.messageId)
    tree.setHeader("Message-ID", tree.messageId().replace(ID_AT_LOCALHOST, `$1${from.domain}>`));
}
