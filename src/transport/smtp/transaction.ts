import { WrittenMail } from "../../compose/composed-mail";
import { MessageError, problemsOf, reasonOf } from "../../errors";
import { meaningOf } from "../../reply/meaning";
import { isPositive, type Reply, type SmtpStep } from "../../reply/reply";
import { outcomeUnknown, replyError } from "../delivery-errors";
import type { Ledger } from "../ledger";
import { connectionLost } from "../network-errors";
import type { Attempt } from "../route";
import type { Session } from "./session";
import { DotStuffer } from "./dot-stuffer";
import { commandsFor } from "./envelope";

/** The result of a transaction that the server did not refuse as a whole. */
interface TransactionResult {
  /** How many recipients got the mail. */
  readonly accepted: number;
  /** Recipients who may have been deferred only because the transaction had too many. */
  readonly overflow: readonly string[];
}

/**
 * One MAIL, RCPT and DATA. Every reply goes to the ledger. An error of the mail as a whole is
 * thrown.
 */
export function transact(
  session: Session,
  attempt: Attempt,
  recipients: readonly string[],
  onSilence: () => void,
): Promise<TransactionResult> {
  return new Transaction(session, attempt.mail, recipients, attempt.ledger).run(attempt, onSilence);
}

class Transaction {
  readonly #session: Session;
  readonly #mail: WrittenMail;
  readonly #recipients: readonly string[];
  readonly #ledger: Ledger;
  readonly #accepted: string[] = [];
  readonly #overflow: string[] = [];
  /**
   * Replies to RCPT that demand a login or TLS, or name a sending limit. If another recipient is
   * accepted, each is about its own recipient. Otherwise the first refuses the whole mail.
   */
  readonly #demands = new Map<string, Reply>();
  /** The reply that ended it for all recipients. */
  #refusal: { readonly step: SmtpStep; readonly reply: Reply } | undefined;
  /** Whether the end of the data has gone out. From then on the server may have the mail. */
  #isHandedOver = false;
  readonly #startedAt = performance.now();
  #dataBytes = 0;

  constructor(session: Session, mail: WrittenMail, recipients: readonly string[], ledger: Ledger) {
    this.#session = session;
    this.#mail = mail;
    this.#recipients = recipients;
    this.#ledger = ledger;
  }

