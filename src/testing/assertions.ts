import { AssertionError } from "node:assert";
import { Address } from "../address/address";
import type { Envelope } from "../compose/composed-mail";
import { checkCallOptions } from "../base/options";
import { decodeText } from "../html/entities";
import { newReadContext } from "../read/limits";
import { readWhole, type ParsedMail } from "../read/parse-mail";
import { sanitizeForLog } from "../base/sanitize";

/** A mail as it was handed over, read back. */
export interface SentMail extends ParsedMail {
  readonly envelope: Envelope;
  readonly raw: Buffer;
}

/** What one mail must have. Every field that is given must match. */
export interface Expected {
  /** A whole address in the envelope, so Bcc counts. With an array, each of them. */
  readonly to?: string | RegExp | readonly (string | RegExp)[];
  /** The whole address in the From header. */
  readonly from?: string | RegExp;
  /** A string matches any part of it, as for `text` and `html`. */
  readonly subject?: string | RegExp;
  readonly text?: string | RegExp;
  /** Matches the HTML as it is written, or with entities such as `&amp;` and `&#39;` decoded. */
  readonly html?: string | RegExp;
  /** The whole name of an attached or inline file. */
  readonly attachment?: string | RegExp;
}

const UNLIMITED = {
  maxDepth: Infinity,
  maxParts: Infinity,
  maxHeaderBytes: Infinity,
  maxBytes: Infinity,
};
const MAX_SHOWN = 10;

/** @internal */
export async function readBack(envelope: Envelope, raw: Buffer): Promise<SentMail> {
  return {
    ...(await readWhole(raw, { ...newReadContext(UNLIMITED, Infinity), isUntimed: true })),
    envelope: { from: envelope.from, to: [...envelope.to] },
    raw,
  };
}

type Field = keyof Expected;

const VALUES: Record<Field, (mail: SentMail) => readonly (string | undefined)[]> = {
  to: (mail) => mail.envelope.to,
  from: (mail) => [mail.from?.address],
  subject: (mail) => [mail.subject],
  text: (mail) => [mail.text],
  html: (mail) => [mail.html],
  attachment: (mail) => mail.attachments.map(({ filename }) => filename),
};

function fits(field: Field, value: string | undefined, wanted: string | RegExp): boolean {
  if (value === undefined) return false;
  const forms = field === "html" ? [value, withoutEntities(value)] : [value];
  return forms.some((form) => matches(field, form, wanted));
}

/** `&lt;` and `&gt;` stay, so that markup which was escaped by mistake does not pass for markup. */
function withoutEntities(html: string): string {
  return html.replace(/&#?\w{1,32};/g, (entity) => {
    const decoded = decodeText(entity);
    return /[<>]/.test(decoded) ? entity : decoded;
  });
}

function matches(field: Field, value: string, wanted: string | RegExp): boolean {
  if (typeof wanted !== "string") return value.search(wanted) >= 0;
  if (field === "to" || field === "from")
    return (
      value.toLowerCase() ===
      (Address.isValid(wanted) ? Address.parse(wanted).address : wanted).toLowerCase()
    );
  return field === "attachment"
    ? value === wanted
    : value.includes(wanted.replaceAll("\r\n", "\n"));
}

/**
 * The fields that a mail does not match. An expected value that is undefined or an empty array
 * matches nothing, so that a typo in a test cannot make it pass.
 */
function missesOf(mail: SentMail, expected: Expected): Field[] {
  return (Object.keys(expected) as Field[]).filter((field) => {
    const all = [expected[field]].flat();
    const isMet = (wanted: string | RegExp | undefined): boolean =>
      wanted !== undefined && VALUES[field](mail).some((value) => fits(field, value, wanted));
    return all.length === 0 || !all.every(isMet);
  });
}

/** @internal */
export function latestMatch<Mail extends SentMail>(
  mails: readonly Mail[],
  expected: Expected,
): Mail | undefined {
  checkCallOptions(expected, Object.keys(VALUES));
  return mails.findLast((mail) => missesOf(mail, expected).length === 0);
}

/** @internal The latest mail that matches. Throws an AssertionError that shows what was sent. */
export function findSent<Mail extends SentMail>(
  mails: readonly Mail[],
  expected: Expected,
  waitedMs?: number,
): Mail {
  const found = latestMatch(mails, expected);
  if (found) return found;
  const wanted = (Object.keys(expected) as Field[])
    .map((field) => ` ${field} ${[expected[field]].flat().map(quote).join(" and ")}`)
    .join(",");
  const time = waitedMs === undefined ? "" : ` within ${waitedMs} ms`;
  const instead =
    time && mails.length === 0 ? "none came." : describe(mails, (mail) => missesOf(mail, expected));
  throw new AssertionError({
    message: `Expected a mail${wanted && ` with${wanted}`}${time}, but ${instead}`,
  });
}

/** @internal */
export function assertNone(mails: readonly SentMail[]): void {
  if (mails.length > 0)
    throw new AssertionError({ message: `Expected no mail, but ${describe(mails, () => [])}` });
}

function describe(mails: readonly SentMail[], misses: (mail: SentMail) => Field[]): string {
  if (mails.length === 0) return "none was sent. Was the send awaited?";
  const shown = mails.slice(-MAX_SHOWN).map((mail) => {
    const missed = misses(mail);
    const lines = [...new Set<Field>(["to", "subject", ...missed])].map(
      (field) =>
        `  ${missed.includes(field) ? "✗" : " "} ${field}: ${VALUES[field](mail).map(quote).join(", ") || "none"}`,
    );
    return `\n\n${lines.join("\n")}`;
  });
  return `${mails.length} ${mails.length === 1 ? "was" : "were"} sent${mails.length > MAX_SHOWN ? `; the last ${MAX_SHOWN}` : ""}:${shown.join("")}`;
}

function quote(value: string | RegExp | undefined): string {
  return typeof value === "string" ? `"${sanitizeForLog(value, 600)}"` : String(value);
}
