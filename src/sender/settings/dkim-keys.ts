import { createPrivateKey, type KeyObject } from "node:crypto";
import { isKeyObject, isUint8Array } from "node:util/types";
import { splitAddressList } from "../../address/list-syntax";
import { asciiDomain, isWithinDomain } from "../../address/mailbox-syntax";
import { asBuffer } from "../../encoding/encoder";
import { decodeSaved } from "../../encoding/charsets/saved-text";
import { ConfigError } from "../../errors";
import type { DkimKey } from "../../mime/dkim";
import { splitFields } from "../../mime/split-fields";
import { SES_REPLACED_HEADERS } from "../../transport/ses";
import { checkDkim } from "./check-settings";

/** A key, and which mail it signs. */
export interface SigningKey extends DkimKey {
  readonly alignedOnly: boolean;
}

/** The keys that sign a mail with these header fields. */
export function keysFor(head: string | Buffer, keys: readonly SigningKey[]): readonly DkimKey[] {
  if (!keys.some(({ alignedOnly }) => alignedOnly)) return keys;
  const authors = authorDomains(head.toString());
  const isAligned = (domain: string): boolean =>
    authors.length > 0 && authors.every((author) => isWithinDomain(author, domain));
  return keys.filter(({ alignedOnly, domain }) => !alignedOnly || isAligned(domain));
}

/**
 * The domain of each address in From, or "" for one that cannot be read. Raw mail may have several.
 */
function authorDomains(head: string): string[] {
  return splitFields(head)
    .filter(({ name }) => name === "from")
    .flatMap(({ text }) => splitAddressList(text.slice(text.indexOf(":") + 1)) ?? [{ address: "" }])
    .map(({ address }) => asciiDomain(address.slice(address.lastIndexOf("@") + 1)) ?? "");
}

/** Throws a ConfigError for a key that cannot sign, so that no mail goes out unsigned. */
export function readDkimKeys(input: unknown, areIdsReplaced: boolean): SigningKey[] {
  if (input === undefined) return [];
  const replaced = areIdsReplaced ? SES_REPLACED_HEADERS : [];
  return Array.isArray(input)
    ? input.map((entry, index) => readKey(entry, `dkim.${index}.`, replaced))
    : [readKey(input, "dkim.", replaced)];
}

function readKey(input: unknown, prefix: string, replaced: readonly string[]): SigningKey {
  const settings = checkDkim(input, prefix);
  const domain = asciiDomain(settings.domain);
  if (domain === undefined || domain.startsWith("["))
    throw new ConfigError(`${prefix}domain`, 'expected a domain such as "example.com".');
  if (!/^(?=.{1,200}$)[\w-]+(?:\.[\w-]+)*$/.test(settings.selector)) {
    throw new ConfigError(
      `${prefix}selector`,
      'expected the name before "._domainkey" in DNS, such as "mail".',
    );
  }
  const key = privateKeyOf(settings.privateKey);
  const field = `${prefix}privateKey`;
  if (key?.type !== "private")
    throw new ConfigError(
      field,
      "expected a private key in PEM with no passphrase, or a KeyObject. Pass the file's content, not its path.",
    );
  // RFC 8301 §3.2: verifiers ignore shorter RSA keys.
  const usable =
    key.asymmetricKeyType === "ed25519" ||
    (key.asymmetricKeyType === "rsa" && (key.asymmetricKeyDetails?.modulusLength ?? 0) >= 1024);
  if (!usable)
    throw new ConfigError(field, "DKIM needs an RSA key of at least 1024 bits, or an Ed25519 key.");
  const skipped = new Set(
    [...replaced, ...(settings.skipHeaders ?? [])].map((name) => name.trim().toLowerCase()),
  );
  if (skipped.has("from"))
    throw new ConfigError(`${prefix}skipHeaders`, "DKIM must sign From. Take it out of the list.");
  return {
    domain,
    selector: settings.selector,
    key,
    skipped,
    alignedOnly: settings.alignedOnly ?? false,
  };
}

function privateKeyOf(input: unknown): KeyObject | undefined {
  if (isKeyObject(input)) return input;
  if (typeof input !== "string" && !isUint8Array(input)) return undefined;
  const bytes = asBuffer(input);
  return fromDer(bytes) ?? fromText(decodeSaved(bytes).text);
}

/**
 * Environment files and secret stores hold a key in quotes, on one line, with "\n" written out, or
 * in base64.
 */
function fromText(given: string, isInner = false): KeyObject | undefined {
  const text = given.replace(/\\{1,2}[rn]/g, "\n");
  const body = /-----BEGIN [A-Z ]*PRIVATE KEY-----([^-]*)-----END/.exec(text)?.[1];
  const bytes = Buffer.from((body ?? text).replace(/[\s"'`]/g, ""), "base64");
  return (
    fromDer(bytes) ??
    (isInner || body !== undefined ? undefined : fromText(decodeSaved(bytes).text, true))
  );
}

function fromDer(key: Buffer): KeyObject | undefined {
  for (const type of ["pkcs8", "pkcs1"] as const) {
    try {
      return createPrivateKey({ key, format: "der", type, passphrase: "" });
    } catch {
      // It may be in the other form.
    }
  }
  return undefined;
}
