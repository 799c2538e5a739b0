// nodemailer's options as a Sender's settings, with nodemailer's defaults. The Sender checks them.
import { connect } from "node:net";
import { createTransport, type SMTPPoolOptions, type Transporter } from "nodemailer";
import type SMTPTransport from "nodemailer/lib/smtp-transport";
import { MAX_TIMER_MS } from "../../base/limits";
import type { SenderSettings, ServerSettings } from "../../sender/settings/settings";
import type { Connect, TlsMode } from "../../transport/smtp/server";
import { needsNodemailer, SOCKET_TIMEOUT_MS } from "../plugin/built-mail";
import { authFor } from "./auth";
import { assertDeliverable, isServerOptions, type RetryingOptions } from "./options";

const NODEMAILER_TIMEOUTS = { connectMs: 120_000, greetingMs: 30_000, socketMs: SOCKET_TIMEOUT_MS };
/** An app that did not ask for a pool does not expect connections to stay open. */
const UNPOOLED_IDLE_MS = 1_000;

/** Throws a ConfigError for an option that needs nodemailer's own transport. */
export function settingsFor(transporter: Transporter): SenderSettings {
  const given: RetryingOptions = transporter.options;
  assertDeliverable(given);
  // The transport's copy of the options has the service's preset and the pool's defaults too.
  const transport = transporter.transporter as SMTPTransport;
  const server = serverFor(transport.options, transporter);
  const { rateLimit, rateDelta, maxRequeues, retry, fallbacks, debug, transactionLog } = given;
  return {
    ...server,
    timeouts: { ...NODEMAILER_TIMEOUTS, ...server.timeouts },
    pool: { idleTimeoutMs: UNPOOLED_IDLE_MS, ...server.pool },
    connect: connectFor(transport),
    rateLimit: rateLimit
      ? { messages: Number(rateLimit), perMs: Number(rateDelta || 1_000) }
      : undefined,
    retry: typeof maxRequeues === "number" ? { attempts: maxRequeues + 1, ...retry } : retry,
    fallbacks: Array.isArray(fallbacks)
      ? fallbacks.map((fallback) => fallbackFor(fallback, transporter))
      : (fallbacks as undefined),
    transcript:
      debug || transactionLog
        ? ({ connection, from, text }) =>
            transport.logger.debug({ tnx: from, sid: String(connection) }, "%s", text)
        : undefined,
  };
}

function serverFor(options: SMTPPoolOptions, transporter: Transporter): ServerSettings {
  const { secure, tls, servername, idleTimeout } = options;
  // nodemailer hands these to the socket, where they take the place of the host and port.
  if (tls && (typeof tls !== "object" || tls.host || tls.port || tls.path))
    throw needsNodemailer("tls");
  const port = Number(options.port) || (secure ? 465 : 587);
  return {
    host: options.host || "localhost",
    port,
    tls: tlsModeFor(options, port),
    neverDowngrade: true,
    tlsOptions:
      tls || servername ? { ...tls, servername: tls?.servername || servername } : undefined,
    clientName: options.name ? String(options.name) : undefined,
    auth: authFor(options, transporter),
    timeouts: numbers({
      connectMs: options.connectionTimeout,
      greetingMs: options.greetingTimeout,
      socketMs: options.socketTimeout,
    }),
    pool: numbers({
      maxOpen: options.maxConnections,
      maxMessages: options.maxMessages,
      idleTimeoutMs: idleTimeout === 0 ? MAX_TIMER_MS : idleTimeout,
    }),
  };
}

/** Unlike a Sender, nodemailer does not insist on TLS for a login. */
function tlsModeFor({ secure, requireTLS, ignoreTLS }: SMTPPoolOptions, port: number): TlsMode {
  if (secure || (secure === undefined && port === 465)) return "implicit";
  if (requireTLS) return "starttls";
  return ignoreTLS ? "none" : "opportunistic";
}

/** For nodemailer a number may be a string, and 0 means the default. */
function numbers(values: Record<string, number | undefined>): Record<string, number> {
  const given = Object.entries(values).filter(([, value]) => value);
  return Object.fromEntries(given.map(([name, value]) => [name, Number(value)]));
}

/** A fallback that nodemailer's options cannot describe is left for the Sender to read. */
function fallbackFor(fallback: unknown, transporter: Transporter): string | ServerSettings {
  const given = (typeof fallback === "string" ? { url: fallback } : fallback) as
    SMTPPoolOptions | undefined;
  const namesServer = given?.host || given?.service || /^smtps?:/i.test(given?.url ?? "");
  if (!given || !namesServer || !isServerOptions(given)) return fallback as ServerSettings;
  const { options, transporter: transport } = createTransport(given);
  // The query of a URL may have added more.
  if (!isServerOptions(options)) return fallback as ServerSettings;
  return serverFor((transport as SMTPTransport).options, transporter);
}

function connectFor(transport: SMTPTransport): Connect | undefined {
  const { proxy, localAddress } = transport.options;
  if (!proxy)
    return localAddress ? ({ host, port }) => connect({ host, port, localAddress }) : undefined;
  // The transporter puts its HTTP or SOCKS client in `getSocket` before the first send.
  return ({ host, port }) =>
    new Promise((resolve, reject) => {
      transport.getSocket({ ...transport.options, host, port }, (error, opened) => {
        if (opened && opened.connection) resolve(opened.connection);
        else reject(error ?? new Error("the proxy option must be a URL"));
      });
    });
}
