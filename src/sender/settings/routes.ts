import { isIP } from "node:net";
import { domainToASCII } from "node:url";
import type wellKnown from "nodemailer/lib/well-known";
import { isAscii } from "../../encoding/text";
import { ConfigError } from "../../errors";
import { describeValue } from "../../base/sanitize";
import { lazy } from "../../base/lazy";
import type { Route } from "../../transport/route";
import { transportRoute } from "../../transport/transport-route";
import { isSesHost, SES_MAX_RECIPIENTS } from "../../transport/ses";
import type { Auth, Server, TlsMode } from "../../transport/smtp/server";
import { SmtpRoute } from "../../transport/smtp/smtp-route";
import { checkAuth, checkServer, checkTlsOptions } from "./check-settings";
import { readServerUrl } from "./server-url";
import type { SenderSettings, ServerSettings } from "./settings";

const presets = lazy(() => require("nodemailer/lib/well-known") as typeof wellKnown);

export const DEFAULT_MAX_OPEN = 10;

function defined<T extends object>(object: T | undefined): Partial<T> {
  return Object.fromEntries(
    Object.entries(object ?? {}).filter(([, value]) => value !== undefined),
  ) as Partial<T>;
}

/** Settings with their URL taken apart. `prefix` goes before each field's name in errors. */
export function expandUrl(settings: SenderSettings, prefix: string): SenderSettings {
  const ways = (["url", "host", "service", "transport"] as const).filter(
    (key) => settings[key] !== undefined,
  );
  if (ways.length > 1)
    throw new ConfigError(
      prefix + ways[1],
      `${ways.join(" and ")} each name the server. Keep one.`,
    );
  if (ways.length === 0) {
    const field = ["host", "service", "transport"].find((key) => key in settings) ?? "url";
    throw new ConfigError(
      prefix + field,
      "no server is named. Give url, host, service or transport. Is its environment variable set? In development, `npx postwright inbox` starts a server and prints its URL.",
    );
  }
  if (settings.url === undefined) return settings;
  const { from, ...rest } = readServerUrl(settings.url, `${prefix}url`);
  const fromUrl = checkServer(rest, prefix);
  if (/^\s*smtps:/i.test(settings.url) && (settings.tls ?? fromUrl.tls) !== "implicit") {
    throw new ConfigError(
      `${prefix}tls`,
      "an smtps: URL means implicit TLS. Leave out tls, or use an smtp: URL.",
    );
  }
  return {
    from: from as SenderSettings["from"],
    ...fromUrl,
    ...defined(settings),
    auth:
      fromUrl.auth && settings.auth
        ? ({ ...defined(fromUrl.auth), ...defined(settings.auth) } as Auth)
        : (settings.auth ?? fromUrl.auth),
    pool: { ...fromUrl.pool, ...defined(settings.pool) },
  };
}

/** The route for checked settings whose URL is expanded. */
export function routeFor(
  settings: ServerSettings,
  prefix: string,
  newListener: Server["newListener"],
): Route {
  const { transport, maxRecipients, timeouts } = settings;
  return transport
    ? transportRoute(transport, maxRecipients, timeouts?.acceptMs ?? timeouts?.socketMs)
    : new SmtpRoute({ ...serverFor(settings, prefix), newListener });
}

export function fallbackRoute(
  input: unknown,
  primary: ServerSettings,
  index: number,
  newListener: Server["newListener"],
): Route {
  const prefix = `fallbacks.${index}.`;
  const own = expandUrl(
    checkServer(typeof input === "string" || input === undefined ? { url: input } : input, prefix),
    prefix,
  );
  return routeFor(
    {
      ...own,
      clientName: own.clientName ?? primary.clientName,
      connect: own.connect ?? primary.connect,
      pool: { ...primary.pool, ...defined(own.pool) },
      timeouts: { ...primary.timeouts, ...defined(own.timeouts) },
    },
    prefix,
    newListener,
  );
}

function serverFor(settings: ServerSettings, prefix: string): Omit<Server, "newListener"> {
  const preset = settings.service === undefined ? {} : presets()(settings.service);
  if (!preset)
    throw new ConfigError(
      `${prefix}service`,
      `${describeValue(settings.service)} is not a known service. Give its host and port.`,
    );
  const { host, port: portInHost } = splitHost(settings.host ?? preset.host ?? "localhost", prefix);
  if (portInHost && settings.port && portInHost !== settings.port) {
    throw new ConfigError(`${prefix}port`, "host names another port. Give it once.");
  }
  const auth = settings.auth === undefined ? undefined : checkAuth(settings.auth, prefix);
  const givenPort = settings.port ?? portInHost;
  const port = Number(
    givenPort ?? preset.port ?? (settings.tls === "implicit" || preset.secure ? 465 : 25),
  );
  const implicit = port === 465 || (preset.secure && givenPort === undefined);
  const {
    maxOpen = DEFAULT_MAX_OPEN,
    maxIdle = maxOpen,
    safeIdleMs = 30_000,
    idleTimeoutMs = 60_000,
    maxMessages = 1_000,
  } = settings.pool ?? {};
  // Three silent attempts and their pauses come to about a minute. RFC 5321 §4.5.3.2.6 gives the
  // end of the data ten minutes: giving up there leaves the outcome unknown.
  const {
    connectMs = 15_000,
    greetingMs = 18_000,
    socketMs = 18_000,
    acceptMs = settings.timeouts?.socketMs ?? 600_000,
  } = settings.timeouts ?? {};
  const isSes = isSesHost(host);
  return {
    host,
    port,
    name: `${isIP(host) === 6 ? `[${host}]` : host}:${port}`,
    tls: settings.tls ?? (implicit ? "implicit" : upgradeFor(preset, auth)),
    tlsOptions: settings.tlsOptions && checkTlsOptions(settings.tlsOptions, prefix),
    clientName: settings.clientName,
    auth,
    preferredMethod: preset.authMethod,
    connect: settings.connect,
    maxRecipients: settings.maxRecipients ?? (isSes ? SES_MAX_RECIPIENTS : Infinity),
    isSes,
    neverDowngrade: settings.neverDowngrade ?? false,
    pool: { maxOpen, maxIdle, safeIdleMs, idleTimeoutMs, maxMessages },
    timeouts: { connectMs, greetingMs, socketMs, acceptMs },
  };
}

/** The TLS mode for a port that begins in plain text. */
function upgradeFor(
  preset: { ignoreTLS?: boolean; requireTLS?: boolean },
  auth: Auth | undefined,
): TlsMode {
  if (preset.ignoreTLS) return "none";
  return auth || preset.requireTLS ? "starttls" : "opportunistic";
}

function splitHost(input: string, prefix: string): { host: string; port?: number } {
  const text = input.trim();
  if (isIP(text)) return { host: text };
  const [, bracketed, name, port] =
    /^(?:\[([\da-f:.]+)\]|([\p{L}\p{M}\d_.-]+))(?::(\d{1,5}))?$/iu.exec(text) ?? [];
  const host = bracketed ?? (name === undefined || isAscii(name) ? name : domainToASCII(name));
  if (!host || Number(port) > 65_535 || Number(port) === 0) {
    throw new ConfigError(
      `${prefix}host`,
      'expected "smtp.example.com" or "smtp.example.com:587". A URL goes in url.',
    );
  }
  return { host, port: port === undefined ? undefined : Number(port) };
}
