import type { Address } from "../address/address";
import { distinctAddresses } from "../address/mailboxes";
import { filesOf } from "../compose/arrange";
import { compose } from "../compose/compose";
import { WrittenMail, type ComposedMail, type MailContent } from "../compose/composed-mail";
import { EMPTY_DRAFT, recipientsOf, type Draft } from "../compose/draft";
import { draftProblems } from "../compose/draft-problems";
import { COMPOSE, OWN_SENDER } from "../base/copies";
import { messageError, MessageError, problemsOf, type Problem } from "../errors";
import { sanitizeForLog, describeValue } from "../base/sanitize";
import { loadFiles } from "../mime/load-files";
import { checkCallOptions } from "../base/options";
import type { ComposeOptions, DataArguments } from "./composable";
import { defaults, type MessageSender } from "./message-sender";
import { summarize } from "./summary";

const MAX_REFUSALS = 1_000;

// The members that only this package uses have symbols for names, so that no app comes to rely on them.
/** @internal */
export const add = Symbol("add");
/** @internal */
export const set = Symbol("set");
/** @internal */
export const seal = Symbol("seal");
/** @internal */
export const restore = Symbol("restore");
const snapshot = Symbol("snapshot");

/** @internal A message as it is at one moment. */
export interface Snapshot {
  readonly draft: Draft;
  readonly sender: MessageSender | undefined;
}

/** @internal Reads a setter's arguments. It throws, or adds to `problems`, what is wrong with them. */
export type Change = (draft: Draft, problems: Problem[]) => Partial<Draft>;

/** The half of a `Message` that holds the draft and reads it. The setters are the other half. */
export abstract class Recorder<Data> {
  #draft = EMPTY_DRAFT;
  #sender: MessageSender | undefined;
  #frozen = false;

  /** @internal */
  [snapshot](): Snapshot {
    return { draft: this.#draft, sender: this.#sender };
  }

  /** @internal */
  get [OWN_SENDER](): MessageSender | undefined {
    return this.#sender;
  }

  /** @internal As `composeFor`, with a result that another copy of this package can read. */
  async [COMPOSE](
    senderFrom: Address | undefined,
    data: unknown,
    signal: AbortSignal | undefined,
  ): Promise<[WrittenMail, MailContent]> {
    const mail = await composeFor(senderFrom, this, data, signal);
    return [mail, WrittenMail.contentOf(mail)];
  }

  /** Merges the data and builds the mail. Rejects with one `MessageError` that lists every problem. */
  async compose<Given = unknown>(
    ...args: DataArguments<Data, ComposeOptions, Given>
  ): Promise<ComposedMail> {
    if (args[1]) checkCallOptions(args[1], ["keepBcc"]);
    return compose({
      draft: this.#draft,
      data: args[0],
      senderFrom: senderFromOf(this.#sender),
      keepBcc: args[1]?.keepBcc,
    });
  }

  /**
   * Reads and encodes the files now, for this message and the clones made from here on. Files read
   * before are kept unless `fresh` is set. Rejects with a `MessageError`, and then changes nothing.
   */
  async prepare(options?: { readonly fresh?: boolean }): Promise<this> {
    const { prepared } = this.#draft;
    const { leaves, problems, cause } = await loadFiles(
      filesOf(this.#draft),
      undefined,
      async (file, loading) =>
        (options?.fresh ? undefined : prepared.get(file)) ?? file.snapshot(loading),
    );
    if (problems.length > 0) throw new MessageError(problems, { cause });
    this.#draft = { ...this.#draft, prepared: leaves };
    return this;
  }

  /** The bare From address: the message's, else its sender's, else the default sender's. Undefined if the data gives it. */
  fromAddress(): string | undefined {
    return this.#from()?.address;
  }

  /** The bare addresses that will get the mail, each once, Bcc included. Those that the data gives are not among them. */
  recipients(): string[] {
    return distinctAddresses(Object.values(recipientsOf(this.#draft, this.#from())).flat());
  }

  /** The problems that show without data and without reading files. */
  errors(): Problem[] {
    return draftProblems(this.#draft).map(({ field, message }) => ({
      field,
      message: sanitizeForLog(message),
    }));
  }

  /** Whether `errors()` has any. */
  hasErrors(): boolean {
    return this.errors().length > 0;
  }

  /** A summary for logs, with no bodies and no secrets. */
  toString(): string {
    return summarize(this.#draft);
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /** @internal Takes over a whole state. */
  [restore]({ draft, sender }: Snapshot): this {
    this.#assertWritable("message");
    this.#draft = draft;
    this.#sender = sender;
    return this;
  }

  /** @internal Records a setter that adds to what is there. */
  [add](field: string, change: Change): this {
    this.#assertWritable(field);
    const draft = this.#draft;
    const problems: Problem[] = [];
    try {
      this.#draft = { ...draft, ...change(draft, problems) };
    } catch (error) {
      problems.push(...problemsOf(field, error));
    }
    // A runaway loop must not cost quadratic time; its setter has a problem on record already.
    const isEnough =
      draft.refused.length >= MAX_REFUSALS && draft.refused.some(({ setter }) => setter === field);
    if (problems.length > 0 && !isEnough) {
      this.#draft = { ...this.#draft, refused: [...draft.refused, { setter: field, problems }] };
    }
    return this;
  }

  /** @internal Records a setter that replaces a value, and with it the problems of the old one. */
  [set](field: string, change: Change): this {
    this.#assertWritable(field);
    const { refused } = this.#draft;
    if (refused.length > 0)
      this.#draft = { ...this.#draft, refused: refused.filter(({ setter }) => setter !== field) };
    return this[add](field, change);
  }

  /** @internal */
  [seal](): void {
    if (this.hasErrors()) throw new MessageError(this.errors());
    this.#frozen = true;
  }

  #from(): Address | undefined {
    return this.#draft.fromData ? undefined : (this.#draft.from ?? senderFromOf(this.#sender));
  }

  #assertWritable(field: string): void {
    if (this.#frozen) throw messageError(field, "This message is a frozen base: clone() it first.");
  }
}

/** @internal Throws a MessageError unless it is a message. */
export function snapshotOf(message: unknown): Snapshot {
  if (message instanceof Recorder) return message[snapshot]();
  throw messageError(
    "message",
    `Expected a Message, got ${describeValue(message)}. Build one with new Message().`,
  );
}

function isOfAnotherCopy(message: unknown): message is Recorder<unknown> {
  return (
    !(message instanceof Recorder) &&
    typeof message === "object" &&
    message !== null &&
    COMPOSE in message
  );
}

/** @internal The sender that a message names. Throws a MessageError unless it is a message. */
export function ownSenderOf(message: unknown): MessageSender | undefined {
  return isOfAnotherCopy(message) ? message[OWN_SENDER] : snapshotOf(message).sender;
}

/** @internal Composes a message as it is now, for a sender with this From. Not signed, and not guarded. */
export function composeFor(
  senderFrom: Address | undefined,
  message: unknown,
  data: unknown,
  signal?: AbortSignal,
): Promise<WrittenMail> {
  if (isOfAnotherCopy(message))
    return message[COMPOSE](senderFrom, data, signal).then((parts) => new WrittenMail(...parts));
  const { draft, sender } = snapshotOf(message);
  return compose({ draft, data, signal, senderFrom: senderFromOf(sender, senderFrom) });
}

/** The From of the message's own sender, else that of the sender at hand, else the default sender's. */
function senderFromOf(own: MessageSender | undefined, atHand?: Address): Address | undefined {
  return own?.from ?? atHand ?? defaults.sender?.from;
}
