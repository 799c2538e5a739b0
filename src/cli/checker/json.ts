import { readFile } from "node:fs/promises";
import { fileError } from "../../base/explanation";
import { messageOf, reasonOf } from "../../errors";
import { decodeTextFile, lineAt } from "../../loader/text-file";

const KEY_STRING_OR_PUNCTUATION = /("(?:[^"\\]|\\.)*")\s*:|"(?:[^"\\]|\\.)*"|[{}[\],]/g;

/** The decoded text of a data file. Undefined if the file does not exist. */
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
    const reason =
      character === undefined
        ? "it ends too early"
        : `${describeCharacter(character)} is out of place`;
    const column = at - text.slice(0, at).lastIndexOf("\n");
    throw fileError(
      name,
      lineAt(text, at),
      `this is not JSON: ${reason} at column ${column}. Check the quotes and commas.`,
      { cause },
    );
  }
}

function describeCharacter(code: number): string {
  if (code > 0x20 && code < 0x7f) return JSON.stringify(String.fromCharCode(code));
  return `U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
}

/**
 * Not every error of JSON.parse has a position. So this does a binary search for the longest prefix
 * that could still become valid JSON, which is one whose only error is at its very end.
 */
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
  let good = 0;
  let bad = text.length + 1;
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (couldGoOn(middle)) good = middle;
    else bad = middle;
  }
  return good;
}

/** The line of a field in valid JSON. For a missing field, the line of its nearest ancestor. */
export function lineOfField(text: string, keys: readonly string[]): number {
  const path: (string | number)[] = [];
  let found = 0;
  let depth = 0;
  for (const { 0: token, 1: key, index } of text.matchAll(KEY_STRING_OR_PUNCTUATION)) {
    const last = path.at(-1);
    if (key) path[path.length - 1] = JSON.parse(key) as string;
    else if (token === "{" || token === "[") path.push(token === "[" ? 0 : "");
    else if (token === "}" || token === "]") path.pop();
    else if (token === "," && typeof last === "number") path[path.length - 1] = last + 1;
    if (path.length > depth && path.every((step, level) => String(step) === keys[level])) {
      // An item of an array has no key. It begins at the first character after "[" or ",".
      found = key ? index : index + 1 + text.slice(index + 1).search(/\S/);
      depth = path.length;
    }
  }
  return lineAt(text, found);
}
