// The MIME around the CMS structures (RFC 8551 §3.3 and §3.5.3).
import { randomUUID } from "node:crypto";
import type { Segment, Stored } from "../content/segments";
import { Base64Encoder, base64Length } from "../encoding/base64";
import { encodeChunks, encodeWhole } from "../encoding/encoder";
import type { Entity } from "../mime/writer";

/** `content` is a whole entity, with its header fields. */
export function signedEntity(content: readonly Segment[], signature: Buffer): Entity {
  const boundary = `=_signed_${randomUUID()}`;
  return {
    head: `Content-Type: multipart/signed; protocol="application/pkcs7-signature";\r\n micalg=sha-256; boundary="${boundary}"\r\n`,
    body: [
      `\r\n--${boundary}\r\n`,
      ...content,
      `\r\n--${boundary}\r\n${fileHead("application/pkcs7-signature", "smime.p7s")}\r\n`,
      encodeWhole(new Base64Encoder(), signature),
      `\r\n--${boundary}--\r\n`,
    ],
  };
}

export function encryptedEntity(envelope: Stored): Entity {
  const encoded: Stored = {
    size: base64Length(envelope.size),
    open: () => encodeChunks(new Base64Encoder(), envelope.open()),
  };
  return {
    head: fileHead("application/pkcs7-mime; smime-type=enveloped-data", "smime.p7m"),
    body: ["\r\n", encoded, "\r\n"],
  };
}

function fileHead(type: string, name: string): string {
  return (
    `Content-Type: ${type};\r\n name=${name}\r\n` +
    "Content-Transfer-Encoding: base64\r\n" +
    `Content-Disposition: attachment; filename=${name}\r\n`
  );
}
