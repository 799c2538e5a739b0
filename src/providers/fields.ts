// A mail as the fields that HTTP APIs take. They are read back from the mail's bytes, because mail
// from the queue and from sendRaw exists only as bytes.
import type { Address } from "../address/address";
import type { ComposedMail, Warning } from "../compose/composed-mail";
import { ParseError } from "../errors";
import { MailHeaders } from "../read/headers/headers";
import { headersOf, readLeaves, type ParsedLeaf } from "../read/leaves";
import { newReadContext } from "../read/limits";
import { cannotCarry } from "./cannot-carry";
import { contentOf, type FieldAttachment } from "./content";
import { decodedValue, headerRecord, otherHeaders, type HeaderList } from "./headers";
import { addressesOf } from "./recipients";

/** A mail as the fields that an HTTP API takes. */
export interface MailFields {
  readonly from: Address;
  /** `to`, `cc` and `bcc` together are exactly the envelope's recipients. `to` may be empty. */
  readonly to: Address[];
  readonly cc: Address[];
  /** The recipients whom no header names. They must not be shown to anyone else. */
  readonly bcc: Address[];
  readonly replyTo: Address[];
  /** "" if there is none. */
  readonly subject: string;
  readonly text: string | undefined;
  readonly html: string | undefined;
  /** All other headers, with Message-ID but without Date and DKIM-Signature. */
  readonly headers: Record<string, string>;
  /** Files, inline images, and an invitation as `invite.ics`. */
  readonly attachments: FieldAttachment[];
}

/** @internal The fields, with repeated headers kept, and what the fields leave out. */
export interface Fields extends Omit<MailFields, "headers"> {
  readonly headers: HeaderList;
  /** The Date header as it is written. */
  readonly date: string | undefined;
  /** Each is a phrase such as "the return path". The mail means the same without them. */
  readonly omitted: readonly string[];
}

/**
 * Takes a mail apart, for a transport that the app writes. It holds the mail in memory. It rejects
 * with the `DeliveryError` `unsupported` if fields cannot hold the mail, so that a fallback gets it.
 * @example
 * import { fieldsOf } from "postwright/providers";
 *
 * new Sender({ transport: async (mail) => console.log((await fieldsOf(mail)).subject) });
 */
export async function fieldsOf(mail: ComposedMail): Promise<MailFields> {
  const { from, to, cc, bcc, replyTo, subject, text, html, ...rest } = await readFields(mail);
  const headers = headerRecord(rest.headers);
  return {
    from,
    to,
    cc,
    bcc,
    replyTo,
    subject,
    text,
    html,
    headers,
    attachments: rest.attachments,
  };
}

/** @internal */
export async function readFields(mail: ComposedMail): Promise<Fields> {
  assertNoDsn(mail);
  return readContent(mail);
}

/** @internal As `readFields`, for a caller that has another way to pass on `mail.dsn`. */
export async function readContent(mail: ComposedMail): Promise<Fields> {
  const { headers, lines, leaves } = await parse(await mail.toBuffer());
  const addresses = addressesOf(headers, mail.envelope.to);
  const omitted = omittedReturnPath(mail, addresses.from.address);
  if (headers.has("dkim-signature")) omitted.push("the DKIM signature");
  if (leaves.some(([leaf]) => leaf.info.depth > 0 && leaf.info.headers.has("content-description")))
    omitted.push("the description of an attachment");
  return {
    ...addresses,
    subject: decodedValue(headers.raw("subject")[0] ?? ""),
    ...contentOf(leaves),
    headers: otherHeaders(headers, lines),
    date: headers.get("date"),
    omitted,
  };
}

/** @internal */
export function assertNoDsn(mail: ComposedMail): void {
  if (mail.dsn)
    throw cannotCarry("a request for delivery status notifications", "Leave out dsn().");
}

/** @internal A provider has bounces come to an address of its own. */
export function omittedReturnPath({ envelope }: ComposedMail, from: string | undefined): string[] {
  return envelope.from.toLowerCase() === from?.toLowerCase() ? [] : ["the return path"];
}

/** @internal */
export function omissionWarnings(omitted: readonly string[], name: string): Warning[] {
  return omitted.map((what) => ({
    code: "not-carried",
    message: `${name} has no field for ${what}, so the mail went without it.`,
  }));
}

async function parse(
  raw: Buffer,
): Promise<{ headers: MailHeaders; lines: string[]; leaves: [ParsedLeaf, Buffer][] }> {
  // The mail is the app's own, and already within the limits of composing.
  const limits = { strict: true, maxParts: Infinity, maxHeaderBytes: Infinity };
  const context = { ...newReadContext(limits, Infinity), isUntimed: true };
  let headers = new MailHeaders([]);
  let lines: string[] = [];
  const onRoot = (root: ParsedLeaf["node"]): void => {
    headers = headersOf(root);
    lines = root.headers ? root.headers.getList().map(({ line }) => line) : [];
  };
  try {
    const leaves = await readLeaves(raw, context, onRoot);
    return { headers, lines, leaves };
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    throw cannotCarry(`MIME that is damaged (${error.code})`, "Check it with parseMail.");
  }
}
