import {
  DeliveryError,
  messageOf,
  reasonOf,
  type DeliveryCode,
  type Rejection,
} from "../../errors";
import { meaningOf } from "../../reply/meaning";
import { rejectionOf } from "../../reply/rejection";
import { readReply, type Reply, type SmtpStep } from "../../reply/reply";
import { replyError } from "../delivery-errors";
import { isHandshakeError, tlsError } from "../network-errors";
import { MASK, MENTIONS_LOGIN, type Secrets } from "../secrets";

/** What nodemailer's results and errors have, with those of Node and the AWS client that it passes on. */
export interface NodemailerResult {
  readonly name?: string;
  readonly code?: string;
  readonly command?: string;
  readonly syscall?: string;
  readonly timeoutType?: string;
  readonly errors?: readonly NodemailerResult[];
  readonly response?: unknown;
  readonly responseCode?: number;
  readonly recipient?: string;
  readonly rejected?: readonly string[];
  readonly rejectedErrors?: readonly NodemailerResult[];
  readonly $metadata?: { readonly httpStatusCode?: number };
}

const NAME = "The server";
const STEPS: Readonly<Record<string, SmtpStep>> = {
  CONN: "greeting",
  EHLO: "hello",
  HELO: "hello",
  LHLO: "hello",
  STARTTLS: "starttls",
  AUTH: "auth",
  MAIL: "mail",
  RCPT: "rcpt",
  DATA: "end",
};

function replyOf(report: NodemailerResult | undefined): Reply {
  const reply = readReply(typeof report?.response === "string" ? report.response : "Refused");
  return { ...reply, code: report?.responseCode ?? (reply.code || 550) };
}

export function rejectionsOf({
  rejected = [],
  rejectedErrors = [],
}: NodemailerResult): Rejection[] {
  const reports = new Map(rejectedErrors.map((error) => [error.recipient, error]));
  return rejected.map((address) => rejectionOf(address, "rcpt", replyOf(reports.get(address))));
}

/** A DeliveryError where it is known that the mail was not taken. Else the cause, whose outcome is unknown. */
export function translateError(cause: unknown, to: readonly string[], secrets: Secrets): unknown {
  const report = Object(cause) as NodemailerResult;
  if (/^E(?:NO)?AUTH$|^EOAUTH2$/.test(report.code ?? "")) return loginError(report, secrets);
  const { response } = report;
  const masked =
    typeof response === "string" && MENTIONS_LOGIN.test(response)
      ? { ...report, response: secrets.mask(response, false) }
      : report;
  return (
    smtpError(masked, to) ??
    ofSes(report, to) ??
    sendmailError(report, to) ??
    networkError(report) ??
    cause
  );
}

/** A server may echo the login, so the cause is made anew. */
function loginError(report: NodemailerResult, secrets: Secrets): DeliveryError {
  const { code, command, responseCode = 0 } = report;
  // The secret of a token function is not known here, but has gone out in a long word of base64.
  const mask = (text: string): string =>
    secrets
      .mask(text)
      .replace(/[\w+/-]{24,}={0,2}|(?<=AUTH [A-Z\d-]{1,20} )[\w+/]{8,}={0,2}/g, MASK);
  const response = typeof report.response === "string" ? mask(report.response) : undefined;
  const cause = Object.assign(new Error(mask(messageOf(report))), {
    code,
    command,
    response,
    responseCode,
  });
  return new DeliveryError("auth", reasonOf(cause), {
    retryable: responseCode >= 400 && responseCode < 500,
    cause,
  });
}

function smtpError(report: NodemailerResult, to: readonly string[]): DeliveryError | undefined {
  if ((report.responseCode ?? 0) < 400) return undefined;
  const step = STEPS[report.command?.split(" ")[0] ?? ""] ?? "end";
  const reply = replyOf(report);
  const error = replyError(step, reply, NAME);
  const { about, kind } = meaningOf(step, reply);
  if (about === "session" && kind !== "too-many-recipients") return error;
  const rejected = report.rejected?.length
    ? rejectionsOf(report)
    : to.map((address) => rejectionOf(address, step, reply));
  const code = about === "session" ? "rejected" : error.code;
  return new DeliveryError(code, error.message, {
    retryable: error.retryable,
    rejected,
    cause: error.cause,
  });
}

