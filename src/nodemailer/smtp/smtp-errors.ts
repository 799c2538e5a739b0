import { DeliveryError, ConfigError, MessageError } from "../../errors";
import {
  errorWith,
  nodemailerError,
  replyBehind,
  systemFields,
  type Respell,
} from "../plugin/errors";

// Our own hints name a Sender's settings, which this app does not have.
const TLS_HINT =
  "Check the options secure, requireTLS and tls (such as tls.ca) against the server's port and certificate.";

/** As `nodemailerError`, with the codes that nodemailer's SMTP transport gives to a socket's errors. */
export function smtpError(error: unknown, signal?: AbortSignal, respell?: Respell): unknown {
  const translated = nodemailerError(error, signal, respell);
  if (!(error instanceof DeliveryError) || !["connection", "tls"].includes(error.code))
    return translated;
  const reason = error.code === "tls" && error.explanation?.reason;
  const message = reason ? `${reason} ${TLS_HINT}` : error.message;
  return errorWith(message, error, { ...(translated as object), ...socketFields(error.cause) });
}

function socketFields(cause: unknown): object {
  const { code, syscall } = Object(cause) as NodeJS.ErrnoException;
  if (!code) return {};
  if (code === "EPROXY") return { code };
  return { ...systemFields(cause), code: syscall === "getaddrinfo" ? "EDNS" : "ESOCKET" };
}

/**
 * Whether the server has no login that we can use. nodemailer then sends without one, which is how
 * apps talk to a development server with their production options.
 */
export function offersNoLogin(error: unknown): boolean {
  if (!(error instanceof DeliveryError) || error.code !== "auth") return false;
  return error.cause === undefined || replyBehind(error)?.meaning.kind === "unknown-method";
}

/**
 * Whether we refused a mail that nodemailer would offer to the server: one to `root@mailhost`, say,
 * or one that asks for a DSN where the server has none. Nobody has the mail after such an error.
 */
export function isOurOwnRefusal(error: unknown): boolean {
  if (error instanceof DeliveryError) return error.code === "unsupported" || offersNoLogin(error);
  return error instanceof MessageError || error instanceof ConfigError;
}
