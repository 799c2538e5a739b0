// Copying and typing add stray characters to an address. This file removes those whose meaning is
// certain, and names the others for the error.

// Blanks, line ends, and the invisible marks that chat apps and spreadsheets put around text.
const PADDING = /[\s\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069]/;

export function withoutPadding(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && PADDING.test(text.charAt(start))) start++;
  while (end > start && PADDING.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/**
 * Undoes the typos that have one meaning: padding, `mailto:`, and the full-width letters of East
 * Asian keyboards.
 */
export function normalizeAddress(text: string): string {
  return withoutPadding(text)
    .replace(/^mailto:(?!.*[?%])/is, "")
    .replace(/[\uff01-\uff5e]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0));
}

const STRAY_IN_DOMAIN = [
  // RFC 5892 lets a domain have letters, marks and digits, and a few signs that some scripts spell
  // with.
  /[^\0-\x7f\p{L}\p{M}\p{Nd}·͵׳״་〇・。｡\u200c\u200d]/u,
  // IDNA maps these to other letters, so "example.comº" would become "example.como".
  /[ªºİ\u02b0-\u02b8\u02e0-\u02e4]/,
  // Cyrillic or Greek beside Latin letters, which they look like. No registry allows that mix.
  /(?<=[a-z])[\p{sc=Cyrl}\p{sc=Grek}]|[\p{sc=Cyrl}\p{sc=Grek}](?=[a-z])/iu,
  // A word typed right after the address, as in "example.comです". No top-level domain mixes scripts.
  /(?<=\.[a-z]{2,63})[^\0-\x7f\p{sc=Latn}\p{M}](?=[^.。｡]{0,63}$)/iu,
  // The Japanese long-vowel mark typed for a hyphen, as in "myーshop.example".
  /(?<=^|[\0-\x7f])ー/,
];
// RFC 6531 lets a local part hold any character. But curly quotes, dashes and ligatures, as in
// "o’neil", come from word processors and keyboards, and no real mailbox has them.
const STRAY_IN_LOCAL_PART =
  /(?![\0-\x7f·・׳״་])[\p{P}\p{C}\p{Z}´−\ufb00-\ufb06]|(?<=[A-Za-z])ʼ|(?<=^|[\0-\x7f])ー/u;

/** Names the first character that is a typo, if there is one. */
export function strayCharacter(local: string, domain: string): string | undefined {
  const character =
    STRAY_IN_LOCAL_PART.exec(local)?.[0] ??
    STRAY_IN_DOMAIN.map((pattern) => pattern.exec(domain)?.[0]).find(Boolean);
  if (!character) return undefined;
  const code = character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0");
  return /[\p{C}\p{Z}]/u.test(character)
    ? `an invisible character (U+${code})`
    : `the character ${character} (U+${code})`;
}
