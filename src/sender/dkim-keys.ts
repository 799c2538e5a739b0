import { createPrivateKey, type KeyObject } from "node:crypto";
import { isKeyObject, isUint8Array } from "node:util/types";
import { asciiDomain } from "../address/mailbox-syntax";
import { asBuffer } from "../encoding/encoder";
import { ConfigError } from "../errors";
import type { DkimKey } from "../mime/dkim";
import { checkDkim } from "./check-settings";

/** Throws a ConfigError for a key that cannot sign, so that no mail goes out unsigned. */
export function readDkimKeys(input: unknown): DkimKey[] {
  if (input === undefined) return [];
  return Array.isArray(input)
    ? input.map((entry, index) => readKey(entry, `dkim.${index}.`))
    : [readKey(input, "dkim.")];
}

function readKey(input: unknown, prefix: string): DkimKey {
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
  return { domain, selector: settings.selector, key };
}

function privateKeyOf(input: unknown): KeyObject | undefined {
  if (isKeyObject(input)) return input;
  if (typeof input !== "string" && !isUint8Array(input)) return undefined;
  try {
    // Environment files often hold a key on one line, with "\n" written out.
    return createPrivateKey({
      key: asBuffer(input).toString().replaceAll("\\n", "\n").trim(),
      passphrase: "",
    });
  } catch {
    return undefined;
  }
}
