import { LIMITS } from "../../base/limits";
import { decodeAttribute, decodeText } from "../entities";
import { fillHoles, type Holed } from "../holes";
import type { Outline } from "./outline";
import { assertLines, TextBuffer } from "./text-buffer";
import type { Word } from "./word";
import {
  collapseBlanks,
  Gap,
  textRunOf,
  type TextRun,
  type Instruction,
  type Wrap,
} from "./instructions";

/** Writes a document's text. `values` fill its holes, and are still escaped as in the HTML. */
export function writeText(outline: Outline, values: readonly string[]): string {
  const buffer = new TextBuffer();
  const marks: number[] = [];
  // The tree builder splits a misnested link, as in `<p><a href="…">one<p>two</a>`, into copies
  // that share one `href`. Only the first copy that shows anything gets the target.
  const linked = new Set<Holed>();
  for (const instruction of outline) {
    switch (instruction.kind) {
      case "gap":
        buffer.blockEdge(instruction.gap, instruction.padding);
        break;
      case "run":
        writeRun(buffer, instruction.run);
        break;
      case "text":
        writeRun(buffer, textRunOf(decodeText(fillHoles(instruction.parts, values))));
        break;
      case "alt":
        writeRun(
          buffer,
          textRunOf(decodeAttribute(fillHoles(instruction.parts, values))),
          "stand-in",
        );
        break;
      case "lines":
        writeLines(buffer, instruction, fillHoles(instruction.parts, values));
        break;
      case "break":
        buffer.lineBreak();
        break;
      case "indent":
        buffer.indent(instruction.first, instruction.rest);
        break;
      case "outdent":
        buffer.outdent();
        break;
      case "row":
        buffer.beginRow(instruction);
        break;
      case "cell":
        buffer.beginCell(instruction.span);
        break;
      case "end-row":
        buffer.endRow();
        break;
      case "mark":
        marks.push(buffer.words.length);
        break;
      case "link": {
        const { href, hasImage } = instruction;
        const start = marks.pop() as number;
        if (linked.has(href) || (start === buffer.words.length && !hasImage)) break;
        linked.add(href);
        writeLink(buffer, start, decodeAttribute(fillHoles(href, values)));
        break;
      }
      case "wrap":
        wrap(buffer, marks.pop() as number, instruction.wrap);
        break;
    }
  }
  return buffer.finish();
}

function writeRun(
  buffer: TextBuffer,
  { text, before, after, isSpacer }: TextRun,
  role?: Word["role"],
): void {
  buffer.gap(before);
  if (isSpacer) buffer.spacer();
  if (text === "") return;
  buffer.write(text, role);
  buffer.gap(after);
}

/** Writes preformatted text. Empty lines inside it are kept, and those at its ends become gaps. */
function writeLines(
  buffer: TextBuffer,
  instruction: Extract<Instruction, { kind: "lines" }>,
  written: string,
): void {
  // React Email writes each blank of a code block as "&nbsp;&zwj;&#8203;".
  const text = (instruction.hasEntities ? decodeText(written) : written).replaceAll(
    "\xa0\u200d\u200b",
    " ",
  );
  const lines = text.split(/\r\n?|\n/, LIMITS.htmlNodes + 1);
  assertLines(lines.length);
  const first = lines.findIndex((line) => line.trim() !== "");
  const last = lines.findLastIndex((line) => line.trim() !== "");
  lines.forEach((line, index) => {
    if (index > 0) buffer.lineBreak();
    if (line.trim() === "" && index > first && index < last) {
      buffer.write("");
    } else if (!instruction.keepsBlanks) {
      writeRun(buffer, textRunOf(line));
    } else {
      const words = line.trimEnd();
      if (words !== "") buffer.write(words);
      buffer.pad(line.slice(words.length));
    }
  });
}

/** Adds ` [target]` after a link's words, unless they spell it out or it is `#…` or a script. */
function writeLink(buffer: TextBuffer, start: number, href: string): void {
  const url = collapseBlanks(href).trim();
  const target = targetOf(url);
  const last = buffer.words.at(-1);
  if (last && buffer.words.length > start) last.isLink = true;
  if (target === "" || /^(?:#|javascript:)/i.test(url)) return buffer.gap(Gap.word);
  // An icon and its label are often two links with one target.
  if (buffer.words.length === start) {
    buffer.gap(Gap.soft);
    if (!last?.closing.endsWith(` [${target}]`)) buffer.write(target, "stand-in");
    return buffer.gap(Gap.soft);
  }
  buffer.replaceStandIn(start, target);
  if (saysTarget(buffer.words, start, target)) return buffer.gap(Gap.word);
  (last as Word).closing += ` [${target}]`;
  buffer.gap(Gap.soft);
}

/** An address or a phone number is shown as a person would type it, and any other URL as it is. */
function targetOf(url: string): string {
  if (!/^(?:mailto|tel):[^?]*$/i.test(url)) return url;
  const target = url.replace(/^mailto:/i, "");
  try {
    const decoded = decodeURIComponent(target);
    // A line end or a change of direction must not get into the text this way.
    return /[\p{C}\p{Zl}\p{Zp}]/u.test(decoded) ? target : decoded;
  } catch {
    // A "%" that begins no escape stands for itself.
    return target;
  }
}

const MAX_WORDS_IN_URL = 20;

function saysTarget(words: readonly Word[], start: number, target: string): boolean {
  if (words.length - start > MAX_WORDS_IN_URL) return false;
  let label = "";
  for (let at = start; at < words.length; at++) label += (words[at] as Word).text;
  if (label === `mailto:${target}`) return true;
  if (label.length > 2 * target.length) return false;
  if (/^tel:/i.test(target)) return dialled(label) === dialled(target.slice(4));
  return label === target || `${label}/` === target || label === `${target}/`;
}

function dialled(phoneNumber: string): string {
  return phoneNumber.replace(/[\s().-]/g, "");
}

function wrap(buffer: TextBuffer, start: number, kind: Wrap): void {
  const first = buffer.words[start];
  const last = buffer.words.at(-1);
  if (!first || !last) return;
  if (kind === "struck" || kind === "quoted") {
    first.opening = (kind === "struck" ? "~~" : "“") + first.opening;
    last.closing += kind === "struck" ? "~~" : "”";
    if (kind === "quoted") return;
    if (first.gap < Gap.soft) first.gap = Gap.soft;
    return buffer.gap(Gap.soft);
  }
  // "m^2" and "19^99" need the sign; "1st" and "H2O" do not.
  const before = first.gap < Gap.blank ? buffer.words[start - 1] : undefined;
  const end = before && before.closing === "" ? before.text.slice(-1) : "";
  const isNumber = first.opening === "" && /^[-+−]?\d/.test(first.text);
  if (isNumber && (kind === "raised" ? /[\p{L}\d]/u : /\d/).test(end)) {
    first.opening = kind === "raised" ? "^" : "_";
    first.gap = Gap.none;
  }
  buffer.gap(Gap.digits);
}
