import { withAsciiDomain } from "../../address/mailbox-syntax";
import { addressesIn, addressIn } from "./addresses";
import type { BouncedRecipient } from "./bounce";

type Route = Pick<BouncedRecipient, "address" | "forwardedTo">;

const RECEIVED_FOR = /^received:.*?\sfor\s+<?([^\s<>;]{1,320})/i;

/** A mail's way from its first address to its last. Two spellings of a domain are one address. */
export function routeOf(first: string, last = first): Route {
  const isSame = withAsciiDomain(first) === withAsciiDomain(last);
  return isSame ? { address: first } : { address: first, forwardedTo: last };
}

/**
 * The address that the returned mail was first sent to, if it is not one of those that `failed`.
 * A server names it in the `for` clause of its Received header (RFC 5321 §4.4), and the oldest
 * header is the last.
 */
export function forwarderOf(original: string, failed: readonly string[]): string | undefined {
  const fields = fieldsOf(original);
  const first = fields.map((field) => addressIn(RECEIVED_FOR.exec(field)?.[1])).findLast(Boolean);
  // Some servers name just one of several recipients there, so the clause proves nothing if a
  // failed address is in To or Cc.
  const named = addressesIn(fields.filter((field) => /^(?:to|cc):/i.test(field)).join());
  const mailed = new Set([first, ...named.map(({ address }) => address)]);
  return failed.some((address) => mailed.has(address)) ? undefined : first;
}

/** The unfolded fields of the first block of headers that has a Received field. */
function fieldsOf(original: string): string[] {
  const headers = original.split("\n\n").find((block) => /^received:/im.test(block)) ?? "";
  return headers.replace(/\n[ \t]/g, " ").split("\n");
}
