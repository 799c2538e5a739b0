/** A word that looks like an address or a host name, but tells why the mail was refused. */
interface SpecialWord {
  readonly name: string;
  readonly example: string;
  readonly pattern: RegExp;
  /** What the phrases see in place of the word. Without it, the word stays as it is. */
  readonly replacement?: string;
}

export const SPECIAL_WORDS: readonly SpecialWord[] = [
  {
    name: "a link to Google Groups, whose refusals come in the group's own language",
    example: "Weitere Informationen: https://groups.google.com/support/",
    pattern: /groups\.google\.com/,
    replacement: "google-groups",
  },
  {
    name: "a link to a blocklist",
    example: "554 See https://www.spamhaus.org/query/ip/192.0.2.1",
    pattern: /^\W?https?:\/\/(?:\w+\.)?(?:spamhaus|spamcop)\./,
    replacement: "blocklist",
  },
  {
    name: "an error of Exchange's directory",
    example: "550 RESOLVER.ADR.RecipientNotFound",
    pattern: /^resolver\./,
  },
  {
    name: "an error of Exchange's mail store",
    example: "554 STOREDRV.Submission.Exception:SubmissionQuotaExceededException",
    pattern: /^storedrv\./,
  },
];

const ADDRESS_OR_HOST = /@|:\/\/|[a-z\d]\.[a-z]{2}/;
const LINE_CODES = /(?<=\s)[45]\d\d[ -][45]\.\d{1,2}\.\d{1,3}\s/g;

/**
 * Puts a reply into the form that the phrases of reasons.ts are written for: lower case, with
 * single spaces. An address becomes "@", and a link or host name becomes "@@", because they can
 * hold any word. A reply about <spam@example.org> says nothing of spam.
 */
export function wordsOf(text: string): string {
  const lower = text.toLowerCase().replaceAll("’", "'");
  // Each line repeats the codes, which would split a phrase: "does\n550 5.1.1 not exist".
  const joined = lower.replace(LINE_CODES, (codes, at: number) =>
    lower.indexOf(codes.slice(4)) < at ? "" : codes,
  );
  return joined.split(/\s+/).map(maskWord).join(" ");
}

function maskWord(word: string): string {
  if (!ADDRESS_OR_HOST.test(word)) return word;
  const special = SPECIAL_WORDS.find(({ pattern }) => pattern.test(word));
  if (special) return special.replacement ?? word;
  const mask = word.includes("@") ? "@" : "@@";
  // "from:<a@example.com>" becomes "from @".
  const label = /^[a-z]{2,9}(?=:<)/.exec(word)?.[0];
  return label ? `${label} ${mask}` : mask;
}
