import { distinctExplanations, type Explanation } from "../base/explanation";
import { reasonOf } from "../errors";
import { directionOfLocale } from "../html/direction";
import { compileTemplate } from "./compile/compile";
import { Output } from "./render/output";
import type { Body, Environment, Mode } from "./program";
import { renderProgram } from "./render/render";
import { RenderState, type TemplateWarning } from "./render/render-state";
import { checkAgainstSchema, type SchemaReport } from "./check/schema-check";
import { checkForMjml } from "./check/mjml-check";
import type { TemplateLanguages } from "./helpers/file-language";
import type { TemplateSource } from "./compile/source";

/** What a message gives its templates besides the data. */
export interface TemplateSettings {
  readonly environment: Environment;
  readonly schema: object | undefined;
  readonly locale: string;
  readonly timeZone: string;
}

interface Compiled {
  readonly body: Body;
  readonly errors: readonly Explanation[];
  readonly warnings: readonly TemplateWarning[];
  readonly reports: WeakMap<object, SchemaReport>;
}

export const EMPTY_ENVIRONMENT: Environment = { helpers: new Map(), partials: new Map() };

/**
 * A template that clones share. It is compiled once for each environment, and checked once for each
 * schema.
 */
export class Template {
  readonly #source: TemplateSource;
  readonly #layout: TemplateSource | undefined;
  readonly #mode: Mode;
  readonly #languages: TemplateLanguages | undefined;
  readonly #compiled = new WeakMap<Environment, Compiled>();

  /** `languages` is for a template of a folder. */
  constructor(
    source: TemplateSource,
    mode: Mode,
    layout?: TemplateSource,
    languages?: TemplateLanguages,
  ) {
    this.#source = source;
    this.#mode = mode;
    this.#layout = layout;
    this.#languages = languages;
  }

  /** What is wrong whatever the data. */
  errors({ environment, schema }: TemplateSettings): readonly Explanation[] {
    const compiled = this.#compile(environment);
    const mismatches = schema ? schemaReportOf(compiled, schema).problems : [];
    if (mismatches.length === 0) return compiled.errors;
    return compiled.errors.concat(mismatches);
  }

  /** The output is of no use unless `problems` is empty. */
  render(
    data: unknown,
    settings: TemplateSettings,
  ): {
    output: Output;
    problems: readonly Explanation[];
    warnings: Iterable<TemplateWarning> | undefined;
  } {
    const { environment, schema, locale, timeZone } = settings;
    const compiled = this.#compile(environment);
    const { declared, optionalNames } = schema ? schemaReportOf(compiled, schema) : {};
    const languages = this.#languages?.files;
    const lang = this.#languages?.locale ?? locale;
    const dir = this.#languages?.direction ?? directionOfLocale(lang);
    const state = new RenderState({ locale, timeZone, languages, declared, optionalNames });
    for (const warning of compiled.warnings) state.warn(warning);
    let output: Output | undefined;
    try {
      output = renderProgram(compiled.body, { root: data, locale, lang, dir }, state);
    } catch (error) {
      state.problems.push({
        location: { file: this.#source.name, line: 1 },
        reason: reasonOf(error),
      });
    }
    const problems =
      state.problems.length > 1 ? distinctExplanations(state.problems) : state.problems;
    return { output: output ?? new Output(), problems, warnings: state.warnings?.values() };
  }

  /** What makes this template the same as another. */
  get identity(): unknown {
    return [this.#source.ast, this.#layout?.ast, this.#languages?.files.get(this.#source.name)];
  }

  #compile(environment: Environment): Compiled {
    let compiled = this.#compiled.get(environment);
    if (!compiled) {
      const { body, errors } = compileTemplate(this.#source, this.#layout, this.#mode, environment);
      const sources = this.#layout ? [this.#source, this.#layout] : [this.#source];
      const mjml = checkForMjml(this.#mode === "html" ? sources : [], environment);
      compiled = {
        body,
        errors: [...mjml.errors, ...errors],
        warnings: mjml.warnings,
        reports: new WeakMap(),
      };
      this.#compiled.set(environment, compiled);
    }
    return compiled;
  }
}

function schemaReportOf({ body, reports }: Compiled, schema: object): SchemaReport {
  const report = reports.get(schema) ?? checkAgainstSchema(body, schema);
  reports.set(schema, report);
  return report;
}
