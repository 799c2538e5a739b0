import { decodeText } from "../../html/entities";
import { scanHtml } from "../../html/scanner";
import { IN_TEXT } from "../../html/tokens";
import { decodeBytes } from "../charset";
import type { ParsedAttachment, ParsedMail } from "../parse-mail";

/** A report's three parts, found in the text where the MIME structure does not mark them. */
export interface BounceParts {
  /** What is written for people, up to where the returned mail begins. */
  readonly notice: string;
  /** The part that is written for programs, or "". */
  readonly report: string;
  /** The start of the returned mail, or "". */
  readonly original: string;
}

// For each part. A report on 1,000 recipients fits.
const MAX_READ_LENGTH = 1_000_000;
const REPORT_TYPE = /^message\/(?:(?:global-)?delivery-status|feedback-report)$/;
const ORIGINAL_TYPE = /^(?:message|text)\/(?:rfc822|global|partial)(?:-headers?)?$/;
const ANNOUNCES_ORIGINAL = [
  /\bcopy of (?:the|your) (?:original )?message|\bheaders? of the original message/,
  /^\W{0,80}(?:original|returned|unsent|undelivered|forwarded) (?:message|mail)(?: headers?| info)?(?: (?:is )?follow(?:s|ing))?\W{0,80}$/,
  /^\W{0,80}message (?:headers?|text) follows?|^content-type: ?(?:message\/rfc822|text\/rfc822)/,
  /^(?:received: (?:from|by|\()|return-path:|dkim-signature:|x-received:)/,
];

export function bouncePartsOf({ text, html, attachments }: ParsedMail): BounceParts {
  const parts = (type: RegExp): string[] =>
    attachments
      .filter(({ contentType }) => type.test(contentType))
      .slice(0, 4)
      .map(textOf);
  const written = text?.trim() ? text : withoutTags(html?.slice(0, MAX_READ_LENGTH) ?? "");
  const lines = [written.slice(0, MAX_READ_LENGTH), ...parts(/^text\/plain$/)]
    .join("\n")
    .split("\n");
  const found = lines.findIndex((line) => {
    const start = line.slice(0, 200).trim().toLowerCase();
    // A long line is a sentence that only says that a copy will follow further down.
    return start.length < 90 && ANNOUNCES_ORIGINAL.some((pattern) => pattern.test(start));
  });
  const cut = found < 0 ? lines.length : found;
  return {
    notice: lines.slice(0, cut).join("\n"),
    report: parts(REPORT_TYPE).join("\n\n"),
    original: parts(ORIGINAL_TYPE)[0] ?? lines.slice(cut).join("\n"),
  };
}

function textOf({ content, charset }: ParsedAttachment): string {
  return decodeBytes(content.subarray(0, MAX_READ_LENGTH), charset).replaceAll("\r\n", "\n");
}

function withoutTags(html: string): string {
  const parts: string[] = [];
  scanHtml(IN_TEXT, html, {
    span() {},
    text: (start, end) => parts.push(decodeText(html.slice(start, end)).replaceAll("\xa0", " ")),
    tag(name) {
      // Some servers leave the brackets around an address unescaped.
      if (name.includes("@")) parts.push(`<${name}>`);
      else if (/^(?:br|\/(?:p|div|tr|li))$/.test(name)) parts.push("\n");
    },
  });
  return parts.join("");
}

/** The first value of a field in the returned mail's headers, however they are indented. */
export function headerOf(original: string, name: string): string | undefined {
  const field = new RegExp(`^[ \\t>]{0,8}${name} ?:(.*(?:\\n[ \\t]+[^\\s:]+$)?)`, "im");
  return field.exec(original)?.[1]?.trim();
}
