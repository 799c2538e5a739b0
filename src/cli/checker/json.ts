import { readFile } from "node:fs/promises";
import { fileError } from "../../base/explanation";
import { messageOf, reasonOf } from "../../errors";
import { decodeTextFile, lineAt } from "../../loader/text-file";

/** The text of a data file, however it was saved. Undefined if there is none. */
export async function readDataFile(path: string, name: string): Promise<string | undefined> {
  let bytes: Buffer;
  try {
    bytes = await readFile(path);
  } catch (cause) {
    if ((cause as { code?: string }).code === "ENOENT") return undefined;
    throw fileError(name, 1, `the file cannot be read: ${reasonOf(cause)}.`, { cause });
  }
  return decodeTextFile(bytes, name);
}

/** Throws `name:line: reason`, with the column. */
export function parseJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const at = firstErrorOffset(text);
    const character = text.codePointAt(at);
    const shown =
      character === undefined
        ? ""
        : character > 0x20 && character < 0x7f
          ? JSON.stringify(text[at])
          : `U+${character.toString(16).toUpperCase().padStart(4, "0")}`;
    const reason = shown ? `${shown} is out of place` : "it ends too early";
    const column = at - text.slice(0, at).lastIndexOf("\n");
    throw fileError(
      name,
      lineAt(text, at),
      `this is not JSON: ${reason} at column ${column}. Check the quotes and commas.`,
      { cause },
    );
  }
}

/** Not every error of JSON.parse has a position, so this looks for the longest start that could go on. */
function firstErrorOffset(text: string): number {
  const couldGoOn = (length: number): boolean => {
    try {
      JSON.parse(text.slice(0, length));
      return true;
    } catch (error) {
      return (
        messageOf(error).startsWith("Unexpected end") ||
        Number(
          /JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(messageOf(error))?.[1],
        ) >= length
      );
    }
  };
  let [good, bad] = [0, text.length + 1];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (couldGoOn(middle)) good = middle;
    else bad = middle;
  }
  return good;
}

/** The line of a field in valid JSON, or of the nearest thing around it that is there. */
export function lineOfField(text: string, keys: readonly string[]): number {
  const path: (string | number)[] = [];
  let [found, depth] = [0, 0];
  for (const { 0: token, 1: key, index } of text.matchAll(
    /("(?:[^"\\]|\\.)*")\s*:|"(?:[^"\\]|\\.)*"|[{}[\],]/g,
  )) {
    const last = path.at(-1);
    if (key) path[path.length - 1] = JSON.parse(key) as string;
    else if (token === "{" || token === "[") path.push(token === "[" ? 0 : "");
    else if (token === "}" || token === "]") path.pop();
    else if (token === "," && typeof last === "number") path[path.length - 1] = last + 1;
    if (path.length > depth && path.every((step, level) => String(step) === keys[level])) {
      [found, depth] = [key ? index : index + 1 + text.slice(index + 1).search(/\S/), path.length];
    }
  }
  return lineAt(text, found);
}
