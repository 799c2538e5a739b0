import { LIMITS } from "../../base/limits";
import { decodeAttribute, decodeText } from "../entities";
import { fillHoles } from "../holes";
import type { Outline } from "./outline";
import { assertLines, TextBuffer, type Word } from "./text-buffer";
import {
  collapseBlanks,
  Gap,
  textRunOf,
  type TextRun,
  type Instruction,
  type Wrap,
} from "./instructions";

/** The text of a document, with these values, as they stand in the HTML, in its holes. */
export function writeText(outline: Outline, values: readonly string[]): string {
  const page = new TextBuffer();
  const marks: number[] = [];
  for (const step of outline) {
    switch (step.kind) {
      case "gap":
        page.blockEdge(step.gap, step.padding);
        break;
      case "run":
        writeRun(page, step.run);
        break;
      case "text":
        writeRun(page, textRunOf(decodeText(fillHoles(step.parts, values))));
        break;
      case "alt":
        writeRun(page, textRunOf(decodeAttribute(fillHoles(step.parts, values))), "stand-in");
        break;
      case "lines":
        writeLines(page, step, fillHoles(step.parts, values));
        break;
      case "break":
        page.lineBreak();
        break;
      case "indent":
        page.indent(step.first, step.rest);
        break;
      case "outdent":
        page.outdent();
        break;
      case "row":
        page.beginRow();
        break;
      case "cell":
        page.nextCell();
        break;
      case "end-row":
        page.endRow();
        break;
      case "mark":
        marks.push(page.words.length);
        break;
      case "link":
        writeLink(page, marks.pop() as number, decodeAttribute(fillHoles(step.href, values)));
        break;
      case "wrap":
        wrap(page, marks.pop() as number, step.wrap);
        break;
    }
  }
  return page.toString();
}

function writeRun(
  page: TextBuffer,
  { text, before, after, isSpacer }: TextRun,
  role?: Word["role"],
): void {
  page.gap(before);
  if (isSpacer) page.spacer();
  if (text === "") return;
  page.write(text, role);
  page.gap(after);
}

/** Text whose line ends count. Empty lines inside it stay; those at its ends are only gaps. */
function writeLines(
  page: TextBuffer,
  step: Extract<Instruction, { kind: "lines" }>,
  written: string,
): void {
  // React Email writes each blank of a code block as these three.
  const text = (step.hasEntities ? decodeText(written) : written).replaceAll(
    "\xa0\u200d\u200b",
    " ",
  );
  const lines = text.split(/\r\n?|\n/, LIMITS.htmlNodes + 1);
  assertLines(lines.length);
  const first = lines.findIndex((line) => line.trim() !== "");
  const last = lines.findLastIndex((line) => line.trim() !== "");
  lines.forEach((line, index) => {
    if (index > 0) page.lineBreak();
    if (line.trim() === "" && index > first && index < last) {
      page.write("");
    } else if (!step.keepsBlanks) {
      writeRun(page, textRunOf(line));
    } else {
      const words = line.trimEnd();
      if (words !== "") page.write(words);
      page.pad(line.slice(words.length));
    }
  });
}

/** A link keeps its target, unless its words already say it or it leads nowhere outside the mail. */
function writeLink(page: TextBuffer, start: number, href: string): void {
  const url = collapseBlanks(href).trim();
  const target = url.includes("?") ? url : url.replace(/^mailto:/i, "");
  if (target === "" || /^(?:#|javascript:)/i.test(url)) return page.gap(Gap.word);
  const last = page.words.at(-1);
  // An icon and its label are often two links with one target.
  if (page.words.length === start) {
    page.gap(Gap.soft);
    if (!last?.closing.endsWith(` [${target}]`)) page.write(target, "stand-in");
    return page.gap(Gap.soft);
  }
  page.replaceStandIn(start, target);
  // Within a link, an icon's alt is often its caption.
  page.replaceStandIn(start + 1, page.words[start + 1]?.text);
  if (saysTarget(page.words, start, target)) return page.gap(Gap.word);
  (last as Word).closing += ` [${target}]`;
  page.gap(Gap.soft);
}

const MAX_WORDS_IN_URL = 20;

function saysTarget(words: readonly Word[], start: number, target: string): boolean {
  if (words.length - start > MAX_WORDS_IN_URL) return false;
  let label = "";
  for (let at = start; at < words.length; at++) label += (words[at] as Word).text;
  if (label === `mailto:${target}`) return true;
  if (label.length > 2 * target.length) return false;
  if (/^tel:/i.test(target)) return label.replace(/[\s().-]/g, "") === target.slice(4);
  return label === target || `${label}/` === target || label === `${target}/`;
}

function wrap(page: TextBuffer, start: number, kind: Wrap): void {
  const [first, last] = [page.words[start], page.words.at(-1)];
  if (!first || !last) return;
  if (kind === "struck" || kind === "quoted") {
    first.opening = (kind === "struck" ? "~~" : "“") + first.opening;
    last.closing += kind === "struck" ? "~~" : "”";
    if (kind === "quoted") return;
    if (first.gap < Gap.soft) first.gap = Gap.soft;
    return page.gap(Gap.soft);
  }
  // "m^2" and "19^99" need the sign; "1st" and "H2O" do not.
  const before = first.gap < Gap.blank ? page.words[start - 1] : undefined;
  const end = before && before.closing === "" ? before.text.slice(-1) : "";
  const isNumber = first.opening === "" && /^[-+−]?\d/.test(first.text);
  if (isNumber && (kind === "raised" ? /[\p{L}\d]/u : /\d/).test(end)) {
    first.opening = kind === "raised" ? "^" : "_";
    first.gap = Gap.none;
  }
  page.gap(Gap.digits);
}
