import { fileError } from "../../base/explanation";
import type { ComposedMail, Warning } from "../../compose/composed-mail";
import {
  MessageError,
  problemsOf,
  reasonOf,
  type InternalProblem,
  type Problem,
} from "../../errors";
import { diskStore } from "../../loader/disk-store";
import type { FileStore } from "../../loader/file-store";
import { fallbackChain } from "../../loader/locales";
import {
  assertValidFolder,
  openFolder,
  type TemplateOptions,
  type Templates,
} from "../../loader/load-templates";
import type { Folder } from "../../loader/read-folder";
import { decodeTextFile } from "../../loader/text-file";
import type { Message } from "../../message/message";
import {
  cliMessage,
  dataDiagnostic,
  lineOfValue,
  diagnosticAtLocation,
  diagnosticOf,
  type Diagnostic,
} from "./diagnostics";
import { htmlFilesOf } from "./html-files";
import { parseJson } from "./json";

interface CheckResult {
  /** Undefined if there are errors. */
  readonly mail?: ComposedMail;
  readonly errors: Diagnostic[];
  readonly warnings: Diagnostic[];
}

/** Checks a template folder. An error in one file becomes a diagnostic, and stops nothing else. */
export class TemplateChecker {
  readonly templates: Templates;
  readonly #store: FileStore;
  readonly #folder: Folder;
  readonly #options: TemplateOptions;

  private constructor(
    store: FileStore,
    options: TemplateOptions,
    opened: { folder: Folder; templates: Templates },
  ) {
    this.#options = options;
    this.templates = opened.templates;
    this.#store = store;
    this.#folder = opened.folder;
  }

  /** With `isConfined`, no link out of the folder is followed. */
  static async open(
    dir: string,
    options: TemplateOptions,
    isConfined = false,
  ): Promise<TemplateChecker> {
    return TemplateChecker.over(await diskStore(dir, isConfined), options);
  }

  static async over(store: FileStore, options: TemplateOptions): Promise<TemplateChecker> {
    return new TemplateChecker(store, options, await openFolder(store, options));
  }

  /** Throws as `loadTemplates` does if any file has an error. */
  validTemplates(): Templates {
    assertValidFolder(this.#folder);
    return this.templates;
  }

  /** The errors that need no data: those of the shared files, and of the named template. */
  staticErrors(name = ""): Diagnostic[] {
    const own = this.#folder.templates.get(name)?.problems ?? [];
    return [...this.#folder.problems, ...own].map((problem) =>
      diagnosticOf(this.#fileOf(name, "html.hbs"), problem),
    );
  }

  /** Where a template's sample data is, or would be. */
  sampleFile(name: string): string {
    return this.#fileOf(name, "sample.json");
  }

  /** The text of a template's sample data. Throws `file:line: reason`. */
  async sample(name: string): Promise<string> {
    const file = this.sampleFile(name);
    const content = await this.#store.read(file, false).catch((error: unknown) => {
      throw fileError(file, 1, `the file cannot be read: ${reasonOf(error)}`);
    });
    return decodeTextFile(content ?? "{}\n", file);
  }

