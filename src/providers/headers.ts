import { describeValue } from "../base/sanitize";
import { decodeWords } from "../encoding/decode-words";
import type { MailHeaders } from "../read/headers/headers";
import { cannotCarry } from "./cannot-carry";

export type HeaderList = readonly (readonly [name: string, value: string])[];

/** The headers that have a field of their own, and those that the provider writes. */
const NOT_PASSED_ON =
  /^(?:from|to|cc|bcc|reply-to|subject|date|mime-version|dkim-signature|received|return-path|content-(?:type|transfer-encoding|disposition|id))$/;

/** The rest of the headers. `lines` are the header fields as written, for the case of the names. */
export function otherHeaders(headers: MailHeaders, lines: readonly string[]): HeaderList {
  const names = lines.map((line) => line.slice(0, Math.max(line.indexOf(":"), 0)).trim());
  const spellings = new Map(names.map((name) => [name.toLowerCase(), name]));
  return headers
    .rawEntries()
    .filter(([name]) => !NOT_PASSED_ON.test(name))
    .map(([name, raw]) => {
      // In `name <address>`, as in Sender, a decoded name could read as a further address.
      const value = raw.includes("<") ? raw : decodedValue(raw);
      return [spellings.get(name) ?? name, value];
    });
}

/**
 * A display name or a file name that a provider can copy into a header. It has no line break, and a
 * space breaks up anything that a reader would decode: "=?utf-8?q?a?=" becomes "= ?utf-8?q?a?=".
 */
export function plainName(name: string): string {
  return name.replace(/\r\n?|\n/g, " ").replace(/=\?(?=[^?]*\?[bq]\?)/gi, "= ?");
}

/**
 * A header's value as text. It stays encoded if the text has a line break, or itself looks like an
 * encoded word: a provider copies ASCII into the header as it is, where both would take effect.
 */
export function decodedValue(raw: string): string {
  const text = decodeWords(raw);
  return /[\r\n]/.test(text) || decodeWords(text) !== text ? raw : text;
}

/** For an API that takes the headers as an object, where a name can stand only once. */
export function headerRecord(headers: HeaderList): Record<string, string> {
  const seen = new Set<string>();
  for (const [name] of headers) {
    if (seen.has(name))
      throw cannotCarry(`the header ${describeValue(name)} twice`, "Join its values into one.");
    seen.add(name);
  }
  return Object.fromEntries(headers);
}
