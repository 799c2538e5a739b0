import { Address } from "../address/address";
import { asciiDomain } from "../address/mailbox-syntax";
import { addressField } from "../address/mailboxes";
import type { Draft } from "../compose/draft";
import { formatDate } from "../compose/header-block";
import { FieldWriter, listField, textField } from "../encoding/header-field";
import { hexEscape, isPrintableAscii } from "../encoding/text";
import { describeValue } from "../base/sanitize";
import { LIMITS } from "../base/limits";
import { readDateValue } from "../base/date-value";
import { assertOptions, oneOf, stringOf } from "../base/options";
import { decodePercent } from "../html/links";

// Each function here turns a setter's argument into what the draft holds, or throws the reason.

/** Where a recipient can opt out. */
export interface Unsubscribe {
  /** With https, clients offer one-click (RFC 8058): the URL must take a POST. */
  readonly url?: string | URL;
  /** An address, or a `mailto:` URL. */
  readonly mailto?: string;
}

const SETTER_BY_HEADER = new Map(
  Object.entries({
    from: "from()",
    to: "to()",
    cc: "cc()",
    bcc: "bcc()",
    "reply-to": "replyTo()",
    "return-path": "returnPath()",
    subject: "subject()",
    date: "date()",
    "message-id": "messageId()",
    "in-reply-to": "inReplyTo()",
    references: "references()",
    "list-unsubscribe": "unsubscribe()",
    "list-unsubscribe-post": "unsubscribe()",
    "mime-version": "text(), html() or body()",
    "content-type": "text(), html(), part() or body()",
    "content-transfer-encoding": 'the "encoding" option of part() or attach()',
    "content-disposition": "attach()",
    "content-id": "embed()",
  }),
);
const MAILBOX_HEADERS =
  /^(?:resent-(?:from|sender|to|cc)|(?:disposition-notification|return-receipt|errors|mail-followup|mail-reply)-to)$/i;

function oneLine(what: string, value: unknown): string {
  const text = stringOf(what, value, LIMITS.headerLength);
  if (/[\r\n\0]/.test(text))
    throw new Error(`${what} holds a line break or a NUL: ${describeValue(text)}. Take it out.`);
  return text.trim();
}

// A second one of these contradicts the first, and some providers refuse the mail for it.
const SINGLE_USE_HEADERS =
  /^(?:sender|auto-submitted|precedence|priority|importance|sensitivity|organization|user-agent|expires|feedback-id|tls-required|content-language|accept-language|list-.*|thread-(?:index|topic)|(?:disposition-notification|return-receipt|errors|mail-followup|mail-reply)-to|x-(?:priority|msmail-priority|mailer|auto-response-suppress|entity-ref-id|smtpapi|pm-(?:message-stream|tag)|ses-(?:configuration-set|source-arn|from-arn|return-path-arn)))$/i;

/** @internal */
export function withHeader(
  { fields, customFields }: Draft,
  name: string,
  value: unknown,
): Partial<Draft> {
  if (customFields.length + Object.keys(fields).length >= LIMITS.headers)
    throw new Error(`The message is past the limit of ${LIMITS.headers} headers. Add fewer.`);
  const field = customField(name, value);
  return SINGLE_USE_HEADERS.test(name)
    ? { fields: { ...fields, [name.toLowerCase()]: field } }
    : { customFields: [...customFields, field] };
}

function customField(name: unknown, value: unknown): string {
  if (typeof name !== "string" || !/^[!-9;-~]{1,900}$/.test(name)) {
    throw new Error(
      `${describeValue(name)} is not a header name. Use ASCII with no blank, colon or line break, as in "X-Order-Id".`,
    );
  }
  const setter = SETTER_BY_HEADER.get(name.toLowerCase());
  if (setter) throw new Error(`${name} cannot be set with header(). Use ${setter}.`);
  const text = oneLine(`The value of ${name}`, Number.isFinite(value) ? String(value) : value);
  if (/^sender$/i.test(name)) return addressField(name, [Address.parse(text)]);
  if (MAILBOX_HEADERS.test(name)) return addressField(name, Address.parseList(text));
  if (!/^list-/i.test(name)) return textField(name, text);
  // Programs read these (RFC 2369, RFC 2919), so what is in angle brackets is never encoded.
  if (isPrintableAscii(text)) return listField(name, text.split(/ +/));
  const [, phrase, id] = /^([^<]+)(<[!-~]+>)$/.exec(text) ?? [];
  if (!phrase || !id)
    throw new Error(`${name} takes only ASCII between angle brackets. Percent-encode its URL.`);
  return new FieldWriter(name)
    .phrase(phrase.trim().replace(/^"(.*)"$/, "$1"))
    .item(id)
    .end();
}

