import { join } from "node:path";
import { sanitizeForLog } from "../base/sanitize";
import type { Command } from "./command";
import type { Diagnostic } from "./checker/diagnostics";
import { TemplateChecker } from "./checker/template-checker";
import { templateFindings } from "./clients/template-findings";

export const check: Command = async ([dir = ""], { strict, clients }, options) =>
  printDiagnostics(await TemplateChecker.open(dir, options), dir, { strict, clients });

/** Prints what is wrong with the folder, and gives the exit code. */
export async function printDiagnostics(
  checker: TemplateChecker,
  dir: string,
  { strict = false, clients = false, needsSamples = true },
): Promise<number> {
  const { names } = checker.templates;
  const asLine = ({ file, line, message, code }: Diagnostic, label = "warning"): string =>
    sanitizeForLog(
      `${join(dir, file)}:${line}: ${code ? `${label}: ${message} (${code})` : message}`,
      1_500,
    );
  const errors = new Set(checker.staticErrors().map((error) => asLine(error)));
  const warnings = new Set<string>();
  const findings = new Set<string>();
  let mails = 0;
  for (const name of names) {
    if (!needsSamples && !(await checker.hasSample(name))) {
      for (const error of checker.staticErrors(name)) errors.add(asLine(error));
      continue;
    }
    const reportedRules = new Set<string>();
    for (const locale of [undefined, ...checker.templates.locales(name)]) {
      const result = await checker.check(name, locale);
      for (const error of result.errors) errors.add(asLine(error));
      for (const warning of result.warnings) warnings.add(asLine(warning));
      if (!result.mail) continue;
      mails++;
      if (!clients) continue;
      for (const finding of await templateFindings(checker, result.mail, { name, locale })) {
        if (!reportedRules.has(finding.code)) findings.add(asLine(finding, "client"));
        reportedRules.add(finding.code);
      }
    }
  }
  for (const line of [...errors, ...warnings, ...findings]) console.log(line);
  const ofClients = clients ? `, ${count(findings.size, "client finding")}` : "";
  console.log(
    `${count(names.length, "template")}, ${count(mails, "mail")} composed, ${count(errors.size, "error")}, ${count(warnings.size, "warning")}${ofClients}.`,
  );
  return errors.size > 0 || findings.size > 0 || (strict && warnings.size > 0) ? 1 : 0;
}

function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}
