import { CONNECTION_LIMIT, RECIPIENT_LIMIT, SENDING_LIMIT, SESSION_LIMIT } from "./limit-words";
import type { Reply, SmtpStep } from "./reply";

/** What a refusal asks of the client, where that is more than to try again or to give up. */
export type ReplyKind =
  | "closing"
  | "too-many-connections"
  | "needs-tls"
  | "needs-login"
  | "unknown-method"
  | "sending-limit"
  | "too-many-recipients"
  | "too-large"
  | "refusal";

export interface Meaning {
  readonly kind: ReplyKind;
  readonly about: "session" | "sender" | "recipient" | "content";
  /** Whether the same mail may be taken later. */
  readonly isTemporary: boolean;
  /** Whether it complains of the name in EHLO. Postfix holds that back until RCPT. */
  readonly blamesClientName: boolean;
}

/** A row fits if all that it names does. Words count only where servers have no code for the case. */
interface Row {
  readonly steps?: readonly SmtpStep[];
  readonly code?: RegExp;
  /** Tested on "" if the reply has none. */
  readonly status?: RegExp;
  readonly words?: RegExp;
  /** Words that must not be there. */
  readonly unless?: RegExp;
  readonly kind: ReplyKind;
  readonly about: Meaning["about"];
  readonly isTemporary?: boolean;
}

const OPENING: readonly SmtpStep[] = ["greeting", "hello", "starttls", "auth"];
const TRANSACTION: readonly SmtpStep[] = ["mail", "rcpt", "data", "end"];
const WHOLE_MAIL: readonly SmtpStep[] = ["mail", "data", "end"];
const NO_MORE_CONNECTIONS = {
  kind: "too-many-connections",
  about: "session",
  isTemporary: true,
} as const;
const NO_MORE_RECIPIENTS = {
  kind: "too-many-recipients",
  about: "session",
  isTemporary: true,
} as const;
const NO_MORE_TODAY = { kind: "sending-limit", about: "sender", isTemporary: true } as const;

// The first row that fits decides.
const TABLE: readonly Row[] = [
  { steps: ["greeting"], code: /^4/, ...NO_MORE_CONNECTIONS },
  { steps: ["greeting", "hello"], words: CONNECTION_LIMIT, ...NO_MORE_CONNECTIONS },
  { steps: ["hello"], code: /^421/, ...NO_MORE_CONNECTIONS },
  // Microsoft 365 says so only once it knows the mailbox: 432 4.3.2.
  {
    steps: [...OPENING, ...WHOLE_MAIL],
    code: /^4/,
    words: CONNECTION_LIMIT,
    ...NO_MORE_CONNECTIONS,
  },
  // Any other reply to RCPT is about that recipient, and may quote what its own server said.
  { steps: ["rcpt"], code: /^421/, words: CONNECTION_LIMIT, ...NO_MORE_CONNECTIONS },
  { code: /^421/, kind: "closing", about: "session" },
  { code: /^530/, words: /STARTTLS|\bTLS\b/i, kind: "needs-tls", about: "session" },
  { steps: ["auth"], code: /^538/, kind: "needs-tls", about: "session" },
  { steps: TRANSACTION, code: /^530/, kind: "needs-login", about: "session" },
  { steps: ["auth"], code: /^50[024]/, kind: "unknown-method", about: "session" },
  {
    steps: ["auth"],
    code: /^5/,
    words: /(?:invalid|un\w+) (?:\w+ )?mechanism|mechanism (?:is )?(?:too weak|not )/i,
    kind: "unknown-method",
    about: "session",
  },
  { steps: [...OPENING, "reset"], kind: "refusal", about: "session" },
  // These limits have permanent codes, and are over in an hour or a day.
  { status: /^5\.(?:4\.5|1\.90|7\.233)$/, ...NO_MORE_TODAY },
  {
    code: /^5/,
    status: /^(?!5\.2\.[1-9])/,
    words: SENDING_LIMIT,
    unless: /mailbox|recipient(?:'s| has)|spam/i,
    ...NO_MORE_TODAY,
  },
  { steps: ["mail"], words: SESSION_LIMIT, kind: "closing", about: "session", isTemporary: true },
  // RFC 5321 §4.5.3.1.10: many servers give a permanent code for this, and mean 452.
  { steps: ["rcpt"], status: /^.\.5\.3$/, ...NO_MORE_RECIPIENTS },
  { steps: ["rcpt"], words: RECIPIENT_LIMIT, ...NO_MORE_RECIPIENTS },
  { steps: ["rcpt"], words: SESSION_LIMIT, ...NO_MORE_RECIPIENTS },
  { status: /^.\.1\.[78]$/, kind: "refusal", about: "sender" },
  { steps: WHOLE_MAIL, status: /^5\.(?:3\.4|2\.3)$/, kind: "too-large", about: "content" },
  {
    steps: WHOLE_MAIL,
    code: /^552/,
    words: /\bsize\b|too (?:large|big|long)|(?:message|attachment|content) exceeds/i,
    kind: "too-large",
    about: "content",
  },
  {
    steps: WHOLE_MAIL,
    code: /^552/,
    words: /spam|virus|blocked|policy|sender|content|attachment|mailbox|quota|domain|user|account/i,
    kind: "refusal",
    about: "content",
  },
  { steps: WHOLE_MAIL, code: /^552/, status: /^$/, kind: "too-large", about: "content" },
  { steps: ["mail"], kind: "refusal", about: "sender" },
  { steps: ["rcpt"], kind: "refusal", about: "recipient" },
  { kind: "refusal", about: "content" },
];

const MAX_READ_LENGTH = 2_000;

/** What a reply means that is not the one hoped for. */
export function meaningOf(step: SmtpStep, { code, status = "", text }: Reply): Meaning {
  const words = text.slice(0, MAX_READ_LENGTH);
  const { kind, about, isTemporary } = TABLE.find(
    (row) =>
      (row.steps?.includes(step) ?? true) &&
      (row.code?.test(String(code)) ?? true) &&
      (row.status?.test(status) ?? true) &&
      (row.words?.test(words) ?? true) &&
      !row.unless?.test(words),
  ) as Row;
  return {
    kind,
    about,
    isTemporary: isTemporary ?? code < 500,
    blamesClientName: (step === "hello" && code !== 421) || /\b(?:HELO|EHLO)\b/i.test(words),
  };
}
