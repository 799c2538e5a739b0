import { DeliveryError } from "../errors";

/** The error for a mail that an API has no way to take. A fallback may still take it. */
export function cannotCarry(what: string, hint: string): DeliveryError {
  const message = `This transport's API cannot carry ${what}. ${hint} An SMTP server in fallbacks would take the mail as it is.`;
  return new DeliveryError("unsupported", message);
}
