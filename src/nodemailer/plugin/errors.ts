// Our errors in nodemailer's shape. Each keeps ours as its `cause`.
import type { NodemailerError } from "nodemailer";
import {
  ConfigError,
  DeliveryError,
  MessageError,
  reasonOf,
  type DeliveryCode,
  type Rejection,
} from "../../errors";
import { readReply, type SmtpStep } from "../../reply/reply";
import type { SmtpReplyError } from "../../transport/delivery-errors";

/** Gives an address as the app's envelope spells it. */
export type Respell = (address: string) => string;

const CODES: Readonly<Record<DeliveryCode, string>> = {
  connection: "ECONNECTION",
  closed: "ECONNECTION",
  timeout: "ETIMEDOUT",
  tls: "ETLS",
  auth: "EAUTH",
  rejected: "EMESSAGE",
  partial: "EENVELOPE",
  "too-large": "EMESSAGE",
  unsupported: "EMESSAGE",
  // nodemailer says ECONNECTION or ETIMEDOUT here, and an app that retries those sends two copies.
  "outcome-unknown": "EOUTCOMEUNKNOWN",
};

/** Where a reply caused the error, nodemailer's code says which command the reply answered. */
const CODES_BY_STEP: Readonly<Partial<Record<SmtpStep, string>>> = {
  greeting: "EPROTOCOL",
  starttls: "ETLS",
  auth: "EAUTH",
  mail: "EENVELOPE",
  rcpt: "EENVELOPE",
  data: "EENVELOPE",
  end: "EMESSAGE",
};

/** An error with those of `fields` that are defined. */
export function errorWith(message: string, cause: unknown, fields: object): NodemailerError {
  const defined = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.assign(new Error(message, { cause }), Object.fromEntries(defined));
}

/** The fields of an error of Node's, which nodemailer passes on under a code of its own. */
export function systemFields(error: unknown): object {
  const { code, errno, syscall, path, address, port, hostname } = Object(error) as Record<
    string,
    unknown
  >;
  return { originalCode: code, errno, syscall, path, address, port, hostname };
}

/** The error for content that could not be read. */
export function streamError(cause: unknown): NodemailerError {
  return errorWith(reasonOf(cause), cause, {
    ...systemFields(cause),
    code: "ESTREAM",
    command: "API",
  });
}

/** One entry of `rejectedErrors`. */
export function recipientError(rejection: Rejection, respell: Respell): NodemailerError {
  const isAboutData = rejection.stage === "data";
  return errorWith(`Recipient command failed: ${reasonOf(rejection.response)}`, rejection, {
    code: isAboutData ? "EMESSAGE" : "EENVELOPE",
    ...replyFields(rejection),
    command: isAboutData ? "DATA" : "RCPT TO",
    recipient: respell(rejection.address),
  });
}

/** What a send, an enqueue or a check rejected with, as nodemailer would report it. */
export function nodemailerError(
  error: unknown,
  signal?: AbortSignal,
  respell: Respell = String,
): unknown {
  if (signal?.aborted && error === signal.reason)
    return errorWith("Message sending aborted", error, { name: "AbortError", code: "EABORT" });
  if (error instanceof ConfigError) return errorWith(error.message, error, { code: "ECONFIG" });
  if (error instanceof DeliveryError)
    return errorWith(error.message, error, deliveryFields(error, respell));
  if (!(error instanceof MessageError)) return error;
  const isAboutEnvelope = error.problems.some(({ field }) => ["from", "to", "dsn"].includes(field));
  return errorWith(error.message, error, {
    code: isAboutEnvelope ? "EENVELOPE" : "EMESSAGE",
    command: "API",
  });
}

/** The reply that caused an error. The sender may be from another copy of this package. */
export function replyBehind({ cause }: DeliveryError): SmtpReplyError | undefined {
  return "step" in Object(cause) ? (cause as SmtpReplyError) : undefined;
}

function deliveryFields(error: DeliveryError, respell: Respell): object {
  const code = CODES[error.code];
  if (error.code === "closed") return { code };
  if (error.code === "outcome-unknown")
    return {
      code,
      accepted: error.accepted.map(respell),
      unconfirmed: error.unconfirmed.map(respell),
    };

  const reply = replyBehind(error);
  if (reply && reply.step !== "rcpt")
    return {
      code: error.code === "too-large" ? code : (CODES_BY_STEP[reply.step] ?? code),
      ...replyFields({ code: reply.responseCode, response: reply.response }),
      command: reply.authMethod ? `AUTH ${reply.authMethod}` : reply.command,
    };

  // Of several refusals nodemailer reports a deferral, since the mail is then worth another try.
  const rejected = error.rejected.map((entry) =>
    reply && entry.code === 0
      ? { ...entry, code: reply.responseCode, response: reply.response }
      : entry,
  );
  const answered = rejected.filter((entry) => entry.code > 0);
  const decisive = answered.find((entry) => entry.code < 500) ?? answered.at(-1);
  if (!decisive || !(reply || error.code === "rejected"))
    return { code, command: code === "EMESSAGE" ? "DATA" : "CONN" };
  const reported = recipientError(decisive, respell);
  return {
    code: reported.code,
    ...replyFields(decisive),
    command: reported.command,
    rejected: rejected.map(({ address }) => respell(address)),
    rejectedErrors: rejected.map((entry) => recipientError(entry, respell)),
  };
}

/** nodemailer gives the server's own code, and we record "550 Daily limit exceeded" as 450. */
function replyFields({ code, response }: Pick<Rejection, "code" | "response">): object {
  if (code === 0) return {};
  const responseCode = readReply(response).code || code;
  // 503 is about the order of the commands, and not about the mail.
  return { response, responseCode, permanent: responseCode >= 500 && responseCode !== 503 };
}
