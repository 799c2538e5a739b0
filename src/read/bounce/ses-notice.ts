import { classify } from "../../reply/classify";
import { addressIn } from "./addresses";
import { entryWithoutReason, type BouncedRecipient, type BounceEvidence } from "./bounce";

type Json = Readonly<Record<string, unknown>>;

const objectOf = (value: unknown): Json => Object(value) as Json;
const textOf = (value: unknown): string => (typeof value === "string" ? value : "");

/** Reads the JSON in which Amazon SES reports by mail, bare or within the notice of SNS. */
export function readSesNotice(text: string): BounceEvidence | undefined {
  if (!text.trimStart().startsWith("{")) return undefined;
  // Sendmail breaks a long line with "!".
  const outer = parse(text.replaceAll("!\n ", ""));
  const notice = outer.Message === undefined ? outer : parse(textOf(outer.Message));
  const bounce = objectOf(notice.bounce);
  const complaint = objectOf(notice.complaint);
  const delivery = objectOf(notice.delivery);
  const originalMessageId =
    textOf(objectOf(objectOf(notice.mail).commonHeaders).messageId) || undefined;
  const each = (
    list: unknown,
    read: (address: string, entry: Json) => BouncedRecipient,
  ): BouncedRecipient[] =>
    (Array.isArray(list) ? (list as unknown[]) : []).flatMap((entry) => {
      const address = addressIn(textOf(objectOf(entry).emailAddress ?? entry));
      return address ? read(address, objectOf(entry)) : [];
    });

  switch (notice.notificationType ?? notice.eventType) {
    case "Bounce":
      return {
        kind: "bounce",
        originalMessageId,
        recipients: each(bounce.bouncedRecipients, (address, entry) => {
          const response = textOf(entry.diagnosticCode);
          const { reason, suppress, status } = classify(response, textOf(entry.status));
          return {
            address,
            ...(status && { status }),
            response,
            reason,
            suppress: suppress && bounce.bounceType === "Permanent",
          };
        }),
      };
    case "Complaint": {
      const type = textOf(complaint.complaintFeedbackType) || "abuse";
      const isComplaint = type !== "not-spam" && type !== "auth-failure";
      const recipients = each(complaint.complainedRecipients, (address) =>
        entryWithoutReason(address, type, isComplaint),
      );
      return { kind: isComplaint ? "complaint" : "delivered", originalMessageId, recipients };
    }
    case "Delivery": {
      const recipients = each(delivery.recipients, (address) =>
        entryWithoutReason(address, textOf(delivery.smtpResponse)),
      );
      return { kind: "delivered", originalMessageId, recipients };
    }
    default:
      return undefined;
  }
}

/** Ignores the footer that SNS puts after the JSON. Text that is not JSON gives an empty object. */
function parse(text: string): Json {
  try {
    return objectOf(JSON.parse(text.slice(0, text.lastIndexOf("}") + 1)));
  } catch {
    return {};
  }
}
