// What S/MIME costs. nodemailer has none, so each row is compared with our own unprotected mail.
import { execFileSync } from "node:child_process";
import { Sender } from "postwright";
import { smime } from "postwright/smime";
import { race, report } from "./measure.mjs";
import { FROM, ourBase } from "./receipts.mjs";

const TO = "sam@example.com";

/** A key and a self-signed certificate, in one text. */
function identity(address, ...keyArguments) {
  const request = "req -x509 -nodes -keyout - -days 90 -subj /CN=Bench -addext".split(" ");
  const args = [...request, `subjectAltName=email:${address}`, "-newkey", ...keyArguments];
  const pem = execFileSync("openssl", args, { stdio: "pipe" });
  return { key: pem, cert: pem };
}

export async function protecting(receipt) {
  const { address } = new Sender({ transport: () => undefined, from: FROM }).from;
  const rsa = identity(address, "rsa:2048");
  const ecdsa = identity(address, "ec", "-pkeyopt", "ec_paramgen_curve:P-256");
  const { cert } = identity(TO, "rsa:2048");
  const base = ourBase(receipt).clone().to(TO);
  const bytes = (message, protect) => {
    const sender = new Sender({ transport: () => undefined, protect });
    return async (n) => (await sender.compose(message, receipt.data(n))).toBuffer();
  };
  const cases = {
    "signed with RSA-2048": bytes(base, smime({ sign: rsa })),
    "signed with P-256": bytes(base, smime({ sign: ecdsa })),
    "signed and encrypted": bytes(
      base.clone().encrypt(),
      smime({ sign: rsa, certificateFor: () => cert }),
    ),
  };
  for (const [work, side] of Object.entries(cases))
    report(`${work}, beside plain`, ...(await race([side, bytes(base)])));
}
