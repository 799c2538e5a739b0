import { WrittenMail } from "../../compose/composed-mail";
import { xtext } from "../../compose/dsn";
import { isAscii } from "../../encoding/text";
import { DeliveryError } from "../../errors";
import { splitFields } from "../../mime/split-fields";
import { describeValue } from "../../base/sanitize";
import type { Session } from "./session";

/** Throws if the server cannot take this mail as it is. Nothing has been sent then. */
export function assertSupported(
  { info, server, isDowngraded }: Session,
  mail: WrittenMail,
  recipients: readonly string[],
): void {
  if (info.maxSize !== undefined && mail.size > info.maxSize) {
    const message = `The mail has ${mail.size} bytes, and ${server.name} takes ${info.maxSize}. Send a link in place of large files.`;
    throw new DeliveryError("too-large", message);
  }
  const need = (extension: string, why: string): void => {
    if (!info.extensions.includes(extension))
      throw new DeliveryError("unsupported", `${server.name} lacks ${extension}, ${why}`, {
        retryable: isDowngraded,
      });
  };
  const cause = needForUtf8(mail, recipients);
  if (cause) need("SMTPUTF8", `which ${cause} needs. Keep it to ASCII, or use another server.`);
  if (mail.dsn) need("DSN", "so it would send no reports. Leave out dsn(), or use another server.");
  if (WrittenMail.contentOf(mail).eightBit)
    need("8BITMIME", "which this mail's 8-bit body needs. Encode the body, or use another server.");
}

/** Names the address, or else the header, that is not ASCII. RFC 6531 §3.4 counts both. */
function needForUtf8(mail: WrittenMail, recipients: readonly string[]): string | undefined {
  const { head } = WrittenMail.contentOf(mail);
  const field =
    typeof head === "string"
      ? undefined
      : splitFields(head.toString()).find(({ text }) => !isAscii(text));
  const inHeader = field?.text.split(/[\s<>,]+/).filter((word) => word.includes("@")) ?? [];
  const address = [mail.envelope.from, ...recipients, ...inHeader].find((one) => !isAscii(one));
  if (address !== undefined) return `the address ${describeValue(address)}`;
  return field && `the header ${describeValue(field.text.slice(0, field.text.indexOf(":")))}`;
}

/**
 * The recipients for one transaction, within `maxRecipients` and the limits that the server states.
 */
export function nextBatch(
  { capabilities }: Session,
  recipients: readonly string[],
  maxRecipients: number,
): { batch: readonly string[]; rest: readonly string[] } {
  const batchSize = Math.min(maxRecipients, capabilities.maxRecipients);
  const domains = new Set<string>();
  const batch: string[] = [];
  const rest: string[] = [];
  for (const [index, address] of recipients.entries()) {
    if (batch.length >= batchSize) return { batch, rest: rest.concat(recipients.slice(index)) };
    const domain = address.slice(address.lastIndexOf("@")).toLowerCase();
    if (domains.size < capabilities.maxDomains) domains.add(domain);
    (domains.has(domain) ? batch : rest).push(address);
  }
  return { batch, rest };
}

/** MAIL, a RCPT for each recipient, and DATA. */
export function commandsFor(
  { info }: Session,
  mail: WrittenMail,
  recipients: readonly string[],
): string[] {
  const { head, eightBit } = WrittenMail.contentOf(mail);
  const { dsn } = mail;
  const has = (extension: string): boolean => info.extensions.includes(extension);
  const parameters = [
    has("SMTPUTF8") && needForUtf8(mail, recipients) && "SMTPUTF8",
    has("8BITMIME") && (eightBit || typeof head !== "string") && "BODY=8BITMIME",
    has("SIZE") && `SIZE=${mail.size}`,
    dsn?.return && `RET=${dsn.return === "full" ? "FULL" : "HDRS"}`,
    dsn?.id && `ENVID=${xtext(dsn.id)}`,
  ];
  const notify = dsn?.notify ? ` NOTIFY=${dsn.notify.join().toUpperCase()}` : "";
  const commands = [
    [`MAIL FROM:<${mail.envelope.from}>`, ...parameters.filter(Boolean)].join(" "),
    ...recipients.map((address) => `RCPT TO:<${address}>${notify}`),
    "DATA",
  ];
  // Addresses are checked where they come in, but a stored one may have been changed since.
  if (commands.some((command) => /[\r\n]/.test(command)))
    throw new DeliveryError("rejected", "The envelope holds a line break. Send the mail anew.");
  return commands;
}
