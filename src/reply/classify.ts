import type { Reason } from "../errors";
import { SENDER_PHRASES, PHRASES, STATUSES, WEAK_PHRASES, type Phrases } from "./reasons";

/** Why a mail did not reach a recipient. */
export interface Classification {
  readonly reason: Reason;
  /** Whether to stop mailing this address. In doubt it is false. */
  readonly suppress: boolean;
}

/** @internal With the status that it rests on, and whether more than stock words gave it. */
export interface ReplyAnalysis extends Classification {
  readonly status: string | undefined;
  readonly isFirm: boolean;
  readonly isAboutSender?: boolean;
}

const MAX_READ_LENGTH = 4_000;
const DEAD: readonly Reason[] = ["unknown-mailbox", "unknown-domain", "disabled-mailbox"];
const STATUS = /(?<![\w.])[245]\.\d{1,2}\.\d{1,3}(?!\.?\d|\w)/g;
const REPLY_CODE = /(?:^|[:;'"<#(]) ?([45][0-5]\d)(?=[ :-]|$)/m;
// How relays say which command a reply answered.
const BEFORE_RECIPIENT =
  /(?:after|reply to|like our) (?:pipelined )?(?:mail from|helo|ehlo|initial connection)|for mail from command|>>> mail from|sender was rejected|refused to talk to me|\[mail_from\]/;
const AFTER_DATA = /(?:after|reply to) end of data|our final data|after i sent the message/;
// Microsoft 365 answers so for an address that is not in the tenant's directory.
const NOT_IN_DIRECTORY = /5\.4\.1 (?:@ )?recipient address rejected:? access denied/;

/** @internal A report may give a status apart from the text, and say `around` it which command was answered. */
export function classify(given: string, stated?: string, around = ""): ReplyAnalysis {
  const text = given.slice(0, MAX_READ_LENGTH);
  const statuses = [...(text.match(STATUS) ?? []), ...(stated ? [stated] : [])];
  const status = statuses.find(reasonByStatus) ?? statuses[0];
  const byStatus = status === undefined ? undefined : reasonByStatus(status);
  const isTemporary =
    statuses.some((one) => !one.startsWith("5")) || REPLY_CODE.exec(text)?.[1]?.[0] === "4";
  const words = wordsOf(text);
  const context = `${words} ${around.slice(0, MAX_READ_LENGTH).toLowerCase().replace(/\s+/g, " ")}`;
  const found = (reason: Reason, suppress = false, isFirm = true): ReplyAnalysis => ({
    reason,
    suppress,
    status,
    isFirm,
  });

  const ofSender = reasonIn(SENDER_PHRASES, words);
  if (ofSender) return { ...found(ofSender), isAboutSender: true };
  if (NOT_IN_DIRECTORY.test(words)) return found("unknown-mailbox", !isTemporary);
  const byWords = reasonIn(PHRASES, words);
  const weak = reasonIn(WEAK_PHRASES, words);
  const reason =
    (byWords === "blocked" && byStatus === "authentication" ? byStatus : byWords) ??
    (byStatus === "temporary" && weak === "blocked" && !isTemporary ? weak : undefined) ??
    (isTemporary && byStatus && DEAD.includes(byStatus) ? "temporary" : byStatus) ??
    weak ??
    (isTemporary ? "temporary" : "other");
  if (!DEAD.includes(reason)) return found(reason, false, (byWords ?? byStatus) !== undefined);
  if (/^.\.1\.[78]$/.test(status ?? "") || BEFORE_RECIPIENT.test(context))
    return { ...found("blocked"), isAboutSender: true };

  const isAgreed = byWords
    ? byStatus === undefined || DEAD.includes(byStatus)
    : /^5\.1\.(?:[126]|10)$/.test(status ?? "") && !/denied|not allowed|timed? ?out/.test(words);
  // Some carriers call a user unknown, after the data, when the user's own filter refuses the sender.
  const mayBeFilter = AFTER_DATA.test(context) && !byStatus && !words.includes("have a");
  const isForNow =
    isTemporary || (reason === "disabled-mailbox" && /temporar|try again/.test(words));
  return found(reason, isAgreed && !mayBeFilter && !isForNow, (byWords ?? byStatus) !== undefined);
}

/** An address may hold any word, so it becomes "@". A link or host name becomes "@@". */
function wordsOf(text: string): string {
  const words = text
    .toLowerCase()
    .replaceAll("’", "'")
    // The codes in front of each further line of a reply would split its phrases.
    .replace(/(?<=\s)[45]\d\d[ -][45]\.\d{1,2}\.\d{1,3}\s/g, (codes, at: number, all: string) =>
      all.indexOf(codes.slice(4)) < at ? "" : codes,
    )
    .split(/\s+/)
    .map((word) => {
      if (word.includes("groups.google.com")) return "google-groups";
      if (/^\W?https?:\/\/(?:\w+\.)?(?:spamhaus|spamcop)\./.test(word)) return "blocklist";
      const isName =
        /@|:\/\/|[a-z\d]\.[a-z]{2}/.test(word) && !/^resolver\.|^storedrv\./.test(word);
      // "FROM:<a@example.com>" keeps its first word.
      return isName
        ? `${/^[a-z]{2,9}(?=:<)/.exec(word)?.[0] ?? ""} ${word.includes("@") ? "@" : "@@"}`.trim()
        : word;
    });
  return words.join(" ");
}

function reasonIn(phrases: Phrases, words: string): Reason | undefined {
  return phrases.find(([, ...patterns]) => patterns.some((pattern) => pattern.test(words)))?.[0];
}

function reasonByStatus(status: string): Reason | undefined {
  return STATUSES.find(([pattern]) => pattern.test(status.slice(2)))?.[1];
}
