import { fileError } from "../base/explanation";
import { decodeSaved } from "../encoding/charsets/saved-text";

/** The text of a template or data file, with LF line ends. Throws `name:line: reason`. */
export function decodeTextFile(file: Buffer | string, name: string): string {
  const { text, error } = decodeSaved(file);
  if (error)
    throw fileError(
      name,
      lineAt(normalizeLineEnds(text.slice(0, error.at)), Infinity),
      `the file ${error.reason}`,
    );
  return normalizeLineEnds(text);
}

function normalizeLineEnds(text: string): string {
  return text.replace(/\r{1,3}\n|\r/g, "\n");
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}
