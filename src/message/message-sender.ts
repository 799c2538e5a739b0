import type { Address } from "../address/address";

/** What a message knows of a `Sender`. */
export interface MessageSender {
  /** The From address of messages that have none. */
  readonly from: Address | undefined;
  send(message: never, ...rest: never[]): Promise<unknown>;
}

/** @internal The sender that `setDefault` chose. */
export const defaults: { sender?: MessageSender | undefined } = {};
