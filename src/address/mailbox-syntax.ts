import { isIPv4, isIPv6 } from "node:net";
import { domainToASCII } from "node:url";
import { describeValue } from "../base/sanitize";
import { isAscii } from "../encoding/text";
import { strayCharacter } from "./normalize";

// RFC 5321 §4.5.3.1. Its limit of 64 bytes for the local part is left to the server, because the
// reply addresses of ticket systems are longer.
const MAX_ADDRESS_BYTES = 254;

// RFC 6531 adds all of Unicode. Blanks, controls and invisible marks stay out: they are typos.
const DOT_ATOM = /^[^\s\p{C}()<>[\]:;@\\,".]+(?:\.[^\s\p{C}()<>[\]:;@\\,".]+)*$/u;
// Angle brackets are legal between quotes, but servers take them for the end of the path.
const QUOTED_STRING = /^"(?:[^\p{C}"\\<>]|\\[ -;=?-~])*"$/u;
const LABEL = "[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?";
const HOST_NAME = new RegExp(`^(?:${LABEL}\\.)+(?!\\d+$)${LABEL}$|^localhost$`, "i");

const COMMON_ADDRESS = new RegExp(`^[\\w+-]+(?:\\.[\\w+-]+)*@(?:${LABEL}\\.)+[a-z]{2,63}$`, "i");

/** The fast path: nearly all addresses match, and need no normalizing and no further check. */
export function isCommonAddress(text: string): boolean {
  return text.length <= MAX_ADDRESS_BYTES && COMMON_ADDRESS.test(text);
}

/** The domain with A-labels, or undefined if mail cannot go there. */
export function asciiDomain(domain: string): string | undefined {
  if (domain.length > MAX_ADDRESS_BYTES) return undefined;
  if (domain.startsWith("[") && domain.endsWith("]")) {
    const literal = domain.slice(1, -1);
    const valid = /^IPv6:[^%]+$/i.test(literal) ? isIPv6(literal.slice(5)) : isIPv4(literal);
    return valid ? domain : undefined;
  }
  // domainToASCII parses a URL, so it would cut at "/" and decode "%". Refuse those first.
  if (/[^a-z0-9.\-\u00a1-\uffff]/i.test(domain)) return undefined;
  if (!isAscii(domain) && strayCharacter("", domain)) return undefined;
  const ascii = isAscii(domain) ? domain : domainToASCII(domain);
  return HOST_NAME.test(ascii) ? ascii : undefined;
}

/** Whether `domain` is `parent`, or a subdomain of it. Both have A-labels. */
export function isWithinDomain(domain: string, parent: string): boolean {
  return `.${domain}`.toLowerCase().endsWith(`.${parent}`.toLowerCase());
}

/** Checks `local@domain` against RFC 5321. Gives the form for the wire, or what is wrong. */
export function checkMailbox(text: string): { address: string } | { error: string } {
  if (text === "") return { error: "it is empty" };
  if (text.length > 4 * MAX_ADDRESS_BYTES)
    return { error: `it is longer than ${MAX_ADDRESS_BYTES} bytes` };
  if (/^mailto:/i.test(text)) return { error: "it is a mailto: link" };
  if (/[\r\n]/.test(text)) return { error: "it holds a line break" };
  if (/[<>]/.test(text))
    return { error: 'it has a "<" or ">" out of place, or an unquoted name that holds an "@"' };
  if (/[,;]$/.test(text)) return { error: "it ends in a comma or semicolon" };
  const at = text.lastIndexOf("@");
  if (at < 0) return { error: 'it has no "@"' };
  const local = text.slice(0, at);
  const stray = isAscii(text) ? undefined : strayCharacter(local, text.slice(at + 1));
  if (stray) return { error: `it holds ${stray}` };
  if (!DOT_ATOM.test(local) && !QUOTED_STRING.test(local)) {
    return { error: 'the part before "@" is empty, or has a stray dot or character' };
  }
  const domain = asciiDomain(text.slice(at + 1));
  if (domain === undefined)
    return { error: `the part after "@" ${describeBadDomain(text.slice(at + 1))}` };
  const address = `${local}@${domain}`;
  if (Buffer.byteLength(address) > MAX_ADDRESS_BYTES) {
    return { error: `it is longer than ${MAX_ADDRESS_BYTES} bytes` };
  }
  return { address };
}

/** The address with its domain in A-labels, or unchanged if the domain is not valid. */
export function withAsciiDomain(address: string): string {
  return address.replace(/(?<=@)[^@]{1,300}$/, (domain) => asciiDomain(domain) ?? domain);
}

function describeBadDomain(domain: string): string {
  const [stray] = /[^a-z\d.\u00a1-\uffff-]/i.exec(domain) ?? [];
  if (stray !== undefined && !domain.startsWith("["))
    return `is not a domain, since it holds ${describeValue(stray)}`;
  return /[.。｡]$/.test(domain)
    ? "is not a domain, since it ends in a dot"
    : "is not a domain with a dot";
}