  async run(
    { signal, abortAfterData }: Attempt,
    onSilence: () => void,
  ): Promise<TransactionResult> {
    const session = this.#session;
    const { acceptMs, socketMs } = session.server.timeouts;
    const commands = commandsFor(session, this.#mail, this.#recipients);
    signal?.throwIfAborted();
    session.transactionsBegun++;
    session.needsReset = true;
    try {
      const options = {
        signal,
        onSilence,
        silenceTimeoutMs: () => (this.#isHandedOver ? acceptMs : socketMs),
        mayAbort: () => abortAfterData || !this.#isHandedOver,
      };
      await session.exchange(options, async () => {
        if (await this.#sendEnvelope(commands)) await this.#sendData();
      });
    } catch (error) {
      // The server discards a mail whose connection closes before the final dot.
      session.destroy();
      // If the server refused and then hung up, its refusal is the better error.
      if (!this.#refusal || signal?.aborted) throw this.#interruptionError(error, signal);
    }
    if (this.#refusal) throw this.#refusalError(this.#refusal.step, this.#refusal.reply);
    return {
      accepted: this.#accepted.length,
      overflow: this.#overflow,
    };
  }

  /** True if the server now waits for the data. */
  async #sendEnvelope(commands: readonly string[]): Promise<boolean> {
    const { wire, info } = this.#session;
    const isPipelined = info.extensions.includes("PIPELINING");
    const unsent = commands.values();
    const reply = (): Promise<Reply> =>
      isPipelined ? wire.next() : wire.ask(unsent.next().value as string);
    if (isPipelined) wire.send(commands);

    const toMail = await reply();
    if (!isPositive(toMail)) this.#refuse("mail", toMail);
    for (const address of this.#recipients) {
      if (this.#refusal && !isPipelined) return false;
      const toRcpt = await reply();
      // Once the whole mail is refused, the remaining replies to RCPT are read and ignored.
      if (!this.#refusal) this.#recordRecipient(address, toRcpt);
    }
    for (const [address, demand] of this.#demands) {
      if (this.#accepted.length > 0) this.#ledger.recordReply(address, "rcpt", demand);
      else this.#refusal ??= { step: "rcpt", reply: demand };
    }
    const isWanted = !this.#refusal && this.#accepted.length > 0;
    if (!isWanted && !isPipelined) return false;
    const toData = await reply().catch((error: unknown) => {
      if (isWanted || this.#refusal) throw error;
      return undefined;
    });
    // A few servers say 250 for 354.
    const isInvited = toData !== undefined && toData.code >= 200 && toData.code < 400;
    if (isWanted && !isInvited) this.#refuse("data", toData as Reply);
    // RFC 2920 §3.1: with pipelining, a server may ask for the data though it accepted no
    // recipient. Sending just the dot might deliver an empty mail, so we hang up.
    if (!isWanted && (toData === undefined || isInvited)) this.#session.destroy();
    return isWanted && isInvited;
  }

  #recordRecipient(address: string, reply: Reply): void {
    if (isPositive(reply)) {
      this.#accepted.push(address);
      return;
    }
    const meaning = meaningOf("rcpt", reply);
    if (["needs-login", "needs-tls", "sending-limit"].includes(meaning.kind)) {
      this.#demands.set(address, reply);
      return;
    }
    const isFull = meaning.kind === "too-many-recipients";
    // "Too many recipients" for the first one, on a used session, is a limit for the whole session.
    const isSessionFull = isFull && this.#accepted.length === 0 && this.#session.mailsAccepted > 0;
    if (reply.code < 400 || isSessionFull || (meaning.kind !== "refusal" && !isFull))
      return this.#refuse("rcpt", reply);
    // A bare 452 may be a full mailbox or a full transaction. Another transaction tells which.
    if ((isFull || reply.code === 452) && this.#accepted.length > 0) this.#overflow.push(address);
    this.#ledger.recordReply(address, "rcpt", reply);
  }

  #refuse(step: SmtpStep, reply: Reply): void {
    if (reply.code < 400) throw new Error(`its answer makes no sense: ${reply.text}`);
    this.#refusal = { step, reply };
    if (reply.code === 421) throw new Error("the server is closing it");
  }

  async #sendData(): Promise<void> {
    const session = this.#session;
    const invitedAt = performance.now();
    await this.#upload();
    const reply = await session.wire.next();
    if (!this.#isHandedOver) {
      this.#refuse("end", reply);
      throw new Error("it answered before the end of the data");
    }
    // If the lines of a reply disagree, as "550-No" and "250 OK" do, the outcome is unknown.
    if (reply.text[0] !== String(reply.code)[0])
      throw new Error(`its answer makes no sense: ${reply.text}`);
    session.needsReset = false;
    if (!isPositive(reply)) return this.#refuse("end", reply);
    session.mailsAccepted++;
    this.#ledger.recordAccepted(this.#accepted, reply.text);
    this.#ledger.transaction = {
      host: session.server.host,
      ehlo: session.ehlo,
      envelopeMs: invitedAt - this.#startedAt,
      dataMs: performance.now() - invitedAt,
      dataBytes: this.#dataBytes,
    };
  }

  /** Stops short if the server answers before the end. */
  async #upload(): Promise<void> {
    const { wire } = this.#session;
    const stuffer = new DotStuffer();
    const chunks = WrittenMail.chunksOf(this.#mail);
    wire.announceData(this.#mail.size);
    // A mail that is in memory leaves in one write with its final dot.
    let last: Buffer[] = [];
    if (Symbol.iterator in chunks) {
      last = [...chunks].map((chunk) => stuffer.stuff(chunk));
    } else {
      for await (const chunk of withMessageErrors(chunks)) {
        if (wire.hasReply) return;
        this.#writeData([stuffer.stuff(chunk)]);
        await wire.drained();
      }
    }
    if (wire.hasReply) return;
    this.#writeData([...last, stuffer.end()]);
    this.#isHandedOver = true;
  }

  #writeData(chunks: Buffer[]): void {
    for (const chunk of chunks) this.#dataBytes += chunk.length;
    this.#session.wire.write(chunks);
  }

  #interruptionError(error: unknown, signal: AbortSignal | undefined): unknown {
    const { name } = this.#session.server;
    if (this.#isHandedOver && !this.#refusal) {
      const what = signal?.aborted
        ? "The send was aborted"
        : `The answer was lost (${reasonOf(error)})`;
      this.#ledger.markUnconfirmed(this.#accepted);
      return outcomeUnknown(`${what} after ${name} had been given the whole mail.`, error);
    }
    if (signal?.aborted) return signal.reason;
    return error instanceof MessageError ? error : connectionLost(error, name);
  }

  #refusalError(step: SmtpStep, reply: Reply): unknown {
    const session = this.#session;
    session.isSpent = true;
    if (meaningOf(step, reply).about !== "session") {
      const refused = step === "data" || step === "end" ? this.#accepted : this.#recipients;
      for (const address of refused) this.#ledger.recordReply(address, step, reply);
    }
    return replyError(step, reply, session.server.name, session.isDowngraded);
  }
}

/** A file that fails while it is read is an error of the message, not of the session. */
async function* withMessageErrors(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    yield* chunks;
  } catch (cause) {
    throw new MessageError(problemsOf("attachments", cause), { cause });
  }
}
