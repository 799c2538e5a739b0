import { scanHtml } from "../html/scanner";
import { IN_TEXT } from "../html/tokens";
import { writtenName } from "../template/compile/compile-expression";
import type { TemplateSource } from "../template/compile/source";
import type { FileLanguage } from "../template/helpers/file-language";
import type { Environment } from "../template/program";
import { fixedTextOf, nodesOf } from "../template/syntax-tree";
import { isKnownLocale, localeOf } from "./locales";
import { keyOf, type Role } from "./roles";

type File = Role & { readonly source: TemplateSource };
type Invocation = Partial<Pick<hbs.AST.SubExpression, "path" | "params" | "hash">>;

/** What a file's content shows about its language. */
interface Evidence {
  readonly hasWords: boolean;
  /** Whether it has a letter outside the Latin script. */
  readonly hasOtherScript: boolean;
  /** Whether it takes words from a helper of the app, as with `{{t "greeting"}}`. */
  readonly isTranslated: boolean;
  /** Whether it passes `@locale` to a helper or a condition, and so may hold several languages. */
  readonly branchesOnLocale: boolean;
  /** Which of `two`, `few` and `many` its plurals have. */
  readonly pluralForms: readonly string[];
  /** The `lang` of its `<html>`. */
  readonly declared: string | undefined;
}

/** Finds the language that each file of a folder is written in. */
export class FileLanguages {
  readonly #option: string | undefined;
  readonly #evidence: ReadonlyMap<string, Evidence>;

  /** `option` is the `locale` that the app gave at load. */
  constructor(files: readonly File[], option: string | undefined, { helpers }: Environment) {
    this.#option = option;
    this.#evidence = new Map(files.map((file) => [keyOf(file), evidenceIn(file, helpers)]));
  }

  /**
   * The languages of a template's file and of the files that it may use, by their paths. A file
   * that is left out follows the locale of the message.
   */
  around(
    own: File,
    layout: File | undefined,
    partials: readonly File[],
  ): Map<string, FileLanguage> {
    // A subject or a text has no <html lang>, so it goes by that of the plain HTML or its layout.
    const frame = layout ?? { group: "layout", name: "default" };
    const declared = [own, frame]
      .map((file) => this.#evidence.get(keyOf({ ...file, field: "html", locale: "" }))?.declared)
      .find(Boolean);
    const ofTemplate = this.#evidenceOf(own);
    const ownLocale = this.#localeOf(own, declared, undefined);
    const languages = new Map<string, FileLanguage>();
    for (const file of layout ? [own, layout, ...partials] : [own, ...partials]) {
      const locale = this.#localeOf(file, declared, ownLocale);
      const isTranslated =
        file.locale === "" &&
        (this.#evidenceOf(file).isTranslated || (own.locale === "" && ofTemplate.isTranslated));
      if (locale) languages.set(file.source.name, { locale, isTranslated });
    }
    return languages;
  }

  #localeOf(
    file: File,
    declared: string | undefined,
    ofTemplate: string | undefined,
  ): string | undefined {
    if (file.locale !== "") return file.locale;
    const { branchesOnLocale, hasWords } = this.#evidenceOf(file);
    if (branchesOnLocale) return undefined;
    // A table or a frame with no words of its own is part of the mail that uses it.
    if (!hasWords) return ofTemplate;
    return [this.#option, declared, "en"].find((tag) => tag && this.#mayBeIn(file, tag));
  }

  /**
   * A plain file is not in a language that it is translated into, that lacks its plural forms, or
   * whose script it never uses.
   */
  #mayBeIn(file: File, locale: string): boolean {
    const [language = ""] = locale.split("-");
    const { hasOtherScript, pluralForms } = this.#evidenceOf(file);
    return (
      (hasOtherScript || new Intl.Locale(locale).maximize().script === "Latn") &&
      !this.#evidence.has(keyOf({ ...file, locale: language })) &&
      pluralForms.every((form) => pluralFormsOf(locale).includes(form))
    );
  }

  #evidenceOf(file: File): Evidence {
    return this.#evidence.get(keyOf(file)) as Evidence;
  }
}

function pluralFormsOf(locale: string): string[] {
  return new Intl.PluralRules(locale).resolvedOptions().pluralCategories;
}

function evidenceIn({ source, field }: File, helpers: Environment["helpers"]): Evidence {
  const nodes = nodesOf(source.ast);
  const text = fixedTextOf(nodes);
  const calls = (nodes as Invocation[]).flatMap(({ path, params = [], hash }) =>
    path ? { name: writtenName(path), params, pairs: hash?.pairs ?? [] } : [],
  );
  const plurals = calls.filter(({ name }) => name === "plural");
  const hasWrittenForms = plurals.some(
    ({ params, pairs }) => params.some(isString) || pairs.some(({ value }) => isString(value)),
  );
  const branchesOnLocale = nodes.some(
    (node) => node.type === "PathExpression" && writtenName(node) === "@locale",
  );
  const declared = /<html\s[^<>]{0,500}?(?<=\s)lang=["']?([\w-]+)/i.exec(text)?.[1] ?? "";
  return {
    hasWords: hasWrittenForms || hasLetters(text, field === "html" || field === ""),
    hasOtherScript: /(?!\p{Script=Latin})\p{L}/u.test(
      text + nodes.filter(isString).map(writtenName).join(),
    ),
    // A helper that is given a value first, as in {{money total}}, formats that value.
    isTranslated:
      branchesOnLocale ||
      calls.some(({ name, params: [first] }) => helpers.has(name) && (!first || isString(first))),
    branchesOnLocale,
    pluralForms: ["two", "few", "many"].filter((form) =>
      plurals.some(({ pairs }) => pairs.some(({ key }) => key === form)),
    ),
    declared: isKnownLocale(declared) ? localeOf(declared) : undefined,
  };
}

function isString({ type }: hbs.AST.Node): boolean {
  return type === "StringLiteral";
}

/** Whether a reader would see a letter. Tags, styles and entities such as `&nbsp;` do not count. */
function hasLetters(text: string, isHtml: boolean): boolean {
  if (!isHtml) return /\p{L}/u.test(text);
  let isFound = false;
  scanHtml(IN_TEXT, text, {
    span() {},
    text(start, end) {
      isFound ||= /\p{L}/u.test(text.slice(start, end).replace(/&#?\w+;/g, ""));
    },
  });
  return isFound;
}
