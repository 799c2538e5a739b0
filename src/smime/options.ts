import { createPrivateKey, type KeyObject } from "node:crypto";
import { isKeyObject, isUint8Array } from "node:util/types";
import { checkOptions } from "../base/options";
import { decodeSaved } from "../encoding/charsets/saved-text";
import { asBuffer } from "../encoding/encoder";
import { ConfigError } from "../errors";
import { repairPem } from "../sender/settings/check-settings";
import { readCertificates, type Certificate } from "./certificate";

/** A private key with its certificate. Both are a file's content in PEM, and not its path. */
export interface SigningIdentity {
  /** An RSA or EC key. Undefined compiles, for `process.env`, but is a `ConfigError`. */
  readonly key: string | Uint8Array | KeyObject | undefined;
  /** The key's certificate, followed by those of its issuers. */
  readonly cert: string | Uint8Array | undefined;
  readonly passphrase?: string | undefined;
}

type FoundCertificate = string | Uint8Array | null | undefined;

/** What {@link smime} takes. Either of `sign` and `certificateFor` may be left out. */
export interface SmimeOptions {
  /** Signs all mail. From a list, the From address chooses. */
  readonly sign?: SigningIdentity | readonly SigningIdentity[] | undefined;
  /** Gives a recipient's certificate in PEM, or undefined. It is asked for mail with `encrypt()`. */
  readonly certificateFor?:
    ((address: string) => FoundCertificate | PromiseLike<FoundCertificate>) | undefined;
  /** How the key of encrypted mail is wrapped. Default `pkcs1`, because some clients lack `oaep`. */
  readonly padding?: "pkcs1" | "oaep" | undefined;
}

/** @internal */
export interface Signer {
  readonly key: KeyObject;
  readonly certificate: Certificate;
  /** The certificate itself, and those of its issuers. */
  readonly chain: readonly Certificate[];
}

/** @internal */
export interface Settings {
  readonly signers: readonly Signer[];
  readonly certificateFor: SmimeOptions["certificateFor"];
  readonly padding: "pkcs1" | "oaep";
}

const FROM_P12 =
  "Pass the file's content, not its path. For a .p12 file, see docs/guides/smime.md.";

/** @internal Throws a ConfigError, which never quotes a key or a passphrase. */
export function readOptions(options: SmimeOptions): Settings {
  checkObject("smime", options, ["sign", "certificateFor", "padding"]);
  const { sign, certificateFor, padding = "pkcs1" } = options;
  if (sign === undefined && certificateFor === undefined)
    throw new ConfigError("smime", "give sign, certificateFor or both.");
  if (certificateFor !== undefined && typeof certificateFor !== "function")
    throw new ConfigError("certificateFor", "expected a function that takes an address.");
  if (padding !== "pkcs1" && padding !== "oaep")
    throw new ConfigError("padding", 'expected "pkcs1" or "oaep".');
  return { signers: readSigners(sign), certificateFor, padding };
}

/** `checkOptions` would quote a string, which here is likely to be a key. */
function checkObject(field: string, value: unknown, known: readonly string[]): void {
  if (typeof value !== "object") throw new ConfigError(field, `expected { ${known.join(", ")} }.`);
  checkOptions(field, value, known);
}

function readSigners(sign: SmimeOptions["sign"]): Signer[] {
  if (sign === undefined) return [];
  if (!Array.isArray(sign)) return [readSigner(sign as SigningIdentity, "sign")];
  if (sign.length === 0)
    throw new ConfigError("sign", "the list is empty. To send unsigned mail, leave sign out.");
  return sign.map((identity: SigningIdentity, index) => readSigner(identity, `sign.${index}`));
}

function readSigner(identity: SigningIdentity, field: string): Signer {
  checkObject(field, identity, ["key", "cert", "passphrase"]);
  const key = readKey(identity, field);
  if (key.asymmetricKeyType !== "rsa" && key.asymmetricKeyType !== "ec")
    throw new ConfigError(`${field}.key`, `expected RSA or EC, got ${key.asymmetricKeyType}.`);
  const chain = readCertificates(identity.cert);
  if (chain.length === 0)
    throw new ConfigError(`${field}.cert`, `expected certificates in PEM. ${FROM_P12}`);
  const certificate = chain.find(({ x509 }) => x509.checkPrivateKey(key));
  if (!certificate)
    throw new ConfigError(
      `${field}.key`,
      "this key does not belong to the certificate in cert. Pass the pair that was issued together.",
    );
  return { key, certificate, chain };
}

function readKey({ key, passphrase }: SigningIdentity, field: string): KeyObject {
  if (isKeyObject(key) && key.type === "private") return key;
  const pem = String(repairPem(isUint8Array(key) ? decodeSaved(asBuffer(key)).text : key));
  try {
    return createPrivateKey({ key: pem, passphrase });
  } catch {
    if (/BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED/.test(pem))
      throw new ConfigError(
        `${field}.passphrase`,
        "the key is encrypted, and this is not its passphrase.",
      );
    throw new ConfigError(`${field}.key`, `expected a private key in PEM. ${FROM_P12}`);
  }
}
