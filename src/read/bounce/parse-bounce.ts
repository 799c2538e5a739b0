import { ConfigError } from "../../errors";
import { classify, type Classification } from "../../reply/classify";
import { describeValue } from "../../base/sanitize";
import { idsIn } from "../headers/fields";
import type { MailSource, ReadLimits } from "../limits";
import { parseMail, type ParsedMail } from "../parse-mail";
import { addressIn } from "./addresses";
import { entryWithoutReason, type Bounce, type BounceEvidence } from "./bounce";
import { readFailures } from "./failures";
import { readFeedback } from "./feedback";
import { originOf } from "./origin";
import { headerOf, bouncePartsOf, type BounceParts } from "./bounce-parts";
import { readSesNotice } from "./ses-notice";

/**
 * Reads a bounce, a delay, a complaint, an automatic reply or a report of delivery. Undefined for
 * other mail. Anyone can forge one: act on it only if its id and recipient match a mail that you
 * sent.
 */
export async function parseBounce(
  source: MailSource,
  limits: ReadLimits = {},
): Promise<Bounce | undefined> {
  const mail = await parseMail(source, limits);
  const parts = bouncePartsOf(mail);
  const bounce = bounceIn(mail, parts);
  if (bounce?.kind !== "bounce" || bounce.recipients.some(({ reason }) => reason !== "other"))
    return bounce;
  // A gateway may wrap a report in a notice of its own.
  const inner = await parseMail(parts.original.trimStart(), {
    ...limits,
    strict: false,
    onWarning: () => undefined,
  });
  return bounceIn(inner, bouncePartsOf(inner)) ?? bounce;
}

/**
 * Why a server refused a recipient, from its reply or a provider's webhook, and whether to stop
 * mailing the address.
 */
export function classifyReply(text: string): Classification {
  if (typeof text !== "string")
    throw new ConfigError(
      "text",
      `expected a server's reply as a string, got ${describeValue(text)}.`,
    );
  const { reason, suppress } = classify(text);
  return { reason, suppress };
}

function bounceIn(mail: ParsedMail, parts: BounceParts): Bounce | undefined {
  const evidence = evidenceIn(mail, parts);
  if (!evidence) return undefined;
  const { kind, recipients, envelopeId } = evidence;
  const returned = kind === "auto-reply" ? undefined : headerOf(parts.original, "message-id");
  // The last id in References is the mail that was answered. The others are earlier in its thread.
  const written =
    evidence.originalMessageId ??
    (returned || undefined) ??
    headerOf(`${parts.report}\n${parts.notice}`, "(?:x-original-)?message-id") ??
    idsIn(mail.headers, "in-reply-to")[0] ??
    idsIn(mail.headers, "references").at(-1);
  const id = /[^\s<>]{1,995}/.exec(written?.slice(written.indexOf("<") + 1) ?? "")?.[0];
  return {
    kind,
    ...(id && { originalMessageId: `<${id}>` }),
    ...(envelopeId && { envelopeId }),
    recipients,
  };
}

function evidenceIn(mail: ParsedMail, parts: BounceParts): BounceEvidence | undefined {
  const origin = originOf(mail, parts);
  const author = addressIn(mail.from?.address);
  const evidence =
    readFeedback(mail, parts, origin === "system") ??
    (mail.headers.has("x-amz-sns-message-id") || author?.endsWith("@sns.amazonaws.com")
      ? readSesNotice(parts.notice)
      : undefined);
  if (evidence || !origin) return evidence;
  if (origin === "responder")
    return {
      kind: "auto-reply",
      recipients: author ? [entryWithoutReason(author, mail.subject)] : [],
    };
  const places = [
    parts.notice,
    headerOf(parts.original, "to"),
    mail.headers.get("x-failed-recipients"),
  ];
  const namesAnyone = parts.report !== "" || places.some((text) => text?.includes("@"));
  return namesAnyone ? readFailures(mail, parts) : undefined;
}
