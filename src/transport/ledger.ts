import type { Rejection } from "../errors";

/** The account of one send: who has the mail, who never will, and who is still owed it. */
export class Ledger {
  readonly accepted: string[] = [];
  /** The server's last reply that accepted the mail. */
  response = "";
  readonly #owed: Set<string>;
  readonly #replies = new Map<string, Rejection>();

  constructor(recipients: readonly string[]) {
    this.#owed = new Set(recipients);
  }

  get owed(): string[] {
    return [...this.#owed];
  }

  get isSettled(): boolean {
    return this.#owed.size === 0;
  }

  /** The last reply for each recipient who was refused or deferred. */
  get rejected(): Rejection[] {
    return [...this.#replies.values()];
  }

  accept(addresses: readonly string[], response: string): void {
    for (const address of addresses) {
      if (this.#owed.delete(address)) this.accepted.push(address);
      this.#replies.delete(address);
    }
    if (addresses.length > 0) this.response = response;
  }

  /** A 5xx reply is final. With any other, the recipient is still owed the mail. */
  reject(rejection: Rejection): void {
    this.#replies.set(rejection.address, rejection);
    if (rejection.code >= 500) this.#owed.delete(rejection.address);
  }

  /** Takes out recipients whose fate nobody knows, so that nothing sends to them again. */
  giveUp(addresses: readonly string[]): void {
    for (const address of addresses) {
      this.#owed.delete(address);
      this.#replies.delete(address);
    }
  }

  /** Gives those who are owed the mail, and never had a reply, the fault as their reason. */
  blame(fault: string): void {
    for (const address of this.#owed) {
      if (!this.#replies.has(address)) this.reject({ address, code: 0, response: fault });
    }
  }
}
