import type { Address } from "../address/address";
import { COMPOSE, OWN_SENDER, PROTECTION } from "../base/copies";
import { WrittenMail } from "../compose/composed-mail";
import { protect, type Protection } from "../compose/protection";
import { notAMessage, type Message } from "./message";
import type { MessageSender } from "./message-sender";

/**
 * The message may be from another copy of this package, so only its registered symbols are used.
 */
function asMessage(value: unknown): Message {
  if (typeof value === "object" && value !== null && COMPOSE in value) return value as Message;
  throw notAMessage(value);
}

/** The sender that a message names. Throws a MessageError unless it is a message. */
export function ownSenderOf(message: unknown): MessageSender | undefined {
  return asMessage(message)[OWN_SENDER];
}

/** What composing needs of a `Sender`. */
interface ComposingSender {
  readonly from: Address | undefined;
  readonly [PROTECTION]: Protection | undefined;
}

/** Composes a message for a sender, and protects it. The sender applies staging and DKIM afterwards. */
export async function composeFor(
  { from, [PROTECTION]: protection }: ComposingSender,
  message: unknown,
  data: unknown,
  signal?: AbortSignal,
): Promise<WrittenMail> {
  const canEncrypt = protection !== undefined;
  const [facts, content, encrypt] = await asMessage(message)[COMPOSE](
    from,
    data,
    signal,
    canEncrypt,
  );
  const mail = new WrittenMail(facts, content);
  return protection ? protect(mail, protection, { encrypt, signal }) : mail;
}
