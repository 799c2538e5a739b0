import { abortable } from "../base/abort";
import { sanitizeForLog } from "../base/sanitize";
import type { Warning } from "../compose/composed-mail";
import { MessageError, messageError, reasonOf, type Problem } from "../errors";
import { dayOf, readCertificates, whyUnfit, type Certificate, type Use } from "./certificate";
import type { Settings, Signer } from "./options";

const WARNING_PERIOD_MS = 30 * 86_400_000;

/** Throws a MessageError unless a signer has a fit certificate for the From address. */
export function signerFor(from: string, signers: readonly Signer[], now: Date): Signer {
  const certificates = signers.map(({ certificate }) => certificate);
  const choice = choose(certificates, from, "signing", now);
  if (typeof choice !== "string") return signers[certificates.indexOf(choice)] as Signer;
  const hint =
    "Clients would show the signature as invalid. Give smime() a certificate that can sign for this From.";
  throw messageError("from", `The mail cannot be signed. ${choice} ${hint}`);
}

/** A certificate for each recipient. Rejects with a MessageError that names all who have none. */
export async function recipientCertificates(
  addresses: readonly string[],
  certificateFor: Settings["certificateFor"],
  now: Date,
  signal: AbortSignal | undefined,
): Promise<Certificate[]> {
  if (!certificateFor)
    throw messageError(
      "encrypt",
      "Encrypting needs the recipients' certificates. Give smime() a certificateFor.",
    );
  const lookups = addresses.map(async (address): Promise<Certificate | string> => {
    let found: unknown;
    try {
      found = await certificateFor(address);
    } catch (cause) {
      throw messageError(
        "encrypt",
        `certificateFor failed for ${address}: ${reasonOf(cause)}`,
        cause,
      );
    }
    if (found == null) return `certificateFor gave no certificate for ${address}.`;
    const certificates = readCertificates(found);
    if (certificates.length === 0)
      return `What certificateFor gave for ${address} is not a certificate in PEM.`;
    return choose(certificates, address, "encryption", now);
  });
  const choices = await abortable(Promise.all(lookups), signal);
  const hint = "Get a valid certificate from this recipient, or leave the recipient out.";
  const problems = choices
    .filter((choice) => typeof choice === "string")
    .map((reason): Problem => ({ field: "encrypt", message: `${reason} ${hint}` }));
  if (problems.length > 0) throw new MessageError(problems);
  return choices as Certificate[];
}

/**
 * Of the fit certificates for an address, the one that lasts longest. So a new certificate can be
 * added before the old one ends. If there is none, the result is a sentence that says why.
 */
function choose(
  certificates: readonly Certificate[],
  address: string,
  use: Use,
  now: Date,
): Certificate | string {
  const named = certificates
    .filter(({ addresses }) => addresses.includes(address.toLowerCase()))
    .sort((a, b) => b.validTo.getTime() - a.validTo.getTime());
  const [latest] = named;
  if (!latest) {
    const others = listed(certificates.flatMap(({ addresses }) => addresses));
    return `No certificate names ${address}. The addresses that are named are: ${others}.`;
  }
  const fit = named.find((certificate) => !whyUnfit(certificate, use, now));
  return fit ?? `The certificate for ${address} ${whyUnfit(latest, use, now)}.`;
}

export function expiryWarnings(certificates: readonly Certificate[], now: Date): Warning[] {
  return certificates
    .filter(({ validTo }) => validTo.getTime() - now.getTime() < WARNING_PERIOD_MS)
    .map(({ addresses, validTo }) => ({
      code: "certificate-expires",
      message: `The certificate for ${listed(addresses)} expires on ${dayOf(validTo)}. Replace it before then, or mail that needs it will fail.`,
    }));
}

/** A certificate may come from a stranger, so its addresses may be of any length and hold any character. */
function listed(addresses: readonly string[]): string {
  return sanitizeForLog(addresses.join(", "), 200) || "none";
}
