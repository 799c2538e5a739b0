import { CONNECTION_LIMIT, RECIPIENT_LIMIT, SENDING_LIMIT, SESSION_LIMIT } from "./limit-words";
import { SENDER_STATUS, type Reply, type SmtpStep } from "./reply";

/** What the client should do about a reply. A plain "refusal" needs only a retry or a failure. */
type ReplyKind =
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
  /** Whether the reply complains of the name in EHLO. Postfix does so only in its reply to RCPT. */
  readonly isAboutClientName: boolean;
}

/** A row matches if all its conditions do. Words are used only where servers have no code. */
interface Row {
  readonly name: string;
  /** A reply that this row decides. */
  readonly example: string;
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

/** The first row that matches decides. */
export const MEANINGS: readonly Row[] = [
  {
    name: "a busy server defers the greeting",
    example: "421 4.3.2 Try again later",
    steps: ["greeting"],
    code: /^4/,
    ...NO_MORE_CONNECTIONS,
  },
  {
    name: "a connection limit at the start, with any code",
    example: "554 Too many connections from your IP",
    steps: ["greeting", "hello"],
    words: CONNECTION_LIMIT,
    ...NO_MORE_CONNECTIONS,
  },
  {
    name: "a busy server hangs up at EHLO",
    example: "421 4.7.0 Try again later, closing connection. (EHLO)",
    steps: ["hello"],
    code: /^421/,
    ...NO_MORE_CONNECTIONS,
  },
  {
    name: "a connection limit for each mailbox, which Microsoft 365 reports late",
    example: "432 4.3.2 Concurrent connections limit exceeded",
    steps: [...OPENING, ...WHOLE_MAIL],
    code: /^4/,
    words: CONNECTION_LIMIT,
    ...NO_MORE_CONNECTIONS,
  },
  // With another code, a reply to RCPT may only quote what the recipient's own server said.
  {
    name: "a connection limit at RCPT",
    example: "421 4.7.0 Too many connections",
    steps: ["rcpt"],
    code: /^421/,
    words: CONNECTION_LIMIT,
    ...NO_MORE_CONNECTIONS,
  },
  {
    name: "the server hangs up",
    example: "421 4.4.2 Timeout exceeded",
    code: /^421/,
    kind: "closing",
    about: "session",
  },
  {
    name: "TLS is required",
    example: "530 5.7.0 Must issue a STARTTLS command first",
    code: /^530/,
    words: /STARTTLS|\bTLS\b/i,
    kind: "needs-tls",
    about: "session",
  },
  {
    name: "the login method requires TLS",
    example: "538 5.7.11 Encryption required for requested authentication mechanism",
    steps: ["auth"],
    code: /^538/,
    kind: "needs-tls",
    about: "session",
  },
  {
    name: "a login is required",
    example: "530 5.7.0 Authentication required",
    steps: TRANSACTION,
    code: /^530/,
    kind: "needs-login",
    about: "session",
  },
  {
    name: "an unknown login method, by its code",
    example: "504 5.7.4 Unrecognized authentication type",
    steps: ["auth"],
    code: /^50[024]/,
    kind: "unknown-method",
    about: "session",
  },
  {
    name: "an unknown login method, with the code for a wrong password",
    example: "535 5.7.8 Error: authentication failed: Invalid authentication mechanism",
    steps: ["auth"],
    code: /^5/,
    words: /(?:invalid|un\w+) (?:\w+ )?mechanism|mechanism (?:is )?(?:too weak|not )/i,
    kind: "unknown-method",
    about: "session",
  },
  {
    name: "any other refusal outside a transaction",
    example: "535 5.7.8 Username and Password not accepted",
    steps: [...OPENING, "reset"],
    kind: "refusal",
    about: "session",
  },
  // These limits have permanent codes, and are over in an hour or a day.
  {
    name: "a sending limit, by its status",
    example: "550 5.4.5 Daily user sending limit exceeded",
    status: /^5\.(?:4\.5|1\.90|7\.233)$/,
    ...NO_MORE_TODAY,
  },
  {
    name: "a sending limit, by its words, unless it is about the recipient's mailbox",
    example: "550 Hourly sending quota exceeded",
    code: /^5/,
    status: /^(?!5\.2\.[1-9])/,
    words: SENDING_LIMIT,
    unless: /mailbox|recipient(?:'s| has)|spam/i,
    ...NO_MORE_TODAY,
  },
  {
    name: "no more mails in this connection",
    example: "552 Too many messages in this session",
    steps: ["mail"],
    words: SESSION_LIMIT,
    kind: "closing",
    about: "session",
    isTemporary: true,
  },
  // RFC 5321 §4.5.3.1.10: many servers give a permanent code for this, and mean 452.
  {
    name: "too many recipients, by its status",
    example: "552 5.5.3 Send the rest later",
    steps: ["rcpt"],
    status: /^.\.5\.3$/,
    ...NO_MORE_RECIPIENTS,
  },
  {
    name: "too many recipients, by its words",
    example: "552 Too many recipients",
    steps: ["rcpt"],
    words: RECIPIENT_LIMIT,
    ...NO_MORE_RECIPIENTS,
  },
  {
    name: "no more recipients in this connection",
    example: "451 Only 100 recipients per connection",
    steps: ["rcpt"],
    words: SESSION_LIMIT,
    ...NO_MORE_RECIPIENTS,
  },
  {
    name: "a bad sender, which Postfix reports at RCPT",
    example: "553 5.1.8 Sender address rejected: Domain not found",
    status: SENDER_STATUS,
    kind: "refusal",
    about: "sender",
  },
  {
    name: "too large, by its status",
    example: "552 5.3.4 Message exceeds the limit",
    steps: WHOLE_MAIL,
    status: /^5\.(?:3\.4|2\.3)$/,
    kind: "too-large",
    about: "content",
  },
  {
    name: "too large, by its words",
    example: "552 Message size exceeds maximum permitted",
    steps: WHOLE_MAIL,
    code: /^552/,
    words: /\bsize\b|too (?:large|big|long)|(?:message|attachment|content) exceeds/i,
    kind: "too-large",
    about: "content",
  },
  {
    name: "the code for too large, used for another cause",
    example: "552 Message rejected as spam",
    steps: WHOLE_MAIL,
    code: /^552/,
    words: /spam|virus|blocked|policy|sender|content|attachment|mailbox|quota|domain|user|account/i,
    kind: "refusal",
    about: "content",
  },
  {
    name: "too large, by its code alone",
    example: "552 Requested mail action aborted",
    steps: WHOLE_MAIL,
    code: /^552/,
    status: /^$/,
    kind: "too-large",
    about: "content",
  },
  {
    name: "any other refusal of MAIL",
    example: "550 5.7.1 Not allowed",
    steps: ["mail"],
    kind: "refusal",
    about: "sender",
  },
  {
    name: "any other refusal of RCPT",
    example: "550 5.1.1 User unknown",
    steps: ["rcpt"],
    kind: "refusal",
    about: "recipient",
  },
  {
    name: "any other refusal of the data",
    example: "554 5.7.1 Spam",
    kind: "refusal",
    about: "content",
  },
];

const MAX_READ_LENGTH = 2_000;

/** What a reply means, when it is not the one that the step expects. */
export function meaningOf(step: SmtpStep, reply: Reply): Meaning {
  const { kind, about, isTemporary = reply.code < 500 } = rowFor(step, reply);
  const namesHello = /\b(?:HELO|EHLO)\b/i.test(reply.text.slice(0, MAX_READ_LENGTH));
  const isAboutClientName = namesHello || (step === "hello" && reply.code !== 421);
  return { kind, about, isTemporary, isAboutClientName };
}

/** There is always a row, because the last one has no conditions. */
export function rowFor(step: SmtpStep, { code, status = "", text }: Reply): Row {
  const words = text.slice(0, MAX_READ_LENGTH);
  return MEANINGS.find(
    (row) =>
      (row.steps?.includes(step) ?? true) &&
      (row.code?.test(String(code)) ?? true) &&
      (row.status?.test(status) ?? true) &&
      (row.words?.test(words) ?? true) &&
      !row.unless?.test(words),
  ) as Row;
}
