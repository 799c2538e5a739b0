import { createHash, sign, type KeyObject } from "node:crypto";
import { promisify } from "node:util";
import { RelaxedBodyHash } from "./dkim-body";
import { splitFields } from "./split-fields";
import { chunksOf, type Segment } from "../content/segments";

/** A key that is known to be usable. */
export interface DkimKey {
  readonly domain: string;
  readonly selector: string;
  readonly key: KeyObject;
  /** The headers not to sign, in lower case. */
  readonly skipped: ReadonlySet<string>;
}

// RFC 6376 §5.4.1, and the unsubscribe pair, which RFC 8058 §4 requires.
const SIGNED = new Set(
  `from sender reply-to to cc subject date message-id in-reply-to references mime-version content-type
   content-transfer-encoding content-disposition list-id list-help list-post list-owner list-archive
   list-subscribe list-unsubscribe list-unsubscribe-post feedback-id`.split(/\s+/),
);
// Naming a field once more than it occurs stops anyone from adding another (RFC 6376 §8.15).
const OVERSIGNED = ["from", "to", "cc", "reply-to", "subject"];

const signAsync = promisify(sign);

/** One DKIM-Signature field for each key, relaxed/relaxed. `body` starts with the empty line. */
export async function dkimFields(
  head: string | Buffer,
  body: readonly Segment[],
  keys: readonly DkimKey[],
  signal?: AbortSignal,
): Promise<string> {
  const hash = new RelaxedBodyHash();
  // The CRLF of the empty line is not part of the body that is hashed.
  let skip = 2;
  for await (const chunk of chunksOf(body)) {
    signal?.throwIfAborted();
    hash.update(chunk.subarray(skip));
    skip = Math.max(0, skip - chunk.length);
  }
  const bodyHash = hash.digest();

  // A verifier takes fields of one name from the bottom up.
  const fields = splitFields(head.toString("latin1"))
    .filter(({ name }) => SIGNED.has(name))
    .reverse();

  const signatures = keys.map(async ({ domain, selector, key, skipped }) => {
    const signed = fields.filter(({ name }) => !skipped.has(name));
    const names = [
      ...signed.map(({ name }) => name),
      ...OVERSIGNED.filter((name) => !skipped.has(name)),
    ]
      .join(":")
      .replace(/(.{50}[^:]{0,40}:)/g, "$1\r\n ");
    const signedFields = signed.map(({ text }) => `${relaxed(text)}\r\n`).join("");
    const isRsa = key.asymmetricKeyType === "rsa";
    const field =
      `DKIM-Signature: v=1; a=${isRsa ? "rsa" : "ed25519"}-sha256; c=relaxed/relaxed;\r\n` +
      ` d=${domain}; s=${selector}; t=${Math.floor(Date.now() / 1000)};\r\n h=${names};\r\n bh=${bodyHash};\r\n b=`;
    const data = Buffer.from(signedFields + relaxed(field), "latin1");
    // RFC 8463 §3: Ed25519 signs the hash, not the data.
    const signature = await (isRsa
      ? signAsync("sha256", data, key)
      : signAsync(null, createHash("sha256").update(data).digest(), key));
    return `${field}${signature.toString("base64").replace(/.{72}(?=.)/g, "$&\r\n ")}\r\n`;
  });
  return (await Promise.all(signatures)).join("");
}

/** A header field in relaxed canonical form (RFC 6376 §3.4.2), without its CRLF. */
function relaxed(field: string): string {
  const colon = field.indexOf(":");
  const value = field
    .slice(colon + 1)
    .replaceAll("\r\n", "")
    .replace(/[ \t]+/g, " ")
    .replace(/^ | $/g, "");
  return `${field.slice(0, colon).trim().toLowerCase()}:${value}`;
}
