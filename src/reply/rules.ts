import type { Reason } from "../errors";

/** What a reply says, before its parts are weighed against each other. */
export interface ReplyFacts {
  /** The reply, as `wordsOf` gives it. */
  readonly words: string;
  /** The words, and what a bounce says around the reply, such as which command it answered. */
  readonly wordsAround: string;
  readonly status: string | undefined;
  /** Whether the reply code or any status says that a later attempt may succeed. */
  readonly isTemporary: boolean;
  /** The reasons that the tables of reasons.ts give. */
  readonly byStatus: Reason | undefined;
  readonly byPhrase: Reason | undefined;
  readonly byWeakPhrase: Reason | undefined;
}

interface Rule<Result> {
  readonly name: string;
  /** A reply that this rule decides. */
  readonly example: string;
  readonly apply: (facts: ReplyFacts) => Result;
}

/** Whether the reason says that the address takes no mail from anybody. */
export function isDeadAddress(reason: Reason | undefined): boolean {
  return (
    reason === "unknown-mailbox" || reason === "unknown-domain" || reason === "disabled-mailbox"
  );
}

/** The first rule that gives a reason decides. If none does, the reason is "other". */
export const REASON_RULES: readonly Rule<Reason | false | undefined>[] = [
  {
    name: "a status for failed authentication is more exact than a phrase for a block",
    example: "550 5.7.26 Rejected by policy",
    apply: ({ byPhrase, byStatus }) =>
      byPhrase === "blocked" && byStatus === "authentication" && "authentication",
  },
  {
    name: "a phrase outweighs the status, which many servers choose carelessly",
    example: "550 5.1.1 Mailbox full",
    apply: ({ byPhrase }) => byPhrase,
  },
  {
    name: "a permanent refusal is a block, even with a status for network trouble",
    example: "550 5.4.1 Access denied",
    apply: ({ byStatus, byWeakPhrase, isTemporary }) =>
      byStatus === "temporary" && byWeakPhrase === "blocked" && !isTemporary && "blocked",
  },
  {
    name: "a temporary status alone does not make an address dead",
    example: "450 4.1.1 Not now",
    apply: ({ byStatus, isTemporary }) => isTemporary && isDeadAddress(byStatus) && "temporary",
  },
  {
    name: "the status outweighs a weak phrase",
    example: "552 5.2.2 Mailbox unavailable",
    apply: ({ byStatus }) => byStatus,
  },
  {
    name: "a weak phrase is better than nothing",
    example: "550 Administrative prohibition",
    apply: ({ byWeakPhrase }) => byWeakPhrase,
  },
  {
    name: "only the code is known",
    example: "451 Sorry",
    apply: ({ isTemporary }) => isTemporary && "temporary",
  },
];

const AFTER_DATA = /(?:after|reply to) end of data|our final data|after i sent the message/;
// Yahoo reports a missing account after the data: "This user doesn't have a yahoo.com account".
const YAHOO_NO_ACCOUNT = /user doesn.?t have an? (?:\S+ )?account/;

/** A dead address is suppressed only if none of these doubts applies. */
export const DOUBTS: readonly Rule<boolean>[] = [
  {
    name: "the reply is temporary",
    example: "450 4.1.1 User unknown",
    apply: ({ isTemporary }) => isTemporary,
  },
  {
    name: "the status contradicts the phrase",
    example: "550 5.7.1 User unknown",
    apply: ({ byPhrase, byStatus }) =>
      byPhrase !== undefined && byStatus !== undefined && !isDeadAddress(byStatus),
  },
  {
    name: "there is no phrase, and no status that is used only for dead addresses",
    example: "550 5.2.1 Sorry",
    apply: ({ byPhrase, status = "" }) => !byPhrase && !/^5\.1\.(?:[126]|10)$/.test(status),
  },
  {
    name: "there is no phrase, and the words suggest a block or a timeout",
    example: "550 5.1.1 Access denied",
    apply: ({ byPhrase, words }) => !byPhrase && /denied|not allowed|timed? ?out/.test(words),
  },
  {
    name: "some mobile carriers call a user unknown after the data, if the user's filter refuses",
    example: "550 Unknown user (in reply to end of DATA command)",
    apply: ({ byStatus, words, wordsAround }) =>
      AFTER_DATA.test(wordsAround) && !byStatus && !YAHOO_NO_ACCOUNT.test(words),
  },
  {
    name: "the mailbox is disabled only for a while",
    example: "550 Account temporarily locked",
    apply: ({ byPhrase, words }) =>
      byPhrase === "disabled-mailbox" && /temporar|try again/.test(words),
  },
];
