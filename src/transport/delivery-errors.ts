import { formatExplanation, hintOf, type Hint } from "../base/explanation";
import { DeliveryError, type DeliveryCode, type DeliveryDetails } from "../errors";
import { meaningOf, type Meaning } from "../reply/meaning";
import { rejectionOf } from "../reply/rejection";
import type { Reply, SmtpStep } from "../reply/reply";
import { sanitizeForLog } from "../base/sanitize";

/** How much of a reply an error's message shows. `rejected` has all of it. */
export const MAX_REPLY_SHOWN = 600;

const COMMANDS: Readonly<Record<SmtpStep, string>> = {
  greeting: "CONN",
  hello: "EHLO",
  starttls: "STARTTLS",
  auth: "AUTH",
  mail: "MAIL FROM",
  rcpt: "RCPT TO",
  data: "DATA",
  end: "DATA",
  reset: "RSET",
};

export const SET_CLIENT_NAME = hintOf(
  "Set clientName to this machine's public host name.",
  "Set ?clientName= in the URL to this machine's public host name.",
);
const LATER = hintOf("Try again later.");

export function deliveryError(
  code: DeliveryCode,
  reason: string,
  hint: Hint | undefined,
  details?: DeliveryDetails,
): DeliveryError {
  const explanation = { reason, hint };
  return new DeliveryError(code, formatExplanation(explanation), { ...details, explanation });
}

/**
 * A server's refusal. It is the `cause` of a `DeliveryError`, and has the fields of nodemailer's
 * errors too.
 */
export class SmtpReplyError extends Error {
  readonly step: SmtpStep;
  readonly meaning: Meaning;
  readonly command: string;
  readonly response: string;
  readonly responseCode: number;
  /** For a refused login, the method that was tried last. */
  declare authMethod?: string;

  constructor(step: SmtpStep, reply: Reply) {
    super(sanitizeForLog(reply.text, MAX_REPLY_SHOWN));
    this.step = step;
    this.meaning = meaningOf(step, reply);
    this.command = COMMANDS[step];
    this.response = reply.text;
    this.responseCode = reply.code;
  }
}

/** The meaning of the reply that caused this error. Undefined if no reply caused it. */
export function meaningBehind({ cause }: DeliveryError): Meaning | undefined {
  return cause instanceof SmtpReplyError ? cause.meaning : undefined;
}

/** The error for a reply that ends the session, or the mail for all its recipients. */
export function replyError(
  step: SmtpStep,
  reply: Reply,
  name: string,
  isDowngraded = false,
): DeliveryError {
  const cause = new SmtpReplyError(step, reply);
  const { meaning } = cause;
  // The session has no TLS only because the server deferred STARTTLS. Its demand for TLS or a login
  // may therefore be met on a later attempt.
  if (isDowngraded && (meaning.kind === "needs-tls" || meaning.kind === "needs-login")) {
    const message = `${name} put off STARTTLS, and takes no mail without it: ${cause.message}. Try again later.`;
    return new DeliveryError("tls", message, { retryable: true, cause });
  }
  const [code, what, defaultHint] = describeRefusal(step, meaning);
  const hint = meaning.isAboutClientName ? SET_CLIENT_NAME : defaultHint;
  const text = `${name} ${what}: ${cause.message}${hint ? "." : ""}`;
  return deliveryError(code, text, hint, { retryable: meaning.isTemporary, cause });
}

/** The error's code, what the server did, and what to do about it. The first match decides. */
function describeRefusal(
  step: SmtpStep,
  { kind, about, isTemporary }: Meaning,
): [DeliveryCode, what: string, Hint?] {
  const orLater = (hint: Hint): Hint => (isTemporary ? LATER : hint);
  if (kind === "closing" || kind === "too-many-connections")
    return ["connection", "ended the session"];
  if (kind === "needs-tls")
    return ["tls", "wants TLS", hintOf('Use tls: "starttls".', "Use ?tls=starttls in the URL.")];
  if (kind === "needs-login")
    return ["auth", "wants a login", hintOf("Set auth.", "Put user:password@ in the URL.")];
  if (kind === "unknown-method")
    return [
      "auth",
      "takes no login method that was tried",
      hintOf("Set auth.method to one that it does.", ""),
    ];
  if (kind === "too-large")
    return ["too-large", "refused the mail's size", hintOf("Send a link in place of large files.")];
  if (kind === "sending-limit")
    return [
      "rejected",
      "takes no more mail from this account for now",
      hintOf("Send it later, or add fallbacks.", "Send it later."),
    ];
  if (step === "starttls")
    return [
      "tls",
      "did not accept STARTTLS, so no login or mail was sent",
      orLater(
        hintOf(
          'Use a port that has TLS, or tls: "none" on a network that you trust.',
          "Use a port that has TLS, or ?tls=none in the URL on a network that you trust.",
        ),
      ),
    ];
  if (step === "auth")
    return [
      "auth",
      "refused the login",
      orLater(
        hintOf("Check the credentials in auth or in the URL.", "Check the credentials in the URL."),
      ),
    ];
  if (step === "hello") return ["connection", "refused our EHLO"];
  if (about === "session") return ["connection", "ended the session"];
  return ["rejected", `${isTemporary ? "deferred" : "refused"} the mail`];
}

export function silenceError(name: string, ms: number): DeliveryError {
  const hint = hintOf("Check the server, or raise the timeouts.", "Check the server.");
  return deliveryError("timeout", `${name} was silent for ${ms} ms.`, hint);
}

/**
 * The error for a mail that may have been delivered. The caller must also mark its recipients as
 * unconfirmed in the ledger.
 */
export function outcomeUnknown(what: string, cause?: unknown): DeliveryError {
  const hint =
    "It may have been delivered, so it was not sent again. Look for its Message-ID in the server's log.";
  return new DeliveryError("outcome-unknown", `${what} ${hint}`, { cause });
}

/** The error for a transport that refused the whole mail. `code` is the SMTP code that fits. */
export function refusedForAll(
  to: readonly string[],
  code: number,
  text: string,
  details: DeliveryDetails,
): DeliveryError {
  const rejected = to.map((address) =>
    rejectionOf(address, "end", { code, status: undefined, text }),
  );
  return new DeliveryError("rejected", text, { ...details, retryable: code < 500, rejected });
}
