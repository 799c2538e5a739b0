import { addressesIn } from "./addresses";

const MAX_LINE_LENGTH = 2_000;
const MAX_PARAGRAPH_LINES = 60;
const MAX_LABEL_LENGTH = 20;
/** What may come before an address in a list of recipients: a bullet, a quote or a reply code. */
const LIST_MARK = /^\W{0,40}(?:(?:[45]\d\d (?:[45]\.\d\.\d{1,3} )?|rcpt to:)\W{0,2})?$/i;
/** What comes before a recipient in a sentence: "could not be delivered to sam@example.org". */
const BEFORE_RECIPIENT =
  /(?:\b(?:to|for|recipients?|user|userid|address|mailbox|list|rcpt)|:)\W{0,9}$/i;
/** What comes before an address that is not a recipient: "please contact help@example.org". */
const BEFORE_OTHER_ADDRESS =
  /\b(?:from|sender|by|contact|write to|postmaster|reply-to|cc|message-id|id|subject)\W{0,9}$|^to the address$|^\W{0,9}(?:from|to|cc|subject):/i;
/** A line that says which command a reply answered: "SMTP error from remote server after RCPT". */
const REPLY_INTRODUCTION = /SMTP error|did not like|>>> MAIL|failed after/i;

/**
 * Finds the recipients that a notice names, and the paragraph about each. A list of recipients is
 * looked for first. Only a notice with no list is searched for addresses within sentences.
 * `isOurs` is true for the addresses of the sender and of the reporting server.
 */
export function paragraphsOf(
  notice: string,
  isOurs: (address: string) => boolean,
): Map<string, string> {
  function recipientInList(line: string, previousLine: string): string | undefined {
    const [first] = addressesIn(line);
    if (!first || isOurs(first.address) || !LIST_MARK.test(line.slice(0, first.at)))
      return undefined;
    return announcesOtherAddress(previousLine) ? undefined : first.address;
  }

  function recipientInSentence(line: string): string | undefined {
    return addressesIn(line).find(({ address, at }) => {
      const before = line.slice(Math.max(0, at - 60), at);
      return (
        BEFORE_RECIPIENT.test(before) && !BEFORE_OTHER_ADDRESS.test(before) && !isOurs(address)
      );
    })?.address;
  }

  const lines = notice
    .split("\n")
    .filter((line) => !line.startsWith("> "))
    .map((line) => line.slice(0, MAX_LINE_LENGTH).trim())
    .filter((line) => line !== "");
  const listed = splitByRecipient(lines, recipientInList);
  return listed.size > 0 ? listed : splitByRecipient(lines, recipientInSentence);
}

/**
 * Whether a line says that the address on the next line is not a recipient, as "Sender:" does.
 * A whole sentence with a colon introduces the recipients even if it ends in such a word: "This
 * mail could not be delivered and is returned to the sender:". The exception is a sentence that
 * says where to get help: "If you have any questions, please contact:".
 */
function announcesOtherAddress(line: string): boolean {
  const isSentence = line.endsWith(":") && line.length > MAX_LABEL_LENGTH;
  if (isSentence && !/(?:write to|contact):$/i.test(line)) return false;
  return BEFORE_OTHER_ADDRESS.test(line.slice(-40));
}

/** A paragraph runs from a line that names a recipient to the line that names the next. */
function splitByRecipient(
  lines: readonly string[],
  recipientIn: (line: string, previousLine: string) => string | undefined,
): Map<string, string> {
  const paragraphs = new Map<string, string[]>();
  let current: string[] | undefined;
  for (const [n, line] of lines.entries()) {
    const address = recipientIn(line, lines[n - 1] ?? "");
    if (address) {
      current = paragraphs.get(address) ?? [];
      paragraphs.set(address, current);
    }
    if (current && current.length < MAX_PARAGRAPH_LINES) current.push(line);
  }
  return new Map([...paragraphs].map(([address, own]) => [address, own.join("\n")]));
}

/**
 * The lines that quote a server's reply, with those that introduce it. They are classified before
 * the rest of the notice, whose boilerplate often lists every possible cause.
 */
export function quotedReplyIn(text: string): string | undefined {
  const lines = text.split("\n", 400);
  const at = lines.findIndex((line) => /(?:^|[\s:'"#(])[45][0-5]\d[ :-]/.test(line));
  if (at < 0) return undefined;
  const lead = lines.slice(Math.max(0, at - 2), at).filter((line) => REPLY_INTRODUCTION.test(line));
  const rest = lines.slice(at, at + 6);
  const end = rest.findIndex((line) => line.trim() === "");
  return [...lead, ...rest.slice(0, end < 0 ? undefined : end)].join("\n");
}
