import { inCommandTerms } from "../../base/mend";
import type { Problem } from "../../errors";
import { lineAt } from "../../loader/text-file";
import { lineOfField } from "./json";

/** A problem or warning, with its place in the folder. */
export interface Diagnostic {
  readonly file: string;
  readonly line: number;
  readonly message: string;
  /** Only a warning has one. */
  readonly code?: string;
}

// A location comes first, before anything that a message quotes.
const LOCATED = /^([^":]+\.(?:hbs|handlebars|json)):(\d+): (.*)$/is;

export function wordsOf(said: { readonly message: string }): string {
  return inCommandTerms(said, said.message);
}

/** Undefined unless the text begins with `file:line: `. */
export function located(text: string): Diagnostic | undefined {
  const [, file, line, message = ""] = LOCATED.exec(text) ?? [];
  return file === undefined ? undefined : { file, line: Number(line), message };
}

export function locatedOr(file: string, text: string): Diagnostic {
  return located(text) ?? { file, line: 1, message: text };
}

/** A problem of the data, in the JSON that holds it. */
export function inData({ field, message }: Problem, file: string, json: string): Diagnostic {
  return {
    file,
    line: lineOfField(json, field.split(".").slice(1)),
    message: `${field.replace(/^data\./, "")}: ${message}`,
  };
}

/** The first line where `value` begins an attribute's value, a CSS URL or a JSON string. */
export function lineOfValue(text: string, value: string): number | undefined {
  for (let at = text.indexOf(value, 1); at > 0; at = text.indexOf(value, at + 1))
    if ("\"'=(".includes(text.charAt(at - 1))) return lineAt(text, at);
  return undefined;
}
