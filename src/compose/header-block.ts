import { randomUUID } from "node:crypto";
import type { Address } from "../address/address";
import { addressField } from "../address/mailboxes";
import { FieldWriter, listField } from "../encoding/header-field";
import type { Draft } from "./draft";

/** A date as RFC 5322 §3.3 has it. Always UTC: the machine's zone is nobody's business. */
export function formatDate(date: Date): string {
  return `${date.toUTCString().slice(0, -3)}+0000`;
}

let lastDate = { second: 0, text: "" };

/**
 * The text is kept for a second, because formatting it takes about 5% of composing a simple mail.
 */
function now(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== lastDate.second) lastDate = { second, text: formatDate(new Date(second * 1000)) };
  return lastDate.text;
}

export function newMessageId(draft: Draft, from: Address): string {
  return draft.messageId ?? `<${randomUUID()}@${draft.domain ?? from.domain}>`;
}

/** The addresses that the headers show. */
export interface HeaderAddresses {
  readonly from: Address;
  readonly to: readonly Address[];
  readonly cc: readonly Address[];
  /** Empty unless the header is wanted. */
  readonly bcc: readonly Address[];
  readonly replyTo: readonly Address[];
}

/** The header fields of the message itself, up to its Content-Type. */
export function headerBlock(
  draft: Draft,
  { from, to, cc, bcc, replyTo }: HeaderAddresses,
  subject: string,
  messageId: string,
): string {
  let head = addressField("From", [from]);
  if (to.length > 0) head += addressField("To", to);
  else if (cc.length === 0) head += "To: undisclosed-recipients:;\r\n";
  if (cc.length > 0) head += addressField("Cc", cc);
  if (bcc.length > 0) head += addressField("Bcc", bcc);
  if (replyTo.length > 0) head += addressField("Reply-To", replyTo);
  if (subject !== "") head += new FieldWriter("Subject").text(subject).end();
  head += `Date: ${draft.date ?? now()}\r\n`;
  head += listField("Message-ID", [messageId]);
  for (const field of Object.values(draft.fields)) head += field;
  for (const field of draft.customFields) head += field;
  return `${head}MIME-Version: 1.0\r\n`;
}
