import type { WrittenMail } from "../compose/composed-mail";
import type { Ledger } from "./ledger";
import type { ServerInfo } from "./transport";

/** One attempt to deliver a mail to the recipients whom the ledger still owes it. */
export interface Attempt {
  readonly mail: WrittenMail;
  readonly ledger: Ledger;
  readonly signal: AbortSignal | undefined;
  /**
   * Whether the signal also aborts once the server may have the mail, which leaves the outcome
   * unknown.
   */
  readonly abortAfterData: boolean;
  /**
   * Waits for the rate limit. A route calls it just before it sends: if it waited for a connection
   * afterwards, several mails could leave together.
   */
  readonly acquireRateLimit: (() => Promise<void>) | undefined;
  /** Whether this send's last attempt went to this route, and ended with an error. */
  readonly followsError: boolean;
}

/** One server or transport, as the sender drives it. */
export interface Route {
  /** For errors and events. Holds no secret. */
  readonly name: string;
  /** Whether it overwrites our Message-ID and Date, as SES does. */
  readonly replacesIds: boolean;
  /** Replies go to the ledger. An error of the whole attempt is thrown. */
  attempt(attempt: Attempt): Promise<void>;
  verify(signal: AbortSignal | undefined): Promise<ServerInfo>;
  close(): Promise<void>;
}
