import { lineAt } from "../../loader/text-file";
import type { Cause, MailFile } from "./rules";
import type { Declared } from "./styles";

/** A text to look for in a template's files, and the range of the mail's HTML that it became. */
export interface Anchor {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

export interface SourceFile {
  readonly file: string;
  readonly text: string;
}

const MAX_ANCHOR_LENGTH = 200;
const MAX_CONTEXT_LENGTH = 400;
// Blanks change with a partial's indent or a transform, and JSON puts a backslash before a quote.
const SKIPPED = " \t\r\n\\";

/** The anchors of a cause, best first. A value may come from the data, so its name or tag follows. */
export function anchorsOf(
  html: string,
  { element, attribute = "", declared }: Cause,
  filesByUrl: ReadonlyMap<string, MailFile>,
): Anchor[] {
  const anchor = (start: number, length: number): Anchor => {
    const end = start + Math.min(length, MAX_ANCHOR_LENGTH);
    return { text: html.slice(start, end), start, end };
  };
  const { nameEnd = 0, attributes } = element.tag ?? {};
  const tag = anchor(Math.max(0, nameEnd - element.name.length - 1), element.name.length + 1);
  const block = declared && (declared.rule ?? attributes?.get("style"));
  const found = block && findDeclaration(html.slice(block.start, block.end), declared);
  if (found) {
    const { name, value } = declared.declaration;
    const start = block.start + found.index;
    return [anchor(start + found[0].length, value.length), anchor(start, name.length), tag];
  }
  const written = attributes?.get(attribute);
  if (!written?.value) return [tag];
  const value = anchor(written.start, written.value.length);
  // The loader has put a cid in place of the name of a local image.
  return [{ ...value, text: filesByUrl.get(written.value)?.filename ?? value.text }, tag];
}

/** The declaration's name and colon in its block. The CSS reader keeps no offsets of declarations. */
function findDeclaration(
  block: string,
  { declaration, siblings }: Declared,
): RegExpExecArray | undefined {
  const namesakes = siblings.filter(({ name }) => name === declaration.name);
  const found = block.matchAll(new RegExp(String.raw`(?<![\w-])${declaration.name}\s*:\s*`, "gi"));
  return [...found].at(namesakes.indexOf(declaration) - namesakes.length);
}

/**
 * The file and line of the first anchor that is in any of the files. If it is there several times,
 * the place wins whose surroundings agree longest with those in the HTML, and then the earliest.
 */
export function locate(
  html: string,
  anchors: readonly Anchor[],
  sources: readonly SourceFile[],
): { file: string; line: number } | undefined {
  for (const { text, start, end } of anchors) {
    if (text === "") continue;
    let best: { source: SourceFile; at: number; score: number } | undefined;
    for (const source of sources) {
      const next = (from: number): number => source.text.indexOf(text, from);
      for (let at = next(0); at >= 0; at = next(at + text.length)) {
        const score =
          agreement(source.text, at - 1, html, start - 1, -1) +
          agreement(source.text, at + text.length, html, end, 1);
        if (!best || score > best.score) best = { source, at, score };
      }
    }
    if (best) return { file: best.source.file, line: lineAt(best.source.text, best.at) };
  }
  return undefined;
}

/** How many characters a source (`a`) and the HTML share, going from these offsets in one direction. */
function agreement(a: string, inA: number, b: string, inB: number, step: 1 | -1): number {
  let count = 0;
  for (let turn = 0; turn < MAX_CONTEXT_LENGTH; turn++) {
    const fromA = a[inA];
    const fromB = b[inB];
    if (fromA === undefined || fromB === undefined) break;
    const skipsA = SKIPPED.includes(fromA);
    const skipsB = SKIPPED.includes(fromB);
    if (!skipsA && !skipsB) {
      // A Handlebars tag may have given what differs, so it agrees better than other text does.
      if (fromA !== fromB) return "{}".includes(fromA) ? count + 0.5 : count;
      count++;
    }
    if (skipsA || !skipsB) inA += step;
    if (skipsB || !skipsA) inB += step;
  }
  return count;
}
