// The envelope decides who gets a mail. The headers only say under which name and in which field.
import { Address } from "../address/address";
import { splitFields } from "../mime/split-fields";
import { mailboxesIn } from "../read/headers/fields";
import { MailHeaders } from "../read/headers/headers";
import { cannotCarry } from "./cannot-carry";
import { plainName } from "./headers";

export interface Recipients {
  readonly to: Address[];
  readonly cc: Address[];
  readonly bcc: Address[];
}

export function addressesOf(
  headers: MailHeaders,
  envelopeTo: readonly string[],
): Recipients & { from: Address; replyTo: Address[] } {
  const [from, ...otherAuthors] = addressesIn(headers, "from");
  if (!from || otherAuthors.length > 0)
    throw cannotCarry("this mail's From header", "Give it one valid address.");
  const replyTo = addressesIn(headers, "reply-to");
  if (replyTo.includes(undefined))
    throw cannotCarry("this mail's Reply-To header", "Give it only valid addresses.");

  const namesInTo = namesIn(headers, "to");
  const namesInCc = namesIn(headers, "cc");
  const recipients: Recipients = { to: [], cc: [], bcc: [] };
  for (const address of envelopeTo) {
    const key = address.toLowerCase();
    if (namesInTo.has(key)) recipients.to.push(new Address(address, namesInTo.get(key)));
    else if (namesInCc.has(key)) recipients.cc.push(new Address(address, namesInCc.get(key)));
    else recipients.bcc.push(new Address(address));
    // A header's entry shows one recipient. Another who differs only in letter case may be a Bcc.
    if (!namesInTo.delete(key)) namesInCc.delete(key);
  }
  return { from, ...recipients, replyTo: replyTo as Address[] };
}

/** The From address of a mail whose body need not be read. */
export function authorOf(raw: Buffer): string | undefined {
  const fields = splitFields(raw.toString("latin1", 0, raw.indexOf("\r\n\r\n") + 2));
  const headers = new MailHeaders(fields.map(({ name, text }) => ({ key: name, line: text })));
  return addressesIn(headers, "from")[0]?.address;
}

/** An entry is undefined where the header of ready-made mail has an address that is not valid. */
function addressesIn(headers: MailHeaders, field: string): (Address | undefined)[] {
  return mailboxesIn(headers, field).map(({ address, name }) => {
    try {
      return new Address(address, plainName(name));
    } catch {
      return undefined;
    }
  });
}

/** The display names by address, in lower case. The first entry for an address decides. */
function namesIn(headers: MailHeaders, field: string): Map<string, string> {
  const valid = addressesIn(headers, field).filter((entry) => entry !== undefined);
  return new Map(valid.reverse().map(({ address, name }) => [address.toLowerCase(), name]));
}

/**
 * The recipients of each request, for an API that demands a To. Cc recipients may see each other,
 * so they can move to To together. Bcc recipients may not, so each gets a request of their own.
 */
export function withTo({ to, cc, bcc }: Recipients): Recipients[] {
  if (to.length > 0) return [{ to, cc, bcc }];
  if (cc.length > 0) return [{ to: cc, cc: [], bcc }];
  return bcc.map((address) => ({ to: [address], cc: [], bcc: [] }));
}

export function bareAddresses({ to, cc, bcc }: Recipients): string[] {
  return [...to, ...cc, ...bcc].map(({ address }) => address);
}
