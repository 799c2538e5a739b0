import { createSecureContext, type ConnectionOptions } from "node:tls";
import { isRegExp } from "node:util/types";
import type { ZodIssue, ZodTypeAny as ZodType } from "zod/v3";
import type { Protection } from "../../compose/protection";
import { ConfigError } from "../../errors";
import { lazy } from "../../base/lazy";
import { MAX_TIMER_MS } from "../../base/limits";
import { didYouMean } from "../../base/did-you-mean";
import { describeValue } from "../../base/sanitize";
import { whyNoTransport } from "../../transport/not-a-transport";
import type { Auth } from "../../transport/smtp/server";
import type { DkimSettings, SenderSettings, ServerSettings } from "./settings";

const PEM_START = /^-----BEGIN [A-Z\d ]+-----[ \t]*\r?$/m;
const UNSET = ". Is its environment variable set?";
const TLS_MODES =
  'tls ("implicit", "starttls", "opportunistic" or "none"), or leave it to the port';

/** Settings of nodemailer and other libraries, and what to use here instead. */
const RENAMED = new Map(
  Object.entries({
    password: "auth.pass",
    pass: "auth.pass",
    username: "auth.user",
    user: "auth.user",
    secure: TLS_MODES,
    requireTLS: TLS_MODES,
    ignoreTLS: TLS_MODES,
    name: "clientName",
    debug: "transcript",
    logger: "transcript",
    proxy: "connect",
    localAddress: "connect",
    authMethod: "auth.method",
    maxMessages: "pool.maxMessages",
    rateDelta: "rateLimit.perMs",
    rejectUnauthorized: "tlsOptions",
    maxConnections: "pool.maxOpen",
    connectionTimeout: "timeouts.connectMs",
    greetingTimeout: "timeouts.greetingMs",
    socketTimeout: "timeouts.socketMs",
    domainName: "domain",
    keySelector: "selector",
    skipFields: "skipHeaders",
    serviceClient: "a function as auth.accessToken",
    customParams: "a function as auth.accessToken",
  }),
);

/** Settings that nodemailer has under the same name, with another type. */
const OTHER_TYPE = new Map([
  ["tls object", `expected a mode. Options such as rejectUnauthorized go in tlsOptions.`],
  ["tls boolean", `expected a mode. Use ${TLS_MODES}.`],
  ["pool boolean", "connections are always pooled. Leave it out, or give pool.maxOpen."],
  ["rateLimit number", "expected { messages, perMs }."],
]);

