import type { ParsedMail } from "../parse-mail";
import { addressesIn, addressIn } from "./addresses";
import { entryWithoutReason, type BounceEvidence } from "./bounce";
import { headerOf, type BounceParts } from "./bounce-parts";
import { valuesOf } from "./report-fields";

/** Reads an RFC 5965 report, or the forms that Outlook.com and Apple Mail have in its place. */
export function readFeedback(
  { headers, from, subject }: ParsedMail,
  { report, notice, original }: BounceParts,
  isReport: boolean,
): BounceEvidence | undefined {
  const complaint = (address: string | undefined, type: string): BounceEvidence => ({
    kind: "complaint",
    recipients: address ? [entryWithoutReason(address, type, true)] : [],
  });
  if (headers.get("x-apple-unsubscribe") === "true")
    return complaint(addressIn(from?.address), "opt-out");
  const reporter =
    /^complaint about message/i.test(subject) && headerOf(original, "x-hmxmroriginalrecipient");
  if (reporter) return complaint(addressIn(reporter), "abuse");

  const fields = report || notice;
  const type = isReport ? valuesOf(fields, "feedback-type")[0]?.toLowerCase() : undefined;
  if (type === undefined) return undefined;
  const stated = addressesIn(valuesOf(fields, "(?:original-rcpt-to|removal-recipient)").join());
  const sentTo = addressesIn(headerOf(original, "to") ?? "");
  // Providers often hide who complained. The To header tells it only if it has one address.
  const found = stated.length === 0 && sentTo.length === 1 ? sentTo : stated;
  const addresses = [...new Set(found.map(({ address }) => address))];
  if (type === "auth-failure") {
    // RFC 6591: a check of the sender failed, and no person objected.
    const isDelivered = /^(?:delivered|spam)/i.test(valuesOf(fields, "delivery-result")[0] ?? "");
    return {
      kind: isDelivered ? "delivered" : "bounce",
      recipients: addresses.map((address) => ({
        ...entryWithoutReason(address, type),
        reason: "authentication",
      })),
    };
  }
  return {
    kind: type === "not-spam" ? "delivered" : "complaint",
    envelopeId: valuesOf(fields, "original-envelope-id")[0],
    recipients: addresses.map((address) =>
      entryWithoutReason(address, type, /^(?:abuse|fraud|opt-out)/.test(type)),
    ),
  };
}
