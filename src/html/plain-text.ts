/** A URL in plain text, and the range that it takes there. */
interface UrlInText {
  readonly url: string;
  readonly start: number;
  readonly end: number;
}

// A scheme may have dots and hyphens, but in "see here.https://…" they belong to the sentence.
const START = String.raw`(?![a-z\d+.-]{1,30}[.-]https?://)(?:[a-z][a-z\d+.-]{0,30}://|mailto:)`;
// A URL in angle brackets may be wrapped (RFC 3986, appendix C). Any other ends at a blank, a
// typographic quote, the "](" of a Markdown link, or the full-width punctuation of languages that
// put no blanks between words.
const URL_IN_TEXT = new RegExp(
  String.raw`(?<=<(?:URL:)?)(${START}(?:[^\s<>]|[ \t]{0,9}\r?\n[ \t]{0,40}(?![ \t])){1,8000})(?=>)|` +
    String.raw`(?<![a-z\d])${START}(?:(?!\]\()[^\s<>"«»“”‘’、。〈-】！（），：；？［］｡]){1,8000}`,
  "gi",
);
const OPENING: Readonly<Record<string, string>> = { ")": "(", "]": "[", "}": "{" };

/** The URLs in plain text, of any scheme. */
export function* urlsInText(text: string): Generator<UrlInText> {
  for (const { 0: found, 1: inBrackets, index: start } of text.matchAll(URL_IN_TEXT)) {
    const written = inBrackets ?? withoutPunctuation(found);
    yield { url: written.replace(/\s/g, ""), start, end: start + written.length };
  }
}

/** Cuts a URL before a bracket that it did not open, and takes off the sentence's punctuation. */
function withoutPunctuation(url: string): string {
  const open: string[] = [];
  let end = 0;
  for (; end < url.length; end++) {
    const character = url.charAt(end);
    if ("([{".includes(character)) open.push(character);
    else if (character in OPENING && open.pop() !== OPENING[character]) break;
  }
  while (".,;:!?'".includes(url.charAt(end - 1))) end--;
  return url.slice(0, end);
}
