import type { Classification } from "../../reply/classify";

/** What a report says of one recipient. */
export interface BouncedRecipient extends Classification {
  /**
   * In lower case. If the mail was forwarded, this is the address that it was first sent to,
   * provided that the report names it.
   */
  readonly address: string;
  /**
   * Where `address` passed the mail on to, if the report is about that other address. `suppress` is
   * then false, because `address` may be an alias or a list with other members.
   */
  readonly forwardedTo?: string;
  /** The enhanced status code, such as `5.1.1`. */
  readonly status?: string;
  /** The server's reply, or the report's own words. It is untrusted text. */
  readonly response: string;
}

/** A mail that a machine sent in answer to one of yours. */
export interface Bounce {
  readonly kind: "bounce" | "delay" | "complaint" | "auto-reply" | "delivered";
  /** With angle brackets, as in `receipt.messageId`. */
  readonly originalMessageId?: string;
  /** The `id` that was given to `dsn()`. */
  readonly envelopeId?: string;
  /** Empty if the report names nobody. */
  readonly recipients: BouncedRecipient[];
}

/** @internal What the reader for one format of report finds. */
export type BounceEvidence = Pick<Bounce, "kind" | "recipients"> & {
  readonly originalMessageId?: string | undefined;
  readonly envelopeId?: string | undefined;
};

/** @internal An entry for a report that is not about a failure, such as a complaint. */
export function entryWithoutReason(
  address: string,
  response: string,
  suppress = false,
): BouncedRecipient {
  return { address, response, reason: "other", suppress };
}
