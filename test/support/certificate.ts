import { generateKeyPairSync, sign, X509Certificate } from "node:crypto";

// Node can read certificates but not make them, and the tests may not need openssl.
export function der(tag, ...content) {
  const body = Buffer.concat(
    content.map((item) => (typeof item === "string" ? Buffer.from(item, "hex") : item)),
  );
  const { length } = body;
  const size =
    length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

export const sequence = (...content) => der(0x30, ...content);
export const time = (offsetMs) =>
  der(
    0x17,
    Buffer.from(new Date(Date.now() + offsetMs).toISOString().replace(/^\d\d|[-:T]|\.\d+/g, "")),
  );

const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
const ecdsaWithSha256 = sequence(der(0x06, "2a8648ce3d040302"));
const name = sequence(
  der(0x31, sequence(der(0x06, "550403"), der(0x0c, Buffer.from("Postwright test")))),
);
const altNames = sequence(der(0x87, "7f000001"), der(0x82, Buffer.from("xn--mnchen-3ya.example")));
const loopbackAltName = sequence(der(0x06, "551d11"), der(0x04, altNames));
const toBeSigned = sequence(
  der(0xa0, der(0x02, "02")),
  der(0x02, "01"),
  ecdsaWithSha256,
  name,
  sequence(time(-3_600_000), time(86_400_000)),
  name,
  publicKey.export({ type: "spki", format: "der" }),
  der(0xa3, sequence(loopbackAltName)),
);

/** A self-signed certificate for 127.0.0.1 and münchen.example, and its key, in PEM. */
export const cert = new X509Certificate(
  sequence(toBeSigned, ecdsaWithSha256, der(0x03, "00", sign("sha256", toBeSigned, privateKey))),
).toString();
export const key = privateKey.export({ type: "pkcs8", format: "pem" });
