import { addressesIn } from "./addresses";

const MAX_LINE_LENGTH = 2_000;
const MAX_LINES = 60;
/** What stands before an address that begins a recipient's paragraph: a bullet, a quote or a reply code. */
const OPENER = /^\W{0,40}(?:(?:[45]\d\d (?:[45]\.\d\.\d{1,3} )?|rcpt to:)\W{0,2})?$/i;
const INTRODUCES = /(?:\b(?:to|for|recipients?|user|userid|address|mailbox|list|rcpt)|:)\W{0,9}$/i;
const NAMES_ANOTHER =
  /\b(?:from|sender|by|contact|write to|postmaster|reply-to|cc|message-id|id|subject)\W{0,9}$|^to the address$|^\W{0,9}(?:from|to|cc|subject):/i;

/** The paragraph that a notice has on each recipient. `isOurs` tells the addresses that cannot be one. */
export function paragraphsOf(
  notice: string,
  isOurs: (address: string) => boolean,
): Map<string, string> {
  const lines = notice
    .split("\n")
    .filter((line) => !line.startsWith("> "))
    .map((line) => line.slice(0, MAX_LINE_LENGTH).trim());
  const listed = gather(lines, (line, before) => {
    const [first] = addressesIn(line);
    const opens =
      first && OPENER.test(line.slice(0, first.at)) && !NAMES_ANOTHER.test(before.slice(-40));
    return opens && !isOurs(first.address) ? first.address : undefined;
  });
  if (listed.size > 0) return listed;
  return gather(
    lines,
    (line) =>
      addressesIn(line).find(({ address, at }) => {
        const before = line.slice(Math.max(0, at - 60), at);
        return INTRODUCES.test(before) && !NAMES_ANOTHER.test(before) && !isOurs(address);
      })?.address,
  );
}

function gather(
  lines: readonly string[],
  subjectOf: (line: string, before: string) => string | undefined,
): Map<string, string> {
  const paragraphs = new Map<string, string[]>();
  let current: string[] | undefined;
  let before = "";
  for (const line of lines) {
    if (line === "") continue;
    const address = subjectOf(
      line,
      /:$/.test(before) && before.length > 20 && !/(?:write to|contact):$/i.test(before)
        ? ""
        : before,
    );
    if (address) paragraphs.set(address, (current = paragraphs.get(address) ?? []));
    if (current && current.length < MAX_LINES) current.push(line);
    before = line;
  }
  return new Map([...paragraphs].map(([address, own]) => [address, own.join("\n")]));
}

/** The line that quotes a server's reply, with its neighbours. Stock advice around it names every cause there is. */
export function quotedReplyIn(text: string): string | undefined {
  const lines = text.split("\n", 400);
  const at = lines.findIndex((line) => /(?:^|[\s:'"#(])[45][0-5]\d[ :-]/.test(line));
  if (at < 0) return undefined;
  const leads = /SMTP error|did not like|>>> MAIL|failed after/i;
  const lead = lines.slice(Math.max(0, at - 2), at).filter((line) => leads.test(line));
  const rest = lines.slice(at, at + 6);
  const end = rest.findIndex((line) => line.trim() === "");
  return [...lead, ...rest.slice(0, end < 0 ? undefined : end)].join("\n");
}
