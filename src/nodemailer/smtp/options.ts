import type { SMTPPoolOptions } from "nodemailer";
import type { RetrySettings, ServerSettings } from "../../sender/settings/settings";
import { needsNodemailer } from "../plugin/built-mail";

/** nodemailer's SMTP options, and ours. */
export interface RetryingOptions extends SMTPPoolOptions {
  /** As for a `Sender`. By default 3 attempts on each server. */
  retry?: RetrySettings | undefined;
  /** Servers to try in order: each a URL, nodemailer's options, or a `Sender`'s server settings. */
  fallbacks?: readonly (string | SMTPPoolOptions | ServerSettings)[] | undefined;
}

/**
 * What becomes of an option.
 * - `server`: it becomes a setting of one server, so a fallback may have it too.
 * - `sender`: it becomes a setting of the whole Sender.
 * - `mailer`: nodemailer applies it before any transport is called.
 * - `nodemailer`: only nodemailer's own transport can honour it, so delivery stays there.
 * - `switch`: as `nodemailer`, but only when it is switched on.
 */
type Fate = "server" | "sender" | "mailer" | "nodemailer" | "switch";

/** An option that is not listed, such as `customAuth` or one from a later release, is `nodemailer`. */
const OPTIONS: Readonly<Record<string, Fate>> = {
  url: "server",
  service: "server",
  host: "server",
  port: "server",
  secure: "server",
  requireTLS: "server",
  ignoreTLS: "server",
  tls: "server",
  servername: "server",
  name: "server",
  auth: "server",
  authMethod: "server",
  connectionTimeout: "server",
  greetingTimeout: "server",
  socketTimeout: "server",
  pool: "server",
  maxConnections: "server",
  maxMessages: "server",
  idleTimeout: "server",

  retry: "sender",
  fallbacks: "sender",
  maxRequeues: "sender",
  rateLimit: "sender",
  rateDelta: "sender",
  proxy: "sender",
  localAddress: "sender",
  debug: "sender",
  transactionLog: "sender",

  logger: "mailer",
  component: "mailer",
  dkim: "mailer",
  attachDataUrls: "mailer",
  disableFileAccess: "mailer",
  disableUrlAccess: "mailer",
  normalizeHeaderKey: "mailer",
  maxRecipients: "mailer",

  lmtp: "switch",
  forceAuth: "switch",
  secured: "switch",
  allowInternalNetworkInterfaces: "switch",
  direct: "switch",
  sendmail: "switch",
  streamTransport: "switch",
  jsonTransport: "switch",
  SES: "switch",
};

/** The options that are given, each with its fate. */
function fatesOf(options: object): { name: string; fate: Fate }[] {
  return Object.entries(options).flatMap(([name, value]) => {
    const fate = OPTIONS[name] ?? "nodemailer";
    const isGiven = fate === "switch" ? Boolean(value) : value != null;
    return isGiven ? [{ name, fate }] : [];
  });
}

/** Throws a ConfigError for an option that needs nodemailer's own transport. */
export function assertDeliverable(options: object): void {
  const found = fatesOf(options).find(({ fate }) => fate === "nodemailer" || fate === "switch");
  if (found) throw needsNodemailer(found.name);
}

/** Whether these are nodemailer's options for one server. A Sender's `tls` and `pool` have other types. */
export function isServerOptions(options: { tls?: unknown; pool?: unknown }): boolean {
  const hasOurTypes = typeof options.tls === "string" || typeof options.pool === "object";
  return !hasOurTypes && fatesOf(options).every(({ fate }) => fate === "server");
}
