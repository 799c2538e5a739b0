import { sanitizeForLog } from "../../base/sanitize";
import { formatExplanation, type Explanation } from "../../base/explanation";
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

/** A problem or a warning. */
export interface Reported {
  readonly message: string;
  readonly explanation?: Explanation | undefined;
}

/** Its message, with the hint for the command. */
export function cliMessage({ message, explanation }: Reported): string {
  return explanation ? sanitizeForLog(formatExplanation(explanation, "cli")) : message;
}

/** Undefined if it names no line. */
export function diagnosticAtLocation({ message, explanation }: Reported): Diagnostic | undefined {
  if (!explanation?.location) return undefined;
  const { location, ...rest } = explanation;
  return { ...location, message: cliMessage({ message, explanation: rest }) };
}

export function diagnosticOf(file: string, reported: Reported): Diagnostic {
  return diagnosticAtLocation(reported) ?? { file, line: 1, message: cliMessage(reported) };
}

/** A problem of the data, in the JSON that holds it. */
export function dataDiagnostic(
  { field, message }: Problem,
  file: string,
  json: string,
): Diagnostic {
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
