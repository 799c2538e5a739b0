import type { Warning } from "../compose/composed-mail";
import type { DeliveryError, Rejection } from "../errors";
import type { TransactionFacts } from "../transport/ledger";

/** How one mail is sent. */
export interface SendOptions {
  /**
   * Rejects with the signal's reason, or with `outcome-unknown` once the whole mail has gone out.
   */
  readonly signal?: AbortSignal | undefined;
  /** Resolves if at least one recipient was accepted. The others are in `rejected`. */
  readonly allowPartial?: boolean | undefined;
  /** @internal The queue sets it to false, so that its signal never makes an outcome unknown. */
  readonly abortAfterData?: boolean;
}

/** The server's confirmation that it took a mail. */
export interface Receipt {
  /** With angle brackets. "" for raw mail that has none. */
  readonly messageId: string;
  readonly accepted: string[];
  /** Empty unless `allowPartial` was set. */
  readonly rejected: Rejection[];
  /** The server's reply to the end of the data. */
  readonly response: string;
  /** The id in that reply, by which the server's log knows the mail. */
  readonly serverId?: string | undefined;
  /** The number of attempts on all servers together, including the first. */
  readonly attempts: number;
  readonly warnings: readonly Warning[];
  /** @internal It is not enumerable, so that apps and events do not see it. */
  readonly transaction?: TransactionFacts | undefined;
}

/** A send resolved. */
export interface SentEvent extends Receipt {
  /** `host:port` of the last server, the host of a provider's API, or `transport`. */
  readonly server: string;
  readonly durationMs: number;
}

/** An attempt failed, and another follows. */
export interface RetryEvent {
  readonly messageId: string;
  /** The number of the attempt that failed. */
  readonly attempt: number;
  readonly error: DeliveryError;
  /** Where the next attempt goes. */
  readonly server: string;
  readonly delayMs: number;
}

/** A send rejected. */
export interface FailedEvent {
  /** Undefined if the message could not be composed. */
  readonly messageId: string | undefined;
  /** A `MailError`, or the reason of the signal that aborted the send. */
  readonly error: Error;
  readonly durationMs: number;
}

/**
 * A sender's events. Each is also published on the diagnostics channel `postwright:` and its name.
 */
export interface SenderEvents {
  sent: [SentEvent];
  retry: [RetryEvent];
  failed: [FailedEvent];
}
