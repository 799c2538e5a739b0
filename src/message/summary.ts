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

const SHOWN = 3;

/** One line that is safe to log: no body, header value, path or Bcc address. */
export function summarize(draft: Draft): string {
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
    attachments: some(
      draft.attachments
        .map(({ label }) => sanitizeForLog(label, 100))
        .concat(draft.attachFromData.map(() => "function")),
    ),
    problems: draftProblems(draft).length,
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  return `Message {${known.map(([name, value]) => ` ${name}: ${value}`).join(";")} }`;
}

function addressesOf(list: Recipients | undefined): string {
  return some(
    chunksOfRecipients(list).flatMap(({ added, make }) =>
      make ? "function" : added.map(({ address }) => address),
    ),
  );
}

function some(items: readonly string[]): string {
  return (
    items.slice(0, SHOWN).join(", ") +
    (items.length > SHOWN ? ` and ${items.length - SHOWN} more` : "")
  );
}

function kindOf(source: TextSource | undefined): string | undefined {
  if (source instanceof TextPart) return `${source.text.length} characters`;
  return typeof source === "function" ? "function" : source && "template";
}