  async hasSample(name: string): Promise<boolean> {
    return (await this.#store.read(this.sampleFile(name), false).catch(() => "")) !== undefined;
  }

  /** `welcome/html.hbs`, or `welcome.html.hbs` if the template has no folder of its own. */
  #fileOf(name: string, ending: string): string {
    const own = this.#folder.files.filter(
      (file) => file.group === "template" && file.name === name,
    );
    return `${name}${own.every(({ isFlat }) => isFlat) ? "." : "/"}${ending}`;
  }

  /** Composes one template, with its sample unless `json` is given. */
  async check(name: string, locale: string | undefined, json?: string): Promise<CheckResult> {
    const message = this.templates.message(name, { locale });
    const errors = this.staticErrors(name);
    if (errors.length > 0) return { errors, warnings: [] };
    const sample = this.sampleFile(name);
    let text = "";
    try {
      text = json ?? (await this.sample(name));
      const mail = await addressed(message).compose(parseJson(text, sample));
      const warnings = mail.warnings.map(async (warning) => ({
        ...(diagnosticAtLocation(warning) ?? (await this.#searchSources(name, locale, warning))),
        code: warning.code,
      }));
      return { mail, errors, warnings: await Promise.all(warnings) };
    } catch (error) {
      if (!(error instanceof MessageError))
        return {
          errors: problemsOf("data", error).map((problem) => diagnosticOf(sample, problem)),
          warnings: [],
        };
      const lacksSample = json === undefined && !(await this.hasSample(name));
      const hint = lacksSample ? ` There is no ${sample}, so the data was {}.` : "";
      const diagnostics = error.internalProblems.map(async (problem) => {
        const found = /^data\b/.test(problem.field)
          ? dataDiagnostic(problem, sample, text)
          : (this.#inTemplate(name, problem) ?? (await this.#searchSources(name, locale, problem)));
        return { ...found, message: found.message + hint };
      });
      return { errors: await Promise.all(diagnostics), warnings: [] };
    }
  }

  /** The mail that `check` gave, with its CSS left in place. Undefined if none was inlined. */
  async withoutInlining(
    name: string,
    locale: string | undefined,
    json?: string,
  ): Promise<ComposedMail | undefined> {
    if (!this.#options.inlineCss) return undefined;
    const data = parseJson(json ?? (await this.sample(name)), this.sampleFile(name));
    return addressed(this.templates.message(name, { locale })).inlineCss(false).compose(data);
  }

  /** The paths of the files that a template's HTML is made of, its own first. */
  htmlFiles(name: string, locale: string | undefined): string[] {
    const { locale: usual, layout } = this.#options;
    const chain = [...fallbackChain(locale ?? usual ?? ""), ...fallbackChain(usual ?? "en")];
    return htmlFilesOf(name, this.#folder.files, chain, layout).map(({ source }) => source.name);
  }

  /** If the problem is in a layout or partial, its message names the sample that caused it. */
  #inTemplate(name: string, problem: Problem): Diagnostic | undefined {
    const found = diagnosticAtLocation(problem);
    if (!found || found.file.startsWith(this.#fileOf(name, ""))) return found;
    return { ...found, message: `${found.message} (with ${this.sampleFile(name)})` };
  }

  /** The text of one of the folder's template files, or "". */
  async source(file: string): Promise<string> {
    if (!this.#folder.files.some(({ source }) => source.name === file)) return "";
    try {
      return decodeTextFile((await this.#store.read(file, false)) ?? "", file);
    } catch {
      return "";
    }
  }

  /**
   * Locates a problem or warning that the composer found in the merged mail, such as a broken link.
   * It has no location, so its excerpt is searched for in the template's files and its sample.
   * Failing that, it is put at line 1 of the template's own file.
   */
  async #searchSources(
    name: string,
    locale: string | undefined,
    reported: InternalProblem | Warning,
  ): Promise<Diagnostic> {
    const message = cliMessage(reported);
    const field = ("code" in reported ? reported.code : reported.field).endsWith("subject")
      ? "subject"
      : "html";
    const files = this.#filesFor(name, locale, field);
    const excerpt = reported.explanation?.excerpt;
    if (excerpt) {
      const sample = this.sampleFile(name);
      for (const file of [...files.map(({ source }) => source.name), sample]) {
        const text = await (file === sample
          ? this.sample(name).catch(() => "")
          : this.source(file));
        const line = lineOfValue(text, excerpt);
        if (line !== undefined) return { file, line, message };
      }
    }
    const own = files.find(({ group }) => group === "template")?.source.name;
    const file = own ?? this.#fileOf(name, `${field === "html" ? "text" : field}.hbs`);
    return { file, line: 1, message };
  }

  /** The files that a field may come from. Own files come first, and then the nearest locale. */
  #filesFor(name: string, locale: string | undefined, field: string): Folder["files"] {
    const chain = fallbackChain(locale ?? "");
    return this.#folder.files
      .filter(
        (file) =>
          (file.group !== "template" || file.name === name) &&
          chain.includes(file.locale) &&
          [field, ""].includes(file.field),
      )
      .sort(
        (a, b) =>
          Number(b.group === "template") - Number(a.group === "template") ||
          chain.indexOf(a.locale) - chain.indexOf(b.locale),
      );
  }
}

function addressed(message: Message): Message {
  return message.from("Sender <sender@example.com>").to("Recipient <recipient@example.com>");
}