/**
 * An id with its angle brackets. Only the message's `own` id must have an "@", since a reply has to
 * quote other people's ids as they are.
 */
export function readId(value: unknown, own = false): string {
  const id = oneLine("An id", value).replace(/^<(.*)>$/, "$1");
  if (!/^[!-;=?-~]{1,995}$/.test(id) || (own && !/^[^@"(),:;[\\\]]+@[^@"(),;\\]+$/.test(id))) {
    throw new Error(
      `${describeValue(value)} is not a message id. Write it as "<order-1@example.com>", in at most 997 ASCII characters.`,
    );
  }
  return `<${id}>`;
}

export function idsField(name: string, values: readonly unknown[]): string {
  const ids = values.flat().flatMap((value) => oneLine("An id", value).split(/(?<=>)[ \t]*(?=<)/));
  const kept = shortenThread(ids.map((id) => readId(id)));
  return kept.length === 0 ? "" : listField(name, kept);
}

// Some servers refuse a mail with more than 4,096 bytes of headers. The ids may take half of that,
// which has room for the first and the last id at their longest.
const MAX_THREAD_BYTES = 2_048;
const FOLD_BYTES = "\r\n ".length;

/** A long thread keeps its first id and as many of the latest as fit. */
function shortenThread(ids: readonly string[]): readonly string[] {
  const [first = "", ...later] = ids;
  let bytes = first.length + FOLD_BYTES;
  for (const [count, id] of later.toReversed().entries()) {
    bytes += id.length + FOLD_BYTES;
    if (bytes > MAX_THREAD_BYTES) return [first, ...later.slice(later.length - count)];
  }
  return ids;
}

export function readDomain(value: unknown): string {
  const domain = asciiDomain(oneLine("The domain", value));
  if (domain === undefined)
    throw new Error(`${describeValue(value)} is not a domain. Write it as "example.com".`);
  return domain;
}

export function readDate(value: unknown): string {
  const date = new Date(readDateValue(value).time);
  const year = date.getUTCFullYear();
  if (year >= 1900 && year <= 9999) return formatDate(date);
  throw new Error(`Expected a valid Date from 1900 to 9999, got one in ${year}.`);
}

/** The fields are keyed by header name, so that `header()` and `priority()` replace each other. */
export function priorityFields(value: unknown): Record<string, string> {
  const priority = oneOf("The priority", value, ["high", "normal", "low"]);
  if (priority === "normal") return { "x-priority": "", importance: "" };
  return {
    "x-priority": `X-Priority: ${priority === "high" ? 1 : 5}\r\n`,
    importance: `Importance: ${priority}\r\n`,
  };
}

export function unsubscribeFields(input: Unsubscribe): string {
  assertOptions(input, ["url", "mailto"]);
  const targets: string[] = [];
  if (input.url !== undefined) {
    const url = oneLine('"url"', (input.url as URL | null)?.href ?? input.url);
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
      throw new Error(`${describeValue(url)} is not a web address. Give a full https: URL.`);
    targets.push(isPrintableAscii(url) ? url : new URL(url).href);
  }
  if (input.mailto !== undefined) {
    const given = oneLine('"mailto"', input.mailto);
    const [, mailbox = "", query = ""] = /^(?:mailto:)?([^?]*)(\?.*)?$/is.exec(given) ?? [];
    const { address } = Address.parse(/^mailto:/i.test(given) ? decodePercent(mailbox) : mailbox);
    targets.push(`mailto:${address.replace(/[%#/&=]/g, (found) => hexEscape(found, "%"))}${query}`);
  }
  if (targets.length === 0) throw new Error('Give "url", "mailto" or both.');
  const items = targets.map(
    (target) => `<${target.replace(/[^!#-;=?-~]+/g, (found) => hexEscape(found, "%"))}>`,
  );
  // RFC 8058 §3.1 allows one-click only with https.
  const oneClick = /^https:/i.test(targets[0] ?? "")
    ? "List-Unsubscribe-Post: List-Unsubscribe=One-Click\r\n"
    : "";
  return listField("List-Unsubscribe", items, ",") + oneClick;
}
