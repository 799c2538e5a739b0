import { domainToASCII } from "node:url";
import { Address } from "../../address/address";
import { ConfigError } from "../../errors";
import { LIMITS } from "../../base/limits";
import { didYouMean } from "../../base/did-you-mean";

const ENCODING_HINT =
  'Percent-encode "/", "?", "#", "&" and "%" in the user and password, or give them in auth.';
const POOL_COUNTS = ["maxOpen", "maxIdle", "maxMessages", "safeIdleMs", "idleTimeoutMs"];
const KEYS = ["user", "pass", "from", "tls", "clientName", "safeIdleTime", ...POOL_COUNTS];
const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1_000, m: 60_000, h: 3_600_000 };

/**
 * The settings that a URL stands for, not checked yet. No error quotes the URL: it holds a
 * password.
 */
export function readServerUrl(text: string, field: string): Record<string, unknown> {
  const fail = (reason: string): never => {
    throw new ConfigError(field, reason);
  };
  const decode = (part: string): string => {
    try {
      return decodeURIComponent(part);
    } catch {
      return fail(`a "%" in the URL is not followed by a character's code. ${ENCODING_HINT}`);
    }
  };
  if (text.length > LIMITS.headerLength)
    fail(`the URL has more than ${LIMITS.headerLength} characters.`);
  if (!/^\s*smtps?:\/\//i.test(text))
    fail('expected a URL such as "smtps://user:pass@smtp.example.com".');
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || url.pathname.length > 1 || text.includes("#"))
    return fail(`the URL is not well formed. Check its host and port. ${ENCODING_HINT}`);

  // Not URLSearchParams, which would turn a "+" in a password into a blank.
  const query = new Map<string, string>();
  for (const pair of url.search.slice(1).split("&").filter(Boolean)) {
    const [, key = "", value = ""] = /^([^=]*)=(.*)$/.exec(pair) ?? [];
    if (!KEYS.includes(key)) {
      // An unknown key is quoted only if it looks like a typo. It may be the end of a password that
      // has an unencoded "&".
      const suggestion = key === "password" ? ' Did you mean "pass"?' : didYouMean(key, KEYS);
      fail(
        suggestion
          ? `the URL has an unknown option "${key}".${suggestion}`
          : `the URL has an unknown option. It takes ${KEYS.join(", ")}. ${ENCODING_HINT}`,
      );
    }
    query.set(key, decode(value));
  }

  const mailbox = Address.isValid(query.get("user"))
    ? Address.parse(query.get("user") ?? "")
    : undefined;
  const user = mailbox?.address ?? query.get("user") ?? (decode(url.username) || undefined);
  const pass = query.get("pass") ?? (decode(url.password) || undefined);
  const pool = Object.fromEntries(
    POOL_COUNTS.flatMap((key) => (query.has(key) ? [[key, Number(query.get(key) || NaN)]] : [])),
  );
  if (query.has("safeIdleTime")) {
    const [, amount, unit = ""] =
      /^(\d+(?:\.\d+)?)(ms|s|m|h)$/.exec(query.get("safeIdleTime") ?? "") ?? [];
    pool.safeIdleMs =
      Number(amount) *
      (UNITS[unit] ?? fail('safeIdleTime needs a number and a unit, as in "30s".'));
  }
  const host = decode(url.hostname);
  return {
    host: /[^ -~]/.test(host) ? domainToASCII(host) : host,
    port: url.port || undefined,
    tls: query.get("tls") ?? (url.protocol === "smtps:" ? "implicit" : undefined),
    auth: user === undefined && pass === undefined ? undefined : { user, pass },
    from: query.get("from") ?? mailbox,
    clientName: query.get("clientName"),
    pool,
  };
}
