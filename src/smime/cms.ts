// The two structures of CMS (RFC 5652) that S/MIME sends. Certificates are named by their issuer and
// serial number, which every client understands.
import {
  constants,
  createCipheriv,
  createHash,
  publicEncrypt,
  randomBytes,
  sign,
} from "node:crypto";
import { promisify } from "node:util";
import { chunksOf, totalSize, type Segment, type Stored } from "../content/segments";
import type { Certificate } from "./certificate";
import { element, oid, sequence, setOf, smallInteger, TAG, time, unfinished } from "./der";
import type { Settings, Signer } from "./options";

const DATA = oid("1.2.840.113549.1.7.1");
const SIGNED_DATA = oid("1.2.840.113549.1.7.2");
const ENVELOPED_DATA = oid("1.2.840.113549.1.7.3");

const CONTENT_TYPE = oid("1.2.840.113549.1.9.3");
const MESSAGE_DIGEST = oid("1.2.840.113549.1.9.4");
const SIGNING_TIME = oid("1.2.840.113549.1.9.5");
const CAPABILITIES = oid("1.2.840.113549.1.9.15");

const AES_256_CBC = oid("2.16.840.1.101.3.4.1.42");
const AES_BLOCK_BYTES = 16;
const SHA_256 = sequence(oid("2.16.840.1.101.3.4.2.1"));
const RSA = sequence(oid("1.2.840.113549.1.1.1"), element(TAG.null));
const ECDSA_WITH_SHA_256 = sequence(oid("1.2.840.10045.4.3.2"));

// RFC 4055 §2.1 and §4.1: within OAEP's parameters, a hash has a NULL after it.
const OAEP_HASH = sequence(oid("2.16.840.1.101.3.4.2.1"), element(TAG.null));
const OAEP_MASK = sequence(oid("1.2.840.113549.1.1.8"), OAEP_HASH);
const PADDINGS = {
  pkcs1: { algorithm: RSA, options: { padding: constants.RSA_PKCS1_PADDING } },
  oaep: {
    algorithm: sequence(
      oid("1.2.840.113549.1.1.7"),
      sequence(element(TAG.field, OAEP_HASH), element(TAG.field + 1, OAEP_MASK)),
    ),
    options: { padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: "sha256" },
  },
};

const signAsync = promisify(sign);

/** SignedData (§5) that holds the signature and the certificates, but not the content. */
export async function detachedSignature(
  content: readonly Segment[],
  { key, certificate, chain }: Signer,
  now: Date,
  signal: AbortSignal | undefined,
): Promise<Buffer> {
  const hash = createHash("sha256");
  for await (const chunk of chunksOf(content)) {
    signal?.throwIfAborted();
    hash.update(chunk);
  }
  const attributes = [
    sequence(CONTENT_TYPE, setOf([DATA])),
    sequence(MESSAGE_DIGEST, setOf([element(TAG.octetString, hash.digest())])),
    sequence(SIGNING_TIME, setOf([time(now)])),
    // Without this, a client may choose an old cipher for its encrypted reply.
    sequence(CAPABILITIES, setOf([sequence(sequence(AES_256_CBC))])),
  ];
  // The attributes are signed as a set, but are written as field 0 (§5.4).
  const signature = await signAsync("sha256", setOf(attributes), key);
  const signerInfo = sequence(
    smallInteger(1),
    certificate.issuerAndSerial,
    SHA_256,
    setOf(attributes, TAG.field),
    key.asymmetricKeyType === "rsa" ? RSA : ECDSA_WITH_SHA_256,
    element(TAG.octetString, signature),
  );
  const certificates = chain.map(({ x509 }) => x509.raw);
  const signedData = sequence(
    smallInteger(1),
    setOf([SHA_256]),
    sequence(DATA),
    setOf(certificates, TAG.field),
    setOf([signerInfo]),
  );
  return sequence(SIGNED_DATA, element(TAG.field, signedData));
}

/**
 * EnvelopedData (§6). The content is encrypted each time that it is read. The key is drawn only
 * once, because DKIM and each retry must get the same bytes.
 */
export function envelopedData(
  content: readonly Segment[],
  readers: readonly Certificate[],
  padding: Settings["padding"],
): Stored {
  const key = randomBytes(32);
  const iv = randomBytes(AES_BLOCK_BYTES);
  const { algorithm, options } = PADDINGS[padding];
  const recipientInfos = readers.map(({ issuerAndSerial, publicKey }) => {
    const wrappedKey = publicEncrypt({ key: publicKey, ...options }, key);
    return sequence(
      smallInteger(0),
      issuerAndSerial,
      algorithm,
      element(TAG.octetString, wrappedKey),
    );
  });

  // The ciphertext is last in each element around it, so all else can be written before it.
  const cipherBytes = (Math.floor(totalSize(content) / AES_BLOCK_BYTES) + 1) * AES_BLOCK_BYTES;
  const upToCiphertext = (tag: number, ...fields: Buffer[]): Buffer =>
    unfinished(tag, fields, cipherBytes);
  const cipherInfo = sequence(AES_256_CBC, element(TAG.octetString, iv));
  const encrypted = upToCiphertext(
    TAG.sequence,
    DATA,
    cipherInfo,
    upToCiphertext(TAG.primitiveField),
  );
  const enveloped = upToCiphertext(TAG.sequence, smallInteger(0), setOf(recipientInfos), encrypted);
  const start = upToCiphertext(TAG.sequence, ENVELOPED_DATA, upToCiphertext(TAG.field, enveloped));
  return {
    size: start.length + cipherBytes,
    async *open() {
      const cipher = createCipheriv("aes-256-cbc", key, iv);
      yield start;
      for await (const chunk of chunksOf(content)) yield cipher.update(chunk);
      yield cipher.final();
    },
  };
}
