import { classify, type ReplyAnalysis } from "../../reply/classify";
import type { ParsedMail } from "../parse-mail";
import { addressesIn, addressIn } from "./addresses";
import { entryWithoutReason, type BouncedRecipient, type BounceEvidence } from "./bounce";
import { headerOf, type BounceParts } from "./bounce-parts";
import { forwarderOf, routeOf } from "./forwarding";
import { paragraphsOf, quotedReplyIn } from "./prose";
import {
  fromXtext,
  groupsIn,
  recipientIn,
  repliesIn,
  valuesOf,
  type Fields,
} from "./report-fields";

type Kind = "bounce" | "delay" | "delivered";

/** A recipient, with the fields and the prose that are about them. */
interface Entry {
  readonly address: string;
  readonly forwardedTo?: string;
  readonly group?: Fields | undefined;
  readonly paragraph?: string | undefined;
}

const MAX_RESPONSE_LENGTH = 1_000;
const MAX_RECIPIENTS = 10_000;
// Only this many recipients are classified by the whole notice, which is slow for a long list.
const MAX_SHARING_NOTICE = 200;
const DELAYED =
  /warning message only|only a (?:temporary|warning)|not yet been delivered|(?:has been|is|delivery) delayed|will (?:be retried|keep trying|continue to try)|do not need to re-?send/i;

/** Reads a delivery report from its fields, and from its prose for what the fields leave out. */
export function readFailures(mail: ParsedMail, parts: BounceParts): BounceEvidence {
  const { report, original } = parts;
  // Drop the quoted subject of our own mail. "Your account is suspended" would read as a reason.
  const notice = parts.notice.replace(
    /^(?:[ \t]{0,9}subject|the subject of the message is):.*/gim,
    "",
  );
  const fields = /-recipient ?:/i.test(report) ? report : notice;
  const groups = groupsIn(fields).slice(0, MAX_RECIPIENTS);
  const ours = new Set(
    [...mail.to.map(({ address }) => address), mail.from?.address, headerOf(original, "from")].map(
      addressIn,
    ),
  );
  const paragraphs = paragraphsOf(notice, (address) => ours.has(address));
  const envelopeId = valuesOf(fields, "original-envelope-id").map(fromXtext)[0];
  const named = groups.flatMap((group) => entryOf(group, paragraphs) ?? []);
  const listed: Entry[] =
    named.length > 0
      ? named
      : recipientsOutsideFields(mail, parts, paragraphs).map((address) => ({
          address,
          group: groups[0],
          paragraph: paragraphs.get(address),
        }));
  const entries = withForwarder(listed, original);

  const isDelay = DELAYED.test(notice.slice(0, 2_000)) || /\(delay\)|^delayed/i.test(mail.subject);
  const kinds = entries.map(({ group }) => kindOf(group, isDelay));
  // A report on several recipients may mix the kinds. The worst kind decides, and recipients who
  // got the mail are left out.
  const kind =
    (["bounce", "delay", "delivered"] as const).find((one) => kinds.includes(one)) ??
    kindOf(groups[0], isDelay);
  // The whole notice explains a recipient only if it cannot be about a different recipient.
  const isShared = entries.length === 1 || paragraphs.size === 0;
  const shared = isShared
    ? [
        quotedReplyIn(notice),
        notice,
        /^returned mail:/i.test(mail.subject) ? mail.subject : undefined,
      ]
    : [];
  const others = new Set([
    ...ours,
    ...entries.flatMap(({ address, forwardedTo }) => [address, forwardedTo]),
  ]);
  const recipients = entries.flatMap(({ address, forwardedTo, group, paragraph: own }, n) => {
    if (kinds[n] === "delivered" && kind !== "delivered") return [];
    const replies = repliesIn(group);
    const status = /[245]\.\d{1,3}\.\d{1,3}/.exec(group?.get("status") ?? "")?.[0];
    if (kind === "delivered")
      return {
        ...entryWithoutReason(address, replies[0] ?? ""),
        ...(forwardedTo && { forwardedTo }),
        ...(status && { status }),
      };
    const texts = [
      replies[0],
      replies[1],
      group?.get("status")?.slice(6),
      own && quotedReplyIn(own),
      own,
      ...(n < MAX_SHARING_NOTICE ? shared : []),
    ];
    const entry = explain(
      address,
      texts,
      status,
      kinds[n] === "bounce",
      entries.length === 1 ? `${own ?? ""}\n${shared[0] ?? ""}` : own,
    );
    if (forwardedTo) return { ...entry, forwardedTo, suppress: false };
    return entry.suppress && isAboutAnother(entry, others) ? { ...entry, suppress: false } : entry;
  });
  return {
    kind,
    envelopeId,
    recipients: [
      ...new Map(recipients.map((one) => [`${one.address} ${one.forwardedTo}`, one])).values(),
    ],
  };
}

