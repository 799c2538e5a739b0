import type { ComposedMail } from "../../compose/composed-mail";
import { parseMail, type ParsedMail } from "../../read/index";
import type { Diagnostic } from "../checker/diagnostics";
import type { TemplateChecker } from "../checker/template-checker";
import { locate, type SourceFile } from "./anchors";
import { findingsIn } from "./findings";

/** The findings in a template's mail, each with the file and line that it comes from. */
export async function templateFindings(
  checker: TemplateChecker,
  mail: ComposedMail,
  { name, locale, data }: { name: string; locale: string | undefined; data?: string | undefined },
): Promise<(Diagnostic & { code: string })[]> {
  const sent = await readBack(mail);
  const findings = findingsIn(sent);
  if (findings.length === 0) return [];

  // Inlining moves a declaration away from its rule, so it is looked for in the mail without that.
  const written = await readBack((await checker.withoutInlining(name, locale, data)) ?? mail);
  const asWritten = findingsIn(written);
  const sources = await sourcesOf(checker, name, locale);
  return findings.map(({ code, message, anchors }) => {
    const same = asWritten.find((other) => other.message === message);
    const location = locate((same ? written : sent).html ?? "", same?.anchors ?? anchors, sources);
    return { file: sources[0]?.file ?? name, line: 1, ...location, message, code };
  });
}

async function readBack(mail: ComposedMail): Promise<ParsedMail> {
  return parseMail(await mail.toBuffer());
}

async function sourcesOf(
  checker: TemplateChecker,
  name: string,
  locale: string | undefined,
): Promise<SourceFile[]> {
  const files = checker
    .htmlFiles(name, locale)
    .map(async (file) => ({ file, text: await checker.source(file) }));
  // The sample counts only where it holds markup. For a plain value, the tag that shows it is named.
  const sample = await checker.sample(name).catch(() => "");
  const markup = sample.split("\n").map((line) => (line.includes("<") ? line : ""));
  return [
    ...(await Promise.all(files)),
    { file: checker.sampleFile(name), text: markup.join("\n") },
  ];
}
