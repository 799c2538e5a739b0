import { isUtf8 } from "node:buffer";
import { isUint8Array } from "node:util/types";
import type { DataFunction, Draft, TextSource } from "../compose/draft";
import { asBuffer } from "../encoding/encoder";
import { decodeSaved } from "../encoding/charsets/saved-text";
import { assertTextLength } from "../encoding/text";
import { FixedText } from "../encoding/text-pieces";
import type { Problem } from "../errors";
import { describeValue } from "../base/sanitize";
import { LIMITS } from "../base/limits";
import { methodOf } from "../content/calendar";
import {
  readEncoding,
  readFileInput,
  type InlineInput,
  type TransferEncoding,
} from "../content/file-input";
import { correctHtml } from "../html/corrections";
import { refuseMjml } from "../html/mjml";
import { FilePart } from "../mime/file-part";
import { parseMediaType } from "../content/media-type";
import { readFiles } from "../mime/read-files";
import type { Content } from "../content/source";
import { HTML, PLAIN_TEXT, textFormat, TextPart } from "../mime/text-part";
import { nest, type Part } from "../mime/tree";
import { assertOptions, stringOf } from "../base/options";
import { parseTemplate } from "../template/compile/source";
import { Template } from "../template/template";

/** One more version of the body, such as Markdown or AMP. */
export interface AlternativeInput {
  readonly contentType: string;
  readonly content: Content;
  readonly encoding?: TransferEncoding;
  /** The inline items that this version refers to. */
  readonly inline?: readonly InlineInput[];
}

/** @internal */
export function literalOrFunction(field: string, value: unknown): TextSource {
  if (typeof value === "function") return value as (data: unknown) => unknown;
  if (typeof value !== "string")
    throw new Error(`Expected a string or a function, got ${describeValue(value)}.`);
  if (field === "html") refuseMjml(value);
  const text = stringOf("The text", value, LIMITS.textLength);
  return field === "html"
    ? new TextPart(HTML, [new FixedText(correctHtml(text))])
    : new TextPart(PLAIN_TEXT, [new FixedText(text)]);
}

/** @internal */
export function templateOf(field: string, source: unknown): Template {
  return new Template(
    parseTemplate(stringOf("A template", source), field),
    field === "html" ? "html" : "text",
  );
}

/** @internal Files to attach, some of which may be functions of the data. */
export function withAttachments(
  draft: Draft,
  inputs: readonly unknown[],
  problems: Problem[],
): Partial<Draft> {
  let { attachments, attachFromData } = draft;
  const files: unknown[] = [];
  const addFiles = (): void => {
    attachments = readFiles("attachments", files.splice(0), attachments, problems);
  };
  for (const input of inputs) {
    if (typeof input === "function") {
      addFiles();
      attachFromData = [
        ...attachFromData,
        { make: input as DataFunction, position: attachments.length },
      ];
    } else {
      files.push(input);
    }
  }
  addFiles();
  return { attachments, attachFromData };
}

/** @internal */
export function readAlternative(input: AlternativeInput, problems: Problem[]): Part {
  assertOptions(input, ["contentType", "content", "encoding", "inline"]);
  const { content, contentType } = input;
  const encoding = readEncoding(input.encoding);
  const { type, parameters } = parseMediaType(contentType);
  const isUtf8Text = /^utf-?8$/i.test(parameters.charset ?? "utf-8") && type.startsWith("text/");
  const text =
    isUtf8Text && isUint8Array(content) && isUtf8(content) ? asBuffer(content).toString() : content;
  const body =
    typeof text === "string" && isUtf8Text
      ? textVersion(text, contentType, encoding)
      : new FilePart(readFileInput({ content, contentType, encoding }), true);
  return (
    nest("related", [body, ...readFiles("inline", [input.inline ?? []], [], problems)]) ?? body
  );
}

function textVersion(content: string, contentType: string, encoding: TransferEncoding): TextPart {
  const text = stringOf("The content", content, LIMITS.textLength);
  const format = textFormat(contentType, encoding, text);
  return new TextPart(format, [format.type.endsWith("html") ? correctHtml(text) : text]);
}

/** @internal */
export function readCalendar(ics: unknown): TextPart {
  if (typeof ics === "string" || isUint8Array(ics)) assertTextLength(ics.length, LIMITS.listLength);
  const written = isUint8Array(ics) ? decodeCalendar(asBuffer(ics)) : stringOf("The calendar", ics);
  const text = written.trimStart();
  if (!/^BEGIN:VCALENDAR/i.test(text))
    throw new Error("A calendar begins with BEGIN:VCALENDAR. Pass the file's content.");
  const method = methodOf(text);
  if (!method)
    throw new Error(
      "The calendar has no METHOD. Add a line such as METHOD:REQUEST, or attach() it as a file.",
    );
  // A client that shows no invitations lists the part as a file, and makes up a name if it has none.
  return new TextPart(textFormat(`text/calendar; method=${method}; name=invite.ics`), [text]);
}

function decodeCalendar(given: Buffer): string {
  const bytes = withWholeCharacters(given);
  // A calendar that begins like this is not UTF-16, so a NUL in it is content, as in a string.
  if (bytes.toString("latin1", 0, 6) === "BEGIN:" && isUtf8(bytes)) return bytes.toString();
  const { text, error } = decodeSaved(bytes);
  if (error) throw new Error(`The calendar ${error.reason}`);
  return text;
}

/**
 * RFC 5545 §3.1 lets a writer fold a line inside a UTF-8 character. This moves the fold behind it.
 */
function withWholeCharacters(bytes: Buffer): Buffer {
  if (isUtf8(bytes)) return bytes;
  return Buffer.from(
    bytes.toString("latin1").replace(/(\r?\n[ \t])([\x80-\xbf]{1,3})/g, "$2$1"),
    "latin1",
  );
}