/** `docker run --env-file` keeps a value's quotes, and Notepad puts a byte-order mark before it. */
export function withoutQuotes(value: unknown): unknown {
  return typeof value === "string" ? value.trim().replace(/^(["'])(.*)\1$/s, "$2") : value;
}

function readPort(value: unknown): unknown {
  const text = withoutQuotes(value);
  if (text === "") return undefined;
  return typeof text === "string" && /^\d+$/.test(text) ? Number(text) : text;
}

const schemas = lazy(() => {
  // This entry point loads in a fifth of the time, and adds little beside the zod that an app has.
  const { z } = require("zod/v3") as typeof import("zod/v3");
  const object = (shape: Record<string, ZodType>, required: readonly string[] = []): ZodType =>
    z
      .object(
        Object.fromEntries(
          Object.entries(shape).map(([key, type]) => [
            key,
            required.includes(key) ? type : type.optional(),
          ]),
        ),
        {
          errorMap: (issue, { defaultError }) => ({
            message:
              issue.code === "unrecognized_keys"
                ? unknownSetting(issue.keys[0] ?? "", Object.keys(shape))
                : defaultError,
          }),
        },
      )
      .strict();
  const custom = (isRight: (value: unknown) => boolean, expected: string): ZodType =>
    z.custom(isRight, `expected ${expected}`);
  const isText = (value: unknown): boolean => typeof value === "string" && value !== "";
  const text = z.string().min(1, `it is empty${UNSET}`);
  const count = z.number().int().min(1);
  const countOrNoLimit = custom(
    (value) => value === Infinity || count.safeParse(value).success,
    "a whole number from 1, or Infinity",
  );
  const delay = z.number().min(0).max(MAX_TIMER_MS);
  const timeout = delay.min(1);
  const method = (...names: [string, ...string[]]): ZodType =>
    z.string().toUpperCase().pipe(z.enum(names));
  const isFunction = (value: unknown): boolean => typeof value === "function";
  const server = {
    url: z.preprocess(withoutQuotes, text),
    host: text,
    port: z.preprocess(readPort, count.max(65_535).optional()),
    service: text,
    transport: z.unknown().superRefine((value, context) => {
      const message = whyNoTransport(value);
      if (message) context.addIssue({ code: "custom", message });
    }),
    connect: custom(isFunction, "a function"),
    maxRecipients: countOrNoLimit,
    auth: z.unknown(),
    tls: z.enum(["implicit", "starttls", "opportunistic", "none"]),
    neverDowngrade: z.boolean(),
    tlsOptions: z.object({}).passthrough(),
    clientName: z.string().regex(/^[!-~]{1,255}$/, "expected a host name in ASCII"),
    pool: object({
      maxOpen: countOrNoLimit,
      maxIdle: z.number().int().min(0),
      safeIdleMs: delay,
      idleTimeoutMs: delay,
      maxMessages: countOrNoLimit,
    }),
    timeouts: object({
      connectMs: timeout,
      greetingMs: timeout,
      socketMs: timeout,
      acceptMs: timeout,
    }),
  };
  return {
    server: object(server),
    sender: object({
      ...server,
      from: z.unknown(),
      transcript: custom(isFunction, "a function"),
      retry: object({ attempts: count, minDelayMs: delay, maxDelayMs: delay }),
      rateLimit: object({ messages: count, perMs: timeout }, ["messages", "perMs"]),
      fallbacks: z.array(z.unknown()),
      dkim: z.unknown(),
      protect: custom(
        (value) =>
          typeof value === "object" && typeof (value as Protection | null)?.apply === "function",
        'the result of smime(), from "postwright/smime"',
      ),
      redirectTo: z.unknown(),
      allowRecipients: z.array(
        custom((value) => isText(value) || isRegExp(value), "an address, a domain or a RegExp"),
      ),
    }),
    dkim: object(
      {
        domain: text,
        selector: text,
        privateKey: z.unknown(),
        skipHeaders: z.array(text),
        alignedOnly: z.boolean(),
      },
      ["domain", "selector"],
    ),
    password: object({ user: text, pass: text, method: method("PLAIN", "LOGIN", "CRAM-MD5") }, [
      "user",
      "pass",
    ]),
    token: object(
      {
        user: text,
        accessToken: custom(
          (value) => isText(value) || isFunction(value),
          "a string or a function",
        ),
        method: method("XOAUTH2"),
      },
      ["user", "accessToken"],
    ),
    refresh: object(
      {
        user: text,
        clientId: text,
        clientSecret: text,
        refreshToken: text,
        accessUrl: z.string().url(),
        accessToken: text,
        expires: z.number(),
        onRefreshToken: custom(isFunction, "a function"),
        method: method("XOAUTH2"),
      },
      ["user", "clientId", "refreshToken"],
    ),
  };
});

function unknownSetting(key: string, names: readonly string[]): string {
  const known = names.filter((name) => name !== "neverDowngrade");
  const renamed = RENAMED.get(key);
  const hint = renamed
    ? ` Use ${renamed}.`
    : didYouMean(key, known) || ` The settings here are ${known.join(", ")}.`;
  return `there is no such setting.${hint}`;
}

/**
 * Throws a ConfigError for the first problem. It never quotes a value, since that may be a secret.
 */
function check<T>(schema: ZodType, value: unknown, prefix: string): T {
  const result = schema.safeParse(value);
  const { error } = result;
  // A mistyped key also leaves the right one missing, and is the better thing to report.
  const issue = error?.issues.find(({ code }) => code === "unrecognized_keys") ?? error?.issues[0];
  if (!issue) return result.data as T;
  const path = [
    ...issue.path,
    ...(issue.code === "unrecognized_keys" ? issue.keys.slice(0, 1) : []),
  ];
  const field = (prefix + path.map(String).join(".")).replace(/\.$/, "") || "settings";
  throw new ConfigError(field, reasonFor(issue));
}

/** zod's own message for a wrong enum value would quote the value, which may be a secret. */
function reasonFor(issue: ZodIssue): string {
  const instead =
    issue.code === "invalid_type" && OTHER_TYPE.get(`${issue.path.at(-1)} ${issue.received}`);
  if (instead) return instead;
  if (issue.code === "invalid_enum_value")
    return `expected one of ${issue.options.map(describeValue).join(", ")}.`;
  if (issue.code !== "invalid_type") return issue.message;
  return `expected ${issue.expected}, received ${issue.received}${issue.received === "undefined" ? UNSET : "."}`;
}

export function checkSender(value: unknown): SenderSettings {
  return check(schemas().sender, value, "");
}

export function checkServer(value: unknown, prefix: string): ServerSettings {
  return check(schemas().server, value, prefix);
}

export function checkDkim(
  value: unknown,
  prefix: string,
): Omit<DkimSettings, "privateKey"> & { privateKey: unknown } {
  return check(schemas().dkim, value, prefix);
}

/** A secret that is read from a file ends with that file's line end. Blanks may be part of it. */
function withoutLineEnd(value: unknown): unknown {
  return typeof value === "string" ? value.replace(/\r?\n$/, "") : value;
}

export function checkAuth(value: unknown, prefix: string): Auth {
  const given = Object.entries(value ?? {})
    .filter(([, entry]) => entry !== undefined)
    .map(([key, entry]): [string, unknown] => [key, withoutLineEnd(entry)]);
  const keys = given.map(([key]) => key);
  let kind: "password" | "token" | "refresh" = "password";
  if (keys.includes("refreshToken") || keys.includes("clientId")) kind = "refresh";
  else if (keys.includes("accessToken")) kind = "token";
  return check(
    schemas()[kind],
    typeof value === "object" ? Object.fromEntries(given) : value,
    `${prefix}auth.`,
  );
}

/** An environment variable may hold PEM in quotes, and with "\n" written as two characters. */
export function repairPem(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(repairPem);
  const text = withoutQuotes(value);
  return typeof text === "string" ? text.replace(/(?:\\{1,2}r)?\\{1,2}n/g, "\n") : value;
}

/** Checks the options at start-up. At the first send, a bad one would look like a network error. */
export function checkTlsOptions(given: ConnectionOptions, prefix: string): ConnectionOptions {
  const options = { ...given };
  for (const key of ["ca", "cert", "key"] as const)
    if (key in options) Object.assign(options, { [key]: repairPem(options[key]) });
  if ([options.ca].flat().some((ca) => typeof ca === "string" && !PEM_START.test(ca))) {
    throw new ConfigError(
      `${prefix}tlsOptions.ca`,
      "expected a certificate in PEM, with its line breaks. Pass the file's content, not its path.",
    );
  }
  try {
    return { secureContext: createSecureContext(options), ...options };
  } catch (error) {
    const { code = "an error" } = error as { code?: string };
    throw new ConfigError(
      `${prefix}tlsOptions`,
      `Node refused them with ${code}. Check them against tls.connect.`,
    );
  }
}
