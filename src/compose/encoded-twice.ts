import { hintOf } from "../base/explanation";
import { describeValue } from "../base/sanitize";
import { isEncodedWords } from "../encoding/decode-words";
import type { Warning } from "./composed-mail";
import type { HeaderAddresses } from "./header-block";
import { warning } from "./review";

/**
 * Warns of a subject or a display name that is wholly RFC 2047 encoded words. Both are text, which
 * a visitor may have typed, so they are never decoded.
 */
export function encodedTwice(subject: string, addresses: HeaderAddresses): Warning[] {
  const { from, to, cc, replyTo } = addresses;
  const named = [from, ...to, ...cc, ...replyTo].find(({ name }) => isEncodedWords(name));
  const warnings: Warning[] = [];
  if (isEncodedWords(subject)) warnings.push(warningFor("subject", subject));
  if (named) warnings.push(warningFor("name", named.name));
  return warnings;
}

function warningFor(what: string, text: string): Warning {
  const reason = `The ${what} ${describeValue(text)} is encoded already, so the reader sees that code.`;
  const hint = hintOf("Give the plain text, which decodeWords() of postwright/mime returns.");
  return warning("encoded-twice", { reason, hint });
}