/**
 * For forwarded mail, the entry has the address that the mail was first sent to. Its paragraph is
 * found by the final address, which is the one that the prose names.
 */
function entryOf(group: Fields, paragraphs: ReadonlyMap<string, string>): Entry | undefined {
  const original = recipientIn(group.get("original-recipient"));
  const last = addressIn(recipientIn(group.get("final-recipient")));
  // A server may repeat ORCPT as it was sent, in xtext, where `sam+a` is `sam+2Ba`.
  const first = last && addressIn(fromXtext(original)) === last ? last : addressIn(original);
  // Sendmail gives an alias as the final recipient, and the alias's target in a field of its own.
  const actual = addressIn(recipientIn(group.get("x-actual-recipient")));
  const address = first ?? last;
  if (!address) return undefined;
  const paragraph = paragraphs.get(last ?? "") ?? paragraphs.get(address);
  return { ...routeOf(address, actual ?? last), group, paragraph };
}

/** Without Original-Recipient, only the returned mail can tell that it was forwarded. */
function withForwarder(entries: Entry[], original: string): Entry[] {
  if (entries.some(({ group }) => group?.has("original-recipient"))) return entries;
  const first = forwarderOf(
    original,
    entries.map(({ address }) => address),
  );
  if (!first) return entries;
  return entries.map((entry) => ({
    ...entry,
    ...routeOf(first, entry.forwardedTo ?? entry.address),
  }));
}

/** The recipients of a report whose fields name none. */
function recipientsOutsideFields(
  { headers }: ParsedMail,
  { original, notice }: BounceParts,
  paragraphs: ReadonlyMap<string, string>,
): string[] {
  const all = (text = ""): string[] => addressesIn(text).map(({ address }) => address);
  const failed = all(headers.getAll("x-failed-recipients").join());
  const inProse = [...paragraphs.keys()];
  // If the mail went to several addresses, its To header does not say which of them failed.
  const sentTo = all(headerOf(original, "to") ?? headerOf(notice, "to"));
  const found = [failed, inProse, sentTo.length === 1 ? sentTo : []].find(
    ({ length }) => length > 0,
  );
  return found?.slice(0, MAX_RECIPIENTS) ?? [];
}

/**
 * Whether a reply is about another address than this one. A reply that is shared by all recipients
 * may name just one of them, or the sender. And the host in Postfix's "Name service error for
 * name=relay.example.com type=A" may be our own relay.
 */
function isAboutAnother(
  { address, response }: BouncedRecipient,
  others: ReadonlySet<string | undefined>,
): boolean {
  const named = addressesIn(response).map((found) => found.address);
  const host = /name=(\S+) type=/.exec(response)?.[1]?.toLowerCase();
  if (host && !address.endsWith(`@${host}`)) return true;
  return !named.includes(address) && named.length > 0 && named.every((one) => others.has(one));
}

function kindOf(group: Fields | undefined, isDelay: boolean): Kind {
  const action = group?.get("action")?.toLowerCase() ?? "";
  if (/^(?:deliver(?:ed|able)|relayed|expanded|success)/.test(action)) return "delivered";
  if (action.startsWith("fail")) return "bounce";
  if (group?.get("status")?.startsWith("2")) return "delivered";
  return isDelay || action.startsWith("delay") ? "delay" : "bounce";
}

/**
 * Classifies a recipient. `texts` go from the most exact, the Diagnostic-Code, to the least exact.
 * The first text that gives a firm reason decides.
 */
function explain(
  address: string,
  texts: readonly (string | undefined)[],
  stated: string | undefined,
  isFinal: boolean,
  around: string | undefined,
): BouncedRecipient {
  const given = texts.filter((text): text is string => Boolean(text?.trim()));
  if (given.length === 0) given.push("");
  const tried: (ReplyAnalysis & { text: string })[] = [];
  for (const text of given) {
    const analysis = classify(text, stated, around);
    tried.push({ ...analysis, text });
    if (analysis.isFirm) break;
  }
  const first = tried[0] as (typeof tried)[number];
  const best =
    tried.find((one) => one.isFirm) ?? tried.find((one) => one.reason !== "other") ?? first;
  const { text, reason, suppress, status = stated } = best;
  // The Diagnostic-Code is the server's own reply. If it hints at another reason ("550 Denied"),
  // a relay's boilerplate about an unknown user is not enough to suppress the address.
  const isDisputed = first.text === texts[0] && first.reason !== "other" && text !== first.text;
  return {
    address,
    ...(status && { status }),
    response: text
      .slice(0, 4 * MAX_RESPONSE_LENGTH)
      .replace(/\s+/g, " ")
      .trim()
      .slice(0, MAX_RESPONSE_LENGTH),
    reason: reason === "other" && !isFinal ? "temporary" : reason,
    suppress: suppress && isFinal && !isDisputed,
  };
}
