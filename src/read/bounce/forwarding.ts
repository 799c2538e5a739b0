import { withAsciiDomain } from "../../address/mailbox-syntax";
import { addressesIn, addressIn } from "./addresses";
import type { BouncedRecipient } from "./bounce";

type Route = Pick<BouncedRecipient, "address" | "forwardedTo">;

const RECEIVED_FOR = /^received:.*?\sfor\s+<?([^\s<>;@]{1,128}@[^\s<>;]{1,255})/i;

/** Servers differ in whether they quote a local part, and in how they spell a domain. */
function plainFormOf(address: string): string {
  return withAsciiDomain(address.replaceAll('"', ""));
}

/** A mail's way from its first address to its last. */
export function routeOf(first: string, last = first): Route {
  const isSame = plainFormOf(first) === plainFormOf(last);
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
  if (!first) return undefined;
  // Some servers name just one of several recipients there, so the clause proves nothing if a
  // failed address is in To or Cc.
  const named = addressesIn(fields.filter((field) => /^(?:to|cc):/i.test(field)).join());
  const mailed = new Set([first, ...named.map(({ address }) => address)].map(plainFormOf));
  return failed.some((address) => mailed.has(plainFormOf(address))) ? undefined : first;
}

/**
 * The returned mail's unfolded headers. A line such as "This is a copy of the message" may come
 * before them, and the body, which may quote other headers, comes after them.
 */
function fieldsOf(original: string): string[] {
  const headers =
    original.split("\n\n").find((block) => /^(?:received|from|to):/im.test(block)) ?? "";
  return headers.replace(/\n[ \t]/g, " ").split("\n");
}
