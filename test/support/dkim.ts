import { generateKeyPairSync } from "node:crypto";
import { dkimVerify } from "mailauth/lib/dkim/verify";

const rsa = generateKeyPairSync("rsa", { modulusLength: 2048 });
const ed = generateKeyPairSync("ed25519");
const der = ({ publicKey }) => publicKey.export({ type: "spki", format: "der" });

export const dkim = [
  {
    domain: "example.com",
    selector: "rsa",
    privateKey: rsa.privateKey.export({ type: "pkcs1", format: "pem" }),
  },
  { domain: "example.com", selector: "ed", privateKey: ed.privateKey },
];

const RECORDS = {
  "rsa._domainkey.example.com": `v=DKIM1; k=rsa; p=${der(rsa).toString("base64")}`,
  "ed._domainkey.example.com": `v=DKIM1; k=ed25519; p=${der(ed).subarray(-32).toString("base64")}`,
};

/** mailauth's verdict on each signature. The keys come from here and not from DNS. */
export async function verdicts(raw) {
  const { results } = await dkimVerify(raw, { resolver: async (name) => [[RECORDS[name]]] });
  return results.map(({ status }) => status.result);
}
