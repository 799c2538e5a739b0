import { checkOptions } from "../base/options";
import { ConfigError } from "../errors";
import { withoutQuotes } from "../sender/settings/check-settings";

/** What every provider takes. */
export interface ProviderOptions {
  /** It may be undefined only so that `process.env.KEY` compiles. That is a `ConfigError`. */
  readonly apiKey: string | undefined;
  /** The API's origin, as for an EU region. It must be https, or on loopback. */
  readonly baseUrl?: string | undefined;
}

/** @internal `own` are the options that only this provider has. */
export function checkProviderOptions(name: string, options: unknown, own: string[] = []): void {
  // The error for other values would show a key that was passed by itself.
  if (typeof options === "string")
    throw new ConfigError(name, `expected options. Write ${name}({ apiKey }).`);
  checkOptions(name, options, ["apiKey", "baseUrl", ...own]);
}

/** @internal A value that goes into a header or a URL. The error never shows the value. */
export function readToken(field: string, given: unknown): string {
  const value = withoutQuotes(given);
  if (value === undefined || value === "")
    throw new ConfigError(field, "it is missing. Is its environment variable set?");
  if (typeof value !== "string" || !/^[!-~]+$/.test(value))
    throw new ConfigError(field, "expected a string of ASCII with no blanks. Copy it again.");
  return value;
}

/** @internal Gives the URL with no final slash. */
export function readBaseUrl(given: unknown, standard: string): string {
  const text = given instanceof URL ? given.href : withoutQuotes(given) || standard;
  const url = typeof text === "string" && URL.canParse(text) ? new URL(text) : undefined;
  if (!url || url.username || url.password || url.search || url.hash)
    throw new ConfigError("baseUrl", `expected the API's origin, such as "${standard}".`);
  const isLoopback = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(url.hostname);
  if (url.protocol !== "https:" && !(url.protocol === "http:" && isLoopback))
    throw new ConfigError("baseUrl", "the key must not travel unencrypted. Use an https URL.");
  return url.origin + url.pathname.replace(/\/$/, "");
}
