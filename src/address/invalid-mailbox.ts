import { LIMITS } from "../base/limits";
import type { InvalidValue } from "../errors";

/** Which value made a mailbox invalid, and what to tell a visitor who typed that value. */
export function invalidMailbox(input: unknown): InvalidValue {
  const isObject = typeof input === "object" && input !== null;
  const { name, address } = (isObject ? input : { address: input }) as {
    name?: unknown;
    address?: unknown;
  };
  if (typeof name === "string" && name.length > LIMITS.headerLength)
    return { value: name, message: "This name cannot be used. Shorten it.", likelyName: /name/i };
  const message =
    address === ""
      ? "Enter an email address."
      : "This email address cannot be used. Check it for typing mistakes.";
  return { value: address, message, likelyName: /mail|address/i };
}
