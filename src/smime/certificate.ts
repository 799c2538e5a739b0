import { publicEncrypt, X509Certificate, type KeyObject } from "node:crypto";
import { isUint8Array } from "node:util/types";
import { decodeSaved } from "../encoding/charsets/saved-text";
import { asBuffer } from "../encoding/encoder";
import { inside, oid, readElements, sequence, TAG, type Element } from "./der";

/** What signing and encrypting need to know of an X.509 certificate. */
export interface Certificate {
  readonly x509: X509Certificate;
  readonly publicKey: KeyObject;
  /** How CMS refers to it, in DER. */
  readonly issuerAndSerial: Buffer;
  /** In lower case, as clients compare them. */
  readonly addresses: readonly string[];
  readonly validFrom: Date;
  readonly validTo: Date;
  /** The first byte of the keyUsage extension. Undefined if there is none, which allows any use. */
  readonly keyUsage: number | undefined;
}

export type Use = "signing" | "encryption";

const MIN_RSA_BITS = 2048;
/** The keyUsage bits, one of which must be set (RFC 8550 §4.4.2). */
const KEY_USAGE = {
  signing: { bits: 0x80 | 0x40, names: "digitalSignature" },
  encryption: { bits: 0x20, names: "keyEncipherment" },
};
/** emailProtection and anyExtendedKeyUsage (RFC 8550 §4.4.4). */
const MAIL_PURPOSES = ["1.3.6.1.5.5.7.3.4", "2.5.29.37.0"];

const KEY_USAGE_EXTENSION = oid("2.5.29.15");
const ALT_NAME_EXTENSION = oid("2.5.29.17");
const EMAIL_ATTRIBUTE = oid("1.2.840.113549.1.9.1");
/** The kind of name for an address whose local part is not ASCII (RFC 9598). */
const UTF8_MAILBOX = oid("1.3.6.1.5.5.7.8.9");

/** The certificates in PEM text or a DER file. It gives none if any cannot be read. */
export function readCertificates(input: unknown): Certificate[] {
  if (typeof input !== "string" && !isUint8Array(input)) return [];
  const bytes = asBuffer(input);
  // An environment variable may hold PEM on one line, or with "\n" written out.
  const text = decodeSaved(bytes).text.replace(/\\{1,2}[rn]/g, "");
  const blocks = [...text.matchAll(/-----BEGIN CERTIFICATE-----([^-]*)-----END/g)].map(
    ([, base64 = ""]) => Buffer.from(base64, "base64"),
  );
  try {
    return (blocks.length > 0 ? blocks : [bytes]).map(readCertificate);
  } catch {
    return [];
  }
}

/** Node gives neither the key usage nor the issuer's own bytes, so the fields of RFC 5280 §4.1 are read here. */
function readCertificate(der: Buffer): Certificate {
  const x509 = new X509Certificate(der);
  const [toBeSigned] = inside(readElements(x509.raw)[0]);
  const fields = inside(toBeSigned);
  // The version is field 0, and is optional.
  const [serial, , issuer, , subject] = fields.filter(({ tag }) => tag !== TAG.field);
  const extensions = inside(inside(fields.find(({ tag }) => tag === TAG.field + 3))[0]);
  const extension = (id: Buffer): Element | undefined => inside(valuesOf(extensions, id)[0])[0];
  const keyUsage = extension(KEY_USAGE_EXTENSION);
  return {
    x509,
    publicKey: x509.publicKey,
    issuerAndSerial: sequence((issuer as Element).bytes, (serial as Element).bytes),
    addresses: addressesIn(subject, extension(ALT_NAME_EXTENSION)),
    validFrom: readDate(x509.validFrom),
    validTo: readDate(x509.validTo),
    // A bit string begins with the count of its unused bits.
    keyUsage: keyUsage && (keyUsage.content[1] ?? 0),
  };
}

/** Node gives "Bad time value" for a damaged date, and such a certificate would never expire. */
function readDate(text: string): Date {
  const date = new Date(text);
  if (Number.isNaN(date.getTime())) throw new RangeError("A date is damaged.");
  return date;
}

function addressesIn(subject: Element | undefined, altNames: Element | undefined): string[] {
  const names = inside(altNames);
  const rfc822Names = names.filter(({ tag }) => tag === TAG.primitiveField + 1);
  const otherNames = names.filter(({ tag }) => tag === TAG.field);
  const found = [
    ...rfc822Names,
    ...valuesOf(otherNames, UTF8_MAILBOX).flatMap(inside),
    ...valuesOf(inside(subject).flatMap(inside), EMAIL_ATTRIBUTE),
  ];
  return [...new Set(found.map(({ content }) => content.toString().toLowerCase()))];
}

/** The values of the entries with this id. An entry begins with its id and ends with its value. */
function valuesOf(entries: readonly Element[], id: Buffer): Element[] {
  return entries
    .map(inside)
    .filter(([first]) => first?.bytes.equals(id))
    .flatMap((entry) => entry.slice(-1));
}

/** Why clients would not accept the certificate for this use, as the end of a sentence. */
export function whyUnfit(certificate: Certificate, use: Use, now: Date): string | undefined {
  const { publicKey, validFrom, validTo, keyUsage } = certificate;
  // What Node calls keyUsage is the extended key usage.
  const purposes = certificate.x509.keyUsage as string[] | undefined;
  if (now > validTo) return `expired on ${dayOf(validTo)}`;
  if (now < validFrom) return `is not valid before ${validFrom.toISOString()}`;
  if (use === "encryption" && publicKey.asymmetricKeyType !== "rsa")
    return `has a key of the type ${publicKey.asymmetricKeyType?.toUpperCase()}, and encryption needs RSA`;
  if (use === "encryption" && !canEncrypt(publicKey)) return "has an RSA key that is not valid";
  const rsaBits = publicKey.asymmetricKeyDetails?.modulusLength;
  if (rsaBits !== undefined && rsaBits < MIN_RSA_BITS)
    return `has a key of ${rsaBits} bits, and S/MIME needs ${MIN_RSA_BITS}`;
  if (keyUsage !== undefined && (keyUsage & KEY_USAGE[use].bits) === 0)
    return `is not for ${use}, since its key usage lacks ${KEY_USAGE[use].names}`;
  if (purposes && !purposes.some((purpose) => MAIL_PURPOSES.includes(purpose)))
    return "is not for mail, since its extended key usage lacks emailProtection";
  return undefined;
}

/**
 * OpenSSL refuses most bad keys, but takes an even exponent, which nobody can decrypt, and the exponent 1,
 * which hides nothing. It is asked first, because Node needs quadratic time to read a long exponent.
 */
function canEncrypt(key: KeyObject): boolean {
  try {
    publicEncrypt(key, Buffer.alloc(1));
  } catch {
    return false;
  }
  const exponent = key.asymmetricKeyDetails?.publicExponent ?? 0n;
  return exponent > 1n && exponent % 2n === 1n;
}

export function dayOf(date: Date): string {
  return date.toISOString().slice(0, 10);
}
