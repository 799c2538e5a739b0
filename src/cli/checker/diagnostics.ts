import { sanitizeForLog } from "../../base/sanitize";
import { formatExplanation, type Explanation } from "../../base/explanation";
import type { Problem } from "../../errors";
import { lineAt } from "../../loader/text-file";
import { lineOfField } from "./json";

/** A problem or warning, with its file and line. */
export interface Diagnostic {
  readonly file: string;
  readonly line: number;
  readonly message: string;
  /** Only a warning has one. */
  readonly code?: string;
}

/** A problem or a warning. */
interface Reported {
  readonly message: string;
  readonly explanation?: Explanation | undefined;
}

/** The message, with the hint that is worded for the command line. */
export function cliMessage({ message, explanation }: Reported): string {
  return explanation ? sanitizeForLog(formatExplanation(explanation, "cli")) : message;
}

/** Undefined if the problem or warning has no location. */
export function diagnosticAtLocation({ message, explanation }: Reported): Diagnostic | undefined {
  if (!explanation?.location) return undefined;
  const { location, ...rest } = explanation;
  return { ...location, message: cliMessage({ message, explanation: rest }) };
}

/** A problem or warning with no location of its own is put at line 1 of `file`. */
export function diagnosticOf(file: string, reported: Reported): Diagnostic {
  return diagnosticAtLocation(reported) ?? { file, line: 1, message: cliMessage(reported) };
}

/** Locates a problem of a field, such as `data.items.0.price`, in the JSON text. */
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
