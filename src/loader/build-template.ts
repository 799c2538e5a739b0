import { hintOf } from "../base/explanation";
import type { Warning } from "../compose/composed-mail";
import type { Draft } from "../compose/draft";
import { draftProblems } from "../compose/draft-problems";
import { TEXT_FIELDS } from "../compose/merge";
import { warning } from "../compose/review";
import { explainedProblem, type Problem } from "../errors";
import type { PartialSources } from "../template/program";
import type { TemplateSource } from "../template/compile/source";
import { Template } from "../template/template";
import type { FileLanguages } from "./file-languages";
import { fallbackChain, localeOf } from "./locales";
import type { Role } from "./roles";

/** A template file that has been read. One that could not be has an empty source, and problems. */
export interface FolderFile extends Role {
  readonly source: TemplateSource;
  /** The layout that it asks for, or `none`. */
  readonly layout: { readonly name: string; readonly line: number } | undefined;
  readonly problems: readonly Problem[];
}

export interface BuildSettings {
  /** Holds the helpers, locale and `inlineCss`. */
  readonly base: Draft;
  readonly schemas: ReadonlyMap<string, object>;
  readonly layout: string | false | undefined;
  readonly languages: FileLanguages;
}

/** One template: a draft for each locale that has files, "" being the plain ones. */
export interface FolderTemplate {
  readonly drafts: ReadonlyMap<string, Draft>;
  /** For each locale whose files were loaded as another template, the warning that says so. */
  readonly misplaced: ReadonlyMap<string, Warning>;
  readonly problems: readonly Problem[];
}

export function buildTemplate(
  name: string,
  files: readonly FolderFile[],
  settings: BuildSettings,
): FolderTemplate {
  const relevant = files.filter((file) => file.group !== "template" || file.name === name);
  const problems = relevant.flatMap((file) => (file.group === "template" ? file.problems : []));
  const drafts = new Map<string, Draft>();
  for (const locale of new Set(["", ...relevant.map((file) => file.locale).sort()])) {
    const chain = [...fallbackChain(locale), ...fallbackChain(settings.base.settings.locale)];
    const draft = draftFor(name, chain, files, settings, problems);
    problems.push(...draftProblems(draft));
    drafts.set(locale, draft);
  }
  return { drafts, misplaced: misplacedLocales(name, files), problems: distinctProblems(problems) };
}

export function distinctProblems(problems: readonly Problem[]): Problem[] {
  return [...new Map(problems.map((problem) => [problem.message, problem])).values()];
}

/**
 * The best file with this group and name. An earlier locale in `chain` wins, then an earlier field.
 */
export function bestFile(
  files: readonly FolderFile[],
  { group, name }: Pick<Role, "group" | "name">,
  fields: readonly Role["field"][],
  chain: readonly string[],
): FolderFile | undefined {
  const named = files.filter((file) => file.group === group && file.name === name);
  return chain
    .flatMap((locale) =>
      fields.map((field) => named.find((file) => file.locale === locale && file.field === field)),
    )
    .find(Boolean);
}

function draftFor(
  name: string,
  chain: readonly string[],
  files: readonly FolderFile[],
  settings: BuildSettings,
  problems: Problem[],
): Draft {
  const partials = new Map<string, PartialSources>();
  // Besides partials, a template may use a flat file beside it, or wrap itself with
  // {{#> layouts/name}}.
  const usable = files.filter(({ group, isFlat }) => group === "layout" || isFlat);
  const shared = [...usable, ...files.filter(({ group }) => group === "partial")];
  for (const file of shared) {
    const pick = (field: Role["field"]): TemplateSource | undefined =>
      bestFile(files, file, [field, ""], chain)?.source;
    const prefix = file.group === "layout" ? "layouts/" : "";
    partials.set(prefix + file.name, { html: pick("html"), text: pick("text") });
  }
  const [subject, text, html] = TEXT_FIELDS.map((field) => {
    const file = bestFile(files, { group: "template", name }, [field], chain);
    const layout =
      file && field !== "subject" ? layoutFor(file, chain, files, settings, problems) : undefined;
    if (!file) return undefined;
    const languages = settings.languages.around(file, layout, shared);
    return new Template(file.source, field === "html" ? "html" : "text", layout?.source, languages);
  });
  if (!text && !html) {
    const own = files.filter((file) => file.group === "template" && file.name === name);
    const stem = own.some(({ isFlat }) => isFlat) ? `${name}.` : `${name}/`;
    const local = own.find(({ field }) => field !== "subject");
    const hint = local ? ` ${local.source.name} is for the locale "${local.locale}" only.` : "";
    const reason = `the template has no body.${hint} Add this file or ${stem}text.hbs.`;
    const location = { file: `${stem}html.hbs`, line: 1 };
    problems.push(explainedProblem("body", { location, reason }));
  }

  const { base } = settings;
  const environment = { ...base.settings.environment, partials };
  return {
    ...base,
    subject,
    text,
    html,
    warnings: settings.layout === undefined ? unusedLayout(name, files) : [],
    settings: { ...base.settings, environment, schema: settings.schemas.get(name) },
  };
}

