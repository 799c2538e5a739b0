import { join } from "node:path";
import { sanitizeForLog } from "../base/sanitize";
import type { Command } from "./command";
import type { Diagnostic } from "./checker/diagnostics";
import { TemplateChecker } from "./checker/template-checker";

export const check: Command = async ([dir = ""], { strict }, options) =>
  printDiagnostics(await TemplateChecker.open(dir, options), dir, { strict });

/** Prints what is wrong with the folder, and gives the exit code. */
export async function printDiagnostics(
  checker: TemplateChecker,
  dir: string,
  { strict = false, needsSamples = true },
): Promise<number> {
  const { names } = checker.templates;
  const asLine = ({ file, line, message, code }: Diagnostic): string =>
    sanitizeForLog(
      `${join(dir, file)}:${line}: ${code ? `warning: ${message} (${code})` : message}`,
      1_500,
    );
  const errors = new Set(checker.staticErrors().map(asLine));
  const warnings = new Set<string>();
  let mails = 0;
  for (const name of names) {
    if (!needsSamples && !(await checker.hasSample(name))) {
      for (const error of checker.staticErrors(name)) errors.add(asLine(error));
      continue;
    }
    for (const locale of [undefined, ...checker.templates.locales(name)]) {
      const result = await checker.check(name, locale);
      for (const error of result.errors) errors.add(asLine(error));
      for (const warning of result.warnings) warnings.add(asLine(warning));
      if (result.mail) mails++;
    }
  }
  for (const line of [...errors, ...warnings]) console.log(line);
  console.log(
    `${count(names.length, "template")}, ${count(mails, "mail")} composed, ${count(errors.size, "error")}, ${count(warnings.size, "warning")}.`,
  );
  return errors.size > 0 || (strict && warnings.size > 0) ? 1 : 0;
}

function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}
