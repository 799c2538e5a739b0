// A certificate authority for the S/MIME tests. Its keys are made anew in each run.
import { generateKeyPairSync, sign, X509Certificate } from "node:crypto";
import { smime } from "postwright/smime";
import { der, sequence, time } from "./certificate";
import { FROM } from "./judges";

const DAY = 86_400_000;
const OID = {
  sha256WithRsa: "2a864886f70d01010b",
  commonName: "550403",
  emailAddress: "2a864886f70d010901",
  keyUsage: "551d0f",
  altName: "551d11",
  basicConstraints: "551d13",
  purposes: "551d25",
  utf8Mailbox: "2b06010505070809",
  mail: "2b06010505070304",
  tls: "2b06010505070301",
};
const USAGE = { both: "05a0", signing: "0780", encryption: "0520", authority: "0106" };

const entry = (name, value) => sequence(der(0x06, OID[name]), value);
const extension = (name, value) => entry(name, der(0x04, value));
const altName = (address) =>
  /^[!-~]+$/.test(address)
    ? der(0x81, Buffer.from(address))
    : der(0xa0, der(0x06, OID.utf8Mailbox), der(0xa0, der(0x0c, Buffer.from(address))));

export const rsa = (modulusLength = 2048) => generateKeyPairSync("rsa", { modulusLength });
export const ec = () => generateKeyPairSync("ec", { namedCurve: "P-256" });
// An RSA key is slow to make, so the tests that only need some key share this one.
const commonKeys = rsa();
let serial = 0x8000;

function make(name, keys, issuer, extensions, [from, to] = [-1, 365], email?) {
  const attributes = [entry("commonName", der(0x0c, Buffer.from(name)))];
  if (email) attributes.push(entry("emailAddress", der(0x16, Buffer.from(email))));
  const subject = sequence(...attributes.map((attribute) => der(0x31, attribute)));
  const algorithm = entry("sha256WithRsa", der(0x05));
  const toBeSigned = sequence(
    der(0xa0, der(0x02, "02")),
    der(0x02, `00${(serial++).toString(16)}`),
    algorithm,
    issuer?.subject ?? subject,
    sequence(time(from * DAY), time(to * DAY)),
    subject,
    keys.publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(...extensions)),
  );
  const signature = sign("sha256", toBeSigned, (issuer?.keys ?? keys).privateKey);
  const pem = new X509Certificate(
    sequence(toBeSigned, algorithm, der(0x03, "00", signature)),
  ).toString();
  return { subject, keys, pem };
}

const AUTHORITY = [
  extension("basicConstraints", sequence(der(0x01, "ff"))),
  extension("keyUsage", der(0x03, USAGE.authority)),
];
const root = make("Test root", rsa(), undefined, AUTHORITY);
const intermediate = make("Test intermediate", rsa(), root, AUTHORITY);
export const ROOT_CERT = root.pem;
export const INTERMEDIATE_CERT = intermediate.pem;

/** A key and its certificate with the chain, in PEM. `days` is when it begins and ends, from now. */
export function identity(address, options = {}) {
  const { keys = commonKeys, usage = "both", purpose = "mail", days, inSubject } = options;
  const extensions = [
    usage && extension("keyUsage", der(0x03, USAGE[usage])),
    purpose && extension("purposes", sequence(der(0x06, OID[purpose]))),
    !inSubject && extension("altName", sequence(altName(address))),
  ].filter(Boolean);
  const { pem } = make(
    `Holder ${serial}`,
    keys,
    intermediate,
    extensions,
    days,
    inSubject && address,
  );
  return {
    key: keys.privateKey.export({ type: "pkcs8", format: "pem" }),
    cert: pem + intermediate.pem,
  };
}

export const shop = identity(FROM);
export const sam = identity("sam@example.com", { keys: rsa() });

/** Signs as the shop, and encrypts to Sam. */
export const protection = (options = {}) =>
  smime({
    sign: shop,
    certificateFor: (address) => ({ "sam@example.com": sam.cert })[address],
    ...options,
  });
