import {
  chunksOfRecipients,
  listOf,
  type Draft,
  type Recipients,
  type TextSource,
} from "../compose/draft";
import { draftProblems } from "../compose/draft-problems";
import { TextPart } from "../mime/text-part";
import { sanitizeForLog, describeValue } from "../base/sanitize";
import { draftDigest } from "./draft-digest";

const MAX_SHOWN = 3;

/** What a test runner compares and prints. The digest stands for all that the facts leave out. */
export function summarize(draft: Draft): object {
  return { ...Object.fromEntries(factsOf(draft)), digest: draftDigest(draft) };
}

export function summaryLine(draft: Draft): string {
  const facts = factsOf(draft).map(([name, value]) => ` ${name}: ${value}`);
  return `Message {${facts.join(";")} }`;
}

/** Facts that are safe to log: no body, header value, path or Bcc address. */
function factsOf(draft: Draft): [string, string | number | undefined][] {
  const facts = {
    from: draft.fromData ? "function" : draft.from?.address,
    to: addressesOf(draft.to),
    cc: addressesOf(draft.cc),
    bcc: listOf(draft.bcc).length,
    subject:
      draft.subject instanceof TextPart
        ? describeValue(draft.subject.text.slice(0, 80))
        : kindOf(draft.subject),
    text: kindOf(draft.text),
    html: kindOf(draft.html),
    inline: draft.htmlInline.length + draft.embedded.length,
    attachments: abbreviate(
      draft.attachments
        .map(({ label }) => sanitizeForLog(label, 100))
        .concat(draft.attachFromData.map(() => "function")),
    ),
    encrypt: draft.encrypt ? "yes" : undefined,
    problems: draftProblems(draft).length,
  };
  return Object.entries(facts).filter(([, value]) => value);
}

function addressesOf(list: Recipients | undefined): string {
  return abbreviate(
    chunksOfRecipients(list).flatMap(({ added, make }) =>
      make ? "function" : added.map(({ address }) => address),
    ),
  );
}

function abbreviate(items: readonly string[]): string {
  return (
    items.slice(0, MAX_SHOWN).join(", ") +
    (items.length > MAX_SHOWN ? ` and ${items.length - MAX_SHOWN} more` : "")
  );
}

function kindOf(source: TextSource | undefined): string | undefined {
  if (source instanceof TextPart) return `${source.text.length} characters`;
  if (source === undefined) return undefined;
  return typeof source === "function" ? "function" : "template";
}
