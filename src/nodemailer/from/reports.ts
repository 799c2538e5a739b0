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
import { refusedForAll, replyError } from "../../transport/delivery-errors";
import { isHandshakeError, tlsError } from "../../transport/network-errors";
import { MASK, MENTIONS_LOGIN, type Secrets } from "../../transport/secrets";
import { sesError, type AwsError } from "../../transport/ses";

/** The fields of nodemailer's results and errors, and of the errors of Node that it passes on. */
export interface NodemailerResult extends AwsError {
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
  readonly messageId?: unknown;
  /** Postmark's answers, from its plugin. */
  readonly originalResults?: readonly { readonly Message?: unknown }[];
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

export function rejectionsOf({ rejected, rejectedErrors }: NodemailerResult): Rejection[] {
  const reports = new Map(rejectedErrors?.map((error) => [error.recipient, error]));
  return (rejected ?? []).map((address) =>
    rejectionOf(address, "rcpt", replyOf(reports.get(address))),
  );
}

/** Gives a DeliveryError if nodemailer's error shows that the mail was not taken. */
export function translateError(
  cause: unknown,
  to: readonly string[],
  secrets: Secrets,
): DeliveryError | undefined {
  const report = Object(cause) as NodemailerResult;
  if (/^E(?:NO)?AUTH$|^EOAUTH2$/.test(report.code ?? "")) return loginError(report, secrets);
  const { response } = report;
  const masked =
    typeof response === "string" && MENTIONS_LOGIN.test(response)
      ? { ...report, response: secrets.mask(response, false) }
      : report;
  return (
    refusalError(masked, to) ??
    sesError(report, to) ??
    sendmailError(report, to) ??
    networkError(report)
  );
}

/** A server may echo the credentials, so the cause is a masked copy of nodemailer's error. */
function loginError(report: NodemailerResult, secrets: Secrets): DeliveryError {
  const { code, command, responseCode = 0 } = report;
  // A token that came from a function is not known here, so any long word of base64 is masked.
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

function refusalError(report: NodemailerResult, to: readonly string[]): DeliveryError | undefined {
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

/** The exit codes of sysexits.h after which sendmail has taken nothing. */
const SENDMAIL_EXITS: Readonly<Record<string, { code: DeliveryCode; retryable: boolean }>> = {
  64: { code: "connection", retryable: false }, // EX_USAGE
  69: { code: "connection", retryable: true }, // EX_UNAVAILABLE
  71: { code: "connection", retryable: true }, // EX_OSERR
  73: { code: "connection", retryable: true }, // EX_CANTCREAT
  75: { code: "connection", retryable: true }, // EX_TEMPFAIL
  77: { code: "auth", retryable: false }, // EX_NOPERM
  78: { code: "connection", retryable: false }, // EX_CONFIG
  126: { code: "connection", retryable: false }, // The shell could not run it.
  127: { code: "connection", retryable: false }, // The shell could not find it.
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
  if (to.some((address) => /^"?-/.test(address)))
    return refusedForAll(to, 553, text, { cause: report });
  // nodemailer gives the exit code only in its message, which holds no text from the mail.
  const exit = /exited with code (\d+)$/.exec(text)?.[1] ?? "";
  // 65 is EX_DATAERR. EX_NOUSER (67) and EX_NOHOST (68) may be about one of several recipients,
  // while the others got the mail.
  if (exit === "65" || (to.length === 1 && (exit === "67" || exit === "68")))
    return refusedForAll(to, 550, text, { cause: report });
  const known = SENDMAIL_EXITS[exit];
  return (
    known && new DeliveryError(known.code, text, { retryable: known.retryable, cause: report })
  );
}

function networkError(report: NodemailerResult): DeliveryError | undefined {
  // The error of a plugin's HTTP client holds the request, with its key, so it cannot be a cause.
  if ("config" in report) return undefined;
  if (isHandshakeError(report)) return tlsError(report, NAME);
  const details = { cause: report };
  if (report.code === "ETLS") return new DeliveryError("tls", reasonOf(report), details);
  if (/^(?:CONNECT|GREETING|UPGRADE)_TIMEOUT$/.test(report.timeoutType ?? ""))
    return new DeliveryError("timeout", reasonOf(report), details);
  const first = report.errors?.[0] ?? report;
  // nodemailer gives later protocol errors the same code and command, so only the message differs.
  if (report.code === "EPROTOCOL" && messageOf(report).startsWith("Invalid greeting"))
    return new DeliveryError("connection", reasonOf(report), details);
  const neverConnected =
    report.code === "EDNS" || /^(?:connect|getaddrinfo)$/.test(first.syscall ?? "");
  if (neverConnected) return new DeliveryError("connection", reasonOf(first), details);
  // nodemailer checks the envelope and the size before it sends anything.
  if (report.code === "EMESSAGE" && report.command === "MAIL FROM")
    return new DeliveryError("too-large", reasonOf(report), details);
  return report.code === "EENVELOPE"
    ? new DeliveryError("rejected", reasonOf(report), details)
    : undefined;
}
