import type { Warning } from "../compose/composed-mail";
import type { Rejection } from "../errors";
import { withClassification, rejectionOf } from "../reply/rejection";
import type { Reply, SmtpStep } from "../reply/reply";
import { serverIdIn } from "../reply/server-id";

/** Every recipient of a send, each in exactly one list. */
export interface Account {
  readonly accepted: string[];
  readonly rejected: Rejection[];
  readonly unconfirmed: string[];
}

/** @internal How an SMTP transaction went. nodemailer's info object reports these. */
export interface TransactionFacts {
  readonly host: string;
  /** The server's reply to EHLO, or "" if it refused EHLO. */
  readonly ehlo: string;
  readonly envelopeMs: number;
  readonly dataMs: number;
  /** With dot-stuffing and the final dot. */
  readonly dataBytes: number;
}

/**
 * Tracks each recipient of one send. A recipient is owed the mail until it is accepted, refused for
 * good or unconfirmed. After that, nothing changes its entry.
 */
export class Ledger {
  /** The server's last reply that accepted the mail. */
  response = "";
  serverId: string | undefined;
  /** @internal The last SMTP transaction that delivered the mail. */
  transaction: TransactionFacts | undefined;
  /** The last reply that deferred a recipient. */
  lastDeferral: string | undefined;
  /** What the transport that took the mail had to say about it. */
  warnings: readonly Warning[] = [];
  readonly #owed: Set<string>;
  readonly #accepted: string[] = [];
  readonly #unconfirmed: string[] = [];
  /** The last reply for each recipient who was refused or deferred. */
  readonly #rejections = new Map<string, Rejection>();

  /** `blocked` are recipients whom a staging guard took out of the envelope. */
  constructor(recipients: readonly string[], blocked: readonly Rejection[]) {
    this.#owed = new Set(recipients);
    for (const rejection of blocked) this.#rejections.set(rejection.address, rejection);
  }

  get owed(): string[] {
    return [...this.#owed];
  }

  owes(address: string): boolean {
    return this.#owed.has(address);
  }

  get isSettled(): boolean {
    return this.#owed.size === 0;
  }

  recordAccepted(
    addresses: readonly string[],
    response: string,
    serverId = serverIdIn(response),
  ): void {
    if (addresses.length === 0) return;
    this.#move(addresses, this.#accepted);
    this.response = response;
    this.serverId = serverId;
  }

  /** A 5xx code is final. With any other, the recipient is still owed the mail. */
  recordRejection(rejection: Rejection): void {
    if (!this.owes(rejection.address)) return;
    this.#rejections.set(rejection.address, withClassification(rejection));
    if (rejection.code >= 500) this.#owed.delete(rejection.address);
    else this.lastDeferral = rejection.response;
  }

  recordReply(address: string, step: SmtpStep, reply: Reply): void {
    this.recordRejection(rejectionOf(address, step, reply));
  }

  /** For recipients who may have the mail, so that nothing sends it to them again. */
  markUnconfirmed(addresses: readonly string[]): void {
    this.#move(addresses, this.#unconfirmed);
  }

  /**
   * The account as it stands. A recipient who is owed the mail and has had no reply gets
   * `whyUnanswered`.
   */
  account(whyUnanswered: () => Omit<Rejection, "address">): Account {
    const rejected = [...this.#rejections.values()];
    let entry: Rejection | undefined;
    for (const address of this.#owed) {
      if (this.#rejections.has(address)) continue;
      entry ??= withClassification({ address, ...whyUnanswered() });
      rejected.push({ ...entry, address });
    }
    return { accepted: [...this.#accepted], rejected, unconfirmed: [...this.#unconfirmed] };
  }

  #move(addresses: readonly string[], list: string[]): void {
    for (const address of addresses) {
      if (!this.#owed.delete(address)) continue;
      this.#rejections.delete(address);
      list.push(address);
    }
  }
}
