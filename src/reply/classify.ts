import type { Reason } from "../errors";
import { SENDER_PHRASES, PHRASES, STATUSES, WEAK_PHRASES, type Phrases } from "./reasons";
import { SENDER_STATUS } from "./reply";
import { DOUBTS, isDeadAddress, REASON_RULES, type ReplyFacts } from "./rules";
import { wordsOf } from "./words";

/** Why a mail did not reach a recipient. */
export interface Classification {
  readonly reason: Reason;
  /** Whether to stop mailing this address. In doubt it is false. */
  readonly suppress: boolean;
}

/** @internal */
export interface ReplyAnalysis extends Classification {
  /** The enhanced status code that was used. */
  readonly status: string | undefined;
  /** Whether a phrase or a status gave the reason. If not, it is a guess from weaker signs. */
  readonly isFirm: boolean;
  readonly isAboutSender?: boolean;
}

const MAX_READ_LENGTH = 4_000;
const STATUS = /(?<![\w.])[245]\.\d{1,2}\.\d{1,3}(?!\.?\d|\w)/g;
const REPLY_CODE = /(?:^|[:;'"<#(]) ?([45][0-5]\d)(?=[ :-]|$)/m;
// How a bounce says that the refusal came before any recipient was named.
const BEFORE_RECIPIENT =
  /(?:after|reply to|like our) (?:pipelined )?(?:mail from|helo|ehlo|initial connection)|for mail from command|>>> mail from|sender was rejected|refused to talk to me|\[mail_from\]/;
// Microsoft 365's reply for an address that is not in its directory. It only sounds like a block.
const NOT_IN_DIRECTORY = /5\.4\.1 (?:@ )?recipient address rejected:? access denied/;

/**
 * @internal Finds why a mail was refused. A bounce may have a Status field apart from the reply,
 * which is `statedStatus`, and prose that says which command was refused, which is `around`.
 */
export function classify(reply: string, statedStatus?: string, around?: string): ReplyAnalysis {
  const facts = factsOf(reply, statedStatus, around);
  const { words, status } = facts;

  const senderReason = reasonIn(SENDER_PHRASES, words);
  if (senderReason)
    return { reason: senderReason, suppress: false, status, isFirm: true, isAboutSender: true };
  if (NOT_IN_DIRECTORY.test(words))
    return { reason: "unknown-mailbox", suppress: !facts.isTemporary, status, isFirm: true };

  const reason = reasonFrom(facts);
  const isDead = isDeadAddress(reason);
  // "User unknown" in reply to MAIL FROM is about the sender's address.
  if (isDead && (SENDER_STATUS.test(status ?? "") || BEFORE_RECIPIENT.test(facts.wordsAround)))
    return { reason: "blocked", suppress: false, status, isFirm: true, isAboutSender: true };
  return {
    reason,
    suppress: isDead && !DOUBTS.some((doubt) => doubt.apply(facts)),
    status,
    isFirm: (facts.byPhrase ?? facts.byStatus) !== undefined,
  };
}

/** @internal */
export function factsOf(reply: string, statedStatus?: string, around = ""): ReplyFacts {
  const text = reply.slice(0, MAX_READ_LENGTH);
  const statuses = [...(text.match(STATUS) ?? [])];
  if (statedStatus) statuses.push(statedStatus);
  // A relay often puts a vague 5.0.0 before the exact status that it was given.
  const status = statuses.find(reasonByStatus) ?? statuses[0];
  const code = REPLY_CODE.exec(text)?.[1] ?? "";
  const words = wordsOf(text);
  return {
    words,
    wordsAround: `${words} ${around.slice(0, MAX_READ_LENGTH).toLowerCase().replace(/\s+/g, " ")}`,
    status,
    isTemporary: code.startsWith("4") || statuses.some((one) => !one.startsWith("5")),
    byStatus: status === undefined ? undefined : reasonByStatus(status),
    byPhrase: reasonIn(PHRASES, words),
    byWeakPhrase: reasonIn(WEAK_PHRASES, words),
  };
}

function reasonFrom(facts: ReplyFacts): Reason {
  for (const rule of REASON_RULES) {
    const reason = rule.apply(facts);
    if (reason) return reason;
  }
  return "other";
}

function reasonIn(phrases: Phrases, words: string): Reason | undefined {
  return phrases.find(([, ...patterns]) => patterns.some((pattern) => pattern.test(words)))?.[0];
}

function reasonByStatus(status: string): Reason | undefined {
  return STATUSES.find(([pattern]) => pattern.test(status.slice(2)))?.[1];
}