/** What is refused for the account, and not for this mail. */
const SES_ACCOUNT =
  /^(?:CredentialsProviderError|(?:AccountSuspended|SendingPaused|UnrecognizedClient|InvalidSignature|ExpiredToken|AccessDenied)(?:Exception)?)$/;
const SES_THROTTLED = /^(?:TooManyRequests|Throttling|LimitExceeded)(?:Exception)?$/;

function ofSes(report: NodemailerResult, to: readonly string[]): DeliveryError | undefined {
  const { name = "", $metadata: { httpStatusCode: status = 0 } = {} } = report;
  const text = `SES did not take the mail: ${name}: ${reasonOf(report)}`;
  if (SES_ACCOUNT.test(name) || status === 401 || status === 403)
    return new DeliveryError("auth", text, { cause: report });
  if (SES_THROTTLED.test(name) || status === 429) return refusedForAll(to, 454, text, report);
  if (status >= 400 && status < 500) return refusedForAll(to, 554, text, report);
  // A gateway's 502 or 504 says nothing of what became of the request behind it.
  return status === 500 || status === 503
    ? new DeliveryError("connection", text, { cause: report })
    : undefined;
}

/** The exit codes of sysexits.h after which sendmail has taken nothing. */
const SENDMAIL_EXITS: Readonly<Record<string, readonly [DeliveryCode, retryable: boolean]>> = {
  64: ["connection", false],
  65: ["rejected", false],
  69: ["connection", true],
  71: ["connection", true],
  73: ["connection", true],
  75: ["connection", true],
  77: ["auth", false],
  78: ["connection", false],
  126: ["connection", false],
  127: ["connection", false],
};

function sendmailError(report: NodemailerResult, to: readonly string[]): DeliveryError | undefined {
  const text = reasonOf(report);
  if (report.syscall?.startsWith("spawn"))
    return new DeliveryError("connection", `sendmail did not start: ${text}. Check its path.`, {
      retryable: false,
      cause: report,
    });
  if (report.code !== "ESENDMAIL") return undefined;
  // nodemailer refuses an address that sendmail would take for an option.
  if (to.some((address) => /^"?-/.test(address))) return refusedForAll(to, 553, text, report);
  // It has the exit code only in its own sentence, which quotes nothing.
  const exit = /exited with code (\d+)$/.exec(text)?.[1] ?? "";
  // "No such user" or "host" may be about one recipient, while the others got the mail.
  const [code, retryable] =
    SENDMAIL_EXITS[exit] ?? (to.length === 1 && /^6[78]$/.test(exit) ? ["rejected", false] : []);
  if (code === "rejected") return refusedForAll(to, 550, text, report);
  return code && new DeliveryError(code, text, { retryable, cause: report });
}

function networkError(report: NodemailerResult): DeliveryError | undefined {
  if (isHandshakeError(report)) return tlsError(report, NAME);
  const details = { cause: report };
  if (report.code === "ETLS") return new DeliveryError("tls", reasonOf(report), details);
  if (/^(?:CONNECT|GREETING|UPGRADE)_TIMEOUT$/.test(report.timeoutType ?? ""))
    return new DeliveryError("timeout", reasonOf(report), details);
  const first = report.errors?.[0] ?? report;
  // nodemailer gives later faults of the protocol the same code and command, so only its sentence tells.
  if (report.code === "EPROTOCOL" && messageOf(report).startsWith("Invalid greeting"))
    return new DeliveryError("connection", reasonOf(report), details);
  const neverConnected =
    report.code === "EDNS" || /^(?:connect|getaddrinfo)$/.test(first.syscall ?? "");
  if (neverConnected) return new DeliveryError("connection", reasonOf(first), details);
  // Its own checks of the envelope and the size come before anything is sent.
  if (report.code === "EMESSAGE" && report.command === "MAIL FROM")
    return new DeliveryError("too-large", reasonOf(report), details);
  return report.code === "EENVELOPE"
    ? new DeliveryError("rejected", reasonOf(report), details)
    : undefined;
}

function refusedForAll(
  to: readonly string[],
  code: number,
  text: string,
  cause: unknown,
): DeliveryError {
  const rejected = to.map((address) =>
    rejectionOf(address, "end", { code, status: undefined, text }),
  );
  return new DeliveryError("rejected", text, { retryable: code < 500, rejected, cause });
}
