import { isAscii } from "node:buffer";
import { Address } from "../address/address";
import type { MailContent, Warning } from "../compose/composed-mail";
import type { Protection, UnprotectedMail } from "../compose/protection";
import type { Segment } from "../content/segments";
import { messageError } from "../errors";
import { splitFields, type Field } from "../mime/split-fields";
import type { Entity } from "../mime/writer";
import type { Certificate } from "./certificate";
import { expiryWarnings, recipientCertificates, signerFor } from "./choose-certificates";
import { detachedSignature, envelopedData } from "./cms";
import { encryptedEntity, signedEntity } from "./entities";
import { readOptions, type Settings, type SmimeOptions } from "./options";
import { signableEntity, signableSegments } from "./signable";

/** The header fields that describe the body, and so go inside with it. */
const BODY_FIELD = /^content-(?:type|transfer-encoding|disposition|id|description|length|md5)$/;
/** The type pkcs7-mime alone says too little: a list of certificates or invoice.xml.p7m has it too. */
const PROTECTED_TYPE =
  /^content-type\s*:\s*(?:multipart\/(?:signed|encrypted)[\s;(]|application\/(?:x-)?pkcs7-mime.*(?:(?:enveloped|signed)-data|smime\.p7m))/is;

/**
 * Signs all mail of a `Sender`, and encrypts the messages that ask for it. Throws a `ConfigError` for
 * a key or certificate that cannot be read, and for a key that is not the certificate's.
 * @example
 * import { smime } from "postwright/smime";
 *
 * const sign = { key: process.env.SMIME_KEY, cert: process.env.SMIME_CERT };
 * new Sender({ url: process.env.SMTP_URL, protect: smime({ sign }) });
 */
export function smime(options: SmimeOptions): Protection {
  // The keys stay in this closure, where `inspect` and JSON cannot reach them.
  const settings = readOptions(options);
  return { kind: "S/MIME", apply: (mail, signal) => apply(settings, mail, signal) };
}

async function apply(
  { signers, certificateFor, padding }: Settings,
  { envelope, content, encrypt }: UnprotectedMail,
  signal: AbortSignal | undefined,
): Promise<{ content: MailContent; warnings: Warning[] }> {
  const fields = splitFields(content.head.toString("latin1"));
  const signs = signers.length > 0 && !isProtectedAlready(content, fields);
  if (!signs && !encrypt) return { content, warnings: [] };
  assertNoDkim(fields);

  const now = new Date();
  const signer = signs ? signerFor(authorIn(fields), signers, now) : undefined;
  const recipients = encrypt
    ? await recipientCertificates(envelope.to, certificateFor, now, signal)
    : [];
  const used = distinct([...recipients, ...(signer ? [signer.certificate] : [])]);

  let entity: Entity = { head: textOf(fields.filter(isBodyField)), body: content.body };
  if (signer) {
    const signable = content.leaves
      ? await signableSegments(segmentsOf(entity), content.leaves)
      : await signableEntity(segmentsOf(entity));
    entity = signedEntity(signable, await detachedSignature(signable, signer, now, signal));
  }
  if (encrypt) {
    // The signer is among the readers, so that it can read its own copy.
    const readers = used.filter(({ publicKey }) => publicKey.asymmetricKeyType === "rsa");
    entity = encryptedEntity(envelopedData(segmentsOf(entity), readers, padding));
  }

  const kept = fields.filter((field) => !isBodyField(field) && field.name !== "mime-version");
  const head = Buffer.from(`${textOf(kept)}MIME-Version: 1.0\r\n${entity.head}`, "latin1");
  return {
    content: { head: isAscii(head) ? head.toString() : head, body: entity.body },
    warnings: expiryWarnings(used, now),
  };
}

/**
 * Ready-made mail may be signed or encrypted already, as mail from a queue is. Only a composed
 * message has `leaves`, and that is never protected yet.
 */
function isProtectedAlready({ leaves }: MailContent, fields: readonly Field[]): boolean {
  const type = fields.find(({ name }) => name === "content-type");
  return !leaves && PROTECTED_TYPE.test(type?.text ?? "");
}

function assertNoDkim(fields: readonly Field[]): void {
  if (fields.some(({ name }) => name === "dkim-signature"))
    throw messageError(
      "raw",
      "The mail has a DKIM signature, which S/MIME would break. Leave it out, and give the key to the Sender's dkim setting.",
    );
}

function authorIn(fields: readonly Field[]): string {
  const from = textOf(fields.filter(({ name }) => name === "from"));
  const value = Buffer.from(from.slice(from.indexOf(":") + 1), "latin1").toString();
  try {
    return Address.parse(value.replace(/\r\n(?=[ \t]|$)/g, "")).address;
  } catch (cause) {
    throw messageError("from", "To be signed, a mail needs a From header with one address.", cause);
  }
}

function distinct(certificates: readonly Certificate[]): Certificate[] {
  return [...new Map(certificates.map((one) => [one.x509.fingerprint256, one])).values()];
}

function isBodyField({ name }: Field): boolean {
  return BODY_FIELD.test(name);
}

function textOf(fields: readonly Field[]): string {
  return fields.map(({ text }) => text).join("");
}

function segmentsOf({ head, body }: Entity): Segment[] {
  return [Buffer.from(head, "latin1"), ...body];
}
