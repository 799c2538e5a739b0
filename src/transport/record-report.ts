// Enters what a transport reports into the ledger. The transport may be the app's own, so nothing in
// its report is trusted to have the right type or spelling.
import { domainToASCII } from "node:url";
import { describeValue } from "../base/sanitize";
import type { DeliveryError, Rejection } from "../errors";
import { outcomeUnknown } from "./delivery-errors";
import type { Ledger } from "./ledger";
import type { TransportResult } from "./transport";

/** Records the recipients whom an error lists as accepted or rejected, and gives the rejected ones. */
export function recordError(
  error: DeliveryError,
  ledger: Ledger,
  to: readonly string[],
): Set<string> {
  const match = recipientMatcher(to);
  ledger.recordAccepted(error.accepted.flatMap(match), "");
  const rejections = error.rejected.flatMap((entry) =>
    match(entry.address).map((address) => ({ ...entry, address })),
  );
  for (const rejection of rejections) ledger.recordRejection(rejection);
  return new Set(rejections.map(({ address }) => address));
}

/**
 * The recipients whom the error lists as unconfirmed. If it does not name them exactly, all count.
 */
export function unconfirmedIn(
  { unconfirmed }: DeliveryError,
  batch: readonly string[],
): readonly string[] {
  const known = new Set(batch);
  return unconfirmed.length > 0 && unconfirmed.every((one) => known.has(one)) ? unconfirmed : batch;
}

/**
 * Gives a function that finds the recipients whom a transport's report is about, however it spells
 * them: "Sam <SAM@bücher.example>" matches "sam@xn--bcher-kva.example". The function throws if
 * there is none.
 */
function recipientMatcher(owed: readonly string[]): (reported: string) => string[] {
  const keyOf = (address: string): string =>
    String(address)
      .slice(-2_000)
      .replace(/^.*<|[>"\\\s]/g, "")
      .replace(/(?<=@)[^@]*$/, (domain) => domainToASCII(domain) || domain)
      .toLowerCase();
  const byKey = new Map<string, Set<string>>();
  for (const address of owed) {
    const key = keyOf(address);
    byKey.set(key, (byKey.get(key) ?? new Set()).add(address));
  }
  return (reported) => {
    const found = byKey.get(keyOf(reported));
    if (found) return found.has(reported) ? [reported] : [...found];
    throw outcomeUnknown(
      `The transport reported on ${describeValue(reported)}, who is not a recipient.`,
    );
  };
}

export function recordResult(
  result: TransportResult,
  ledger: Ledger,
  owed: readonly string[],
): void {
  const listed: readonly (Rejection | string)[] = Array.isArray(result.rejected)
    ? result.rejected
    : [];
  const match = listed.length > 0 ? recipientMatcher(owed) : () => [];
  const refused = new Set<string>();
  for (const entry of listed) {
    const {
      address: reported,
      code = 0,
      response = "Refused by the transport",
    } = typeof entry === "string" ? { address: entry } : entry;
    for (const address of match(reported)) {
      ledger.recordRejection({
        ...(typeof entry === "object" && entry),
        address,
        code: code >= 400 ? code : 550,
        response,
      });
      refused.add(address);
    }
  }
  ledger.warnings = result.receiptWarnings ?? [];
  ledger.recordAccepted(
    owed.filter((address) => !refused.has(address)),
    typeof result.response === "string" ? result.response : "",
    typeof result.serverId === "string" ? result.serverId : undefined,
  );
}
