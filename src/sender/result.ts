import { formatExplanation, type Explanation } from "../base/explanation";
import { sanitizeForLog } from "../base/sanitize";
import { DeliveryError, explanationOf, reasonOf, type Rejection } from "../errors";
import { meaningOf } from "../reply/meaning";
import { readReply } from "../reply/reply";
import { MAX_REPLY_SHOWN, SET_CLIENT_NAME } from "../transport/delivery-errors";
import type { Account, Ledger } from "../transport/ledger";

const MAX_LISTED = 5;

/** How the attempts on one server ended. */
export interface ServerOutcome {
  readonly server: string;
  /** What ended the last attempt. Undefined if each recipient got a reply of its own. */
  readonly error: DeliveryError | undefined;
  /** The last reply that deferred a recipient there. */
  readonly deferral: string | undefined;
}

/** The state of a send's recipients. Its receipt and its errors are all made from this. */
export class SendResult {
  readonly account: Account;
  readonly #error: unknown;
  readonly #isRetryable: boolean;

  /** `error` is what stopped the send, if anything but the recipients' own replies did. */
  constructor(ledger: Ledger, error: unknown) {
    this.account = ledger.account(() => whyUnanswered(error));
    this.#error = error;
    this.#isRetryable = error instanceof DeliveryError ? error.retryable : !ledger.isSettled;
  }

  /** The error of a send that is over, and did not reach every recipient. */
  finalError(servers: readonly ServerOutcome[]): unknown {
    const { accepted, rejected, unconfirmed } = this.account;
    const error = this.#error;
    if (unconfirmed.length > 0) {
      const { message, cause } = error as DeliveryError;
      const details = { ...this.account, cause };
      return new DeliveryError("outcome-unknown", message + listServers(servers), details);
    }
    if (accepted.length > 0) {
      const total = accepted.length + rejected.length;
      const lead = `The mail was accepted for ${accepted.length} of ${total} recipients. Send it again only to the others:`;
      const explanation = aboutRecipients(lead, rejected);
      const message = formatExplanation(explanation) + listServers(servers);
      return new DeliveryError("partial", message, { ...this.account, cause: error, explanation });
    }
    // Nobody has the mail, so an abort or an unreadable attachment is reported as it is.
    if (error !== undefined && !(error instanceof DeliveryError)) return error;
    return this.attemptError(servers);
  }

  /** The error of an attempt that left recipients without the mail. */
  attemptError(servers: readonly ServerOutcome[] = []): DeliveryError {
    const error = this.#error as DeliveryError | undefined;
    const retryable = this.#isRetryable;
    const lead = `The mail was ${retryable ? "deferred or " : ""}refused for:`;
    const explanation = error ? explanationOf(error) : aboutRecipients(lead, this.account.rejected);
    const { cause, retryAfterMs } = error ?? {};
    const details = { ...this.account, retryable, cause, retryAfterMs, explanation };
    const message = formatExplanation(explanation) + listServers(servers);
    return new DeliveryError(error?.code ?? "rejected", message, details);
  }
}

function whyUnanswered(error: unknown): Omit<Rejection, "address"> {
  const code = error instanceof DeliveryError ? error.code : undefined;
  if (code === "outcome-unknown")
    return { code: 0, response: "Not tried, after a transaction with an unknown outcome" };
  const entry = { code: 0, response: reasonOf(error) };
  if (code === "too-large") return { ...entry, stage: "local", reason: "too-large" };
  if (code === "unsupported") return { ...entry, stage: "local", reason: "other" };
  return entry;
}

function aboutRecipients(lead: string, rejected: readonly Rejection[]): Explanation {
  const listed = rejected.slice(0, MAX_LISTED);
  const lines = listed.map(({ address, response }) => listItem(address, response));
  if (rejected.length > MAX_LISTED) lines.push(`\n  and ${rejected.length - MAX_LISTED} more`);
  const isAboutClientName = listed.some(
    ({ response }) => meaningOf("rcpt", readReply(response)).isAboutClientName,
  );
  return { reason: lead + lines.join(""), hint: isAboutClientName ? SET_CLIENT_NAME : undefined };
}

function listServers(servers: readonly ServerOutcome[]): string {
  if (servers.length < 2) return "";
  const lines = servers.map(({ server, error, deferral }) =>
    listItem(server, error?.message ?? deferral ?? "It gave each recipient a final reply."),
  );
  return `\nThese servers were tried:${lines.join("")}`;
}

function listItem(name: string, text: string): string {
  return `\n  - ${name}: ${sanitizeForLog(text, MAX_REPLY_SHOWN)}`;
}