function layoutFor(
  file: FolderFile,
  chain: readonly string[],
  files: readonly FolderFile[],
  settings: BuildSettings,
  problems: Problem[],
): FolderFile | undefined {
  const chosen = file.layout?.name ?? settings.layout;
  if (chosen === false || chosen === "none") return undefined;
  const layout = bestFile(
    files,
    { group: "layout", name: chosen ?? "default" },
    [file.field],
    chain,
  );
  // A layout that a file names must exist for that file's field. One that the options name for all
  // templates may have only an HTML or only a text form.
  const isMissing = file.layout
    ? !layout
    : chosen !== undefined &&
      !files.some(({ group, name }) => group === "layout" && name === chosen);
  if (isMissing) {
    const location = { file: file.source.name, line: file.layout?.line ?? 1 };
    const reason = `the layout layouts/${chosen}.${file.field}.hbs does not exist. Add it, or name another.`;
    problems.push(explainedProblem(file.field, { location, reason }));
  }
  return layout;
}

/**
 * Other tools keep a translation in a folder, as hello/es/ or es/hello/. Here that is a template of
 * its own. It is not taken for the locale, because account/id/ need not be Indonesian.
 */
function misplacedLocales(name: string, files: readonly FolderFile[]): Map<string, Warning> {
  const templates = files.filter(({ group }) => group === "template");
  const own = templates.filter((file) => file.name === name);
  const warnings = new Map<string, Warning>();
  for (const file of templates.filter((other) => other.name.includes(name))) {
    const folders = file.name.split("/");
    const word = folders.find((_, at) => folders.toSpliced(at, 1).join("/") === name);
    const locale = localeOf(word ?? "");
    if (!locale || own.some((one) => one.locale === locale)) continue;
    const reason = `${file.source.name} is not used for the locale "${locale}", since it is a template of its own, "${file.name}".`;
    const stem = own.some(({ isFlat }) => isFlat) ? `${name}.` : `${name}/`;
    const hint = hintOf(`If it is a translation, name it ${stem}${file.field}.${locale}.hbs.`);
    warnings.set(locale, warning("unused-locale", { reason, hint }));
  }
  return warnings;
}

/**
 * Other tools take a layout of one of these names by default, so their users expect it to apply.
 */
function unusedLayout(name: string, files: readonly FolderFile[]): Warning[] {
  const layouts = files.filter(({ group }) => group === "layout");
  const likely = layouts.find((layout) => /^(?:main|layout)$/.test(layout.name));
  const choosesOne = ({ layout, source }: FolderFile): boolean =>
    layout !== undefined || source.ast.body.some(({ type }) => type === "PartialBlockStatement");
  const own = files.filter((file) => file.group === "template" && file.name === name);
  if (!likely || own.some(choosesOne) || layouts.some((layout) => layout.name === "default"))
    return [];
  const reason = `${likely.source.name} is not applied, since the layout for all is named default.`;
  const hint = hintOf(`Rename it, or set the option layout to "${likely.name}" or false.`);
  return [warning("unused-layout", { reason, hint })];
}
