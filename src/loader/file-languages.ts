import { directionOfText, shownTextOf, type Direction } from "../html/direction";
import { writtenName } from "../template/compile/compile-expression";
import type { TemplateSource } from "../template/compile/source";
import type { FileLanguage, TemplateLanguages } from "../template/helpers/file-language";
import type { Environment } from "../template/program";
import { fixedTextOf, nodesOf } from "../template/syntax-tree";
import { isKnownLocale, localeOf } from "./locales";
import { keyOf, type Role } from "./roles";

type File = Role & { readonly source: TemplateSource };
type Invocation = Partial<Pick<hbs.AST.SubExpression, "path" | "params" | "hash">>;

/** What a file's content shows about its language. */
interface Evidence {
  readonly hasWords: boolean;
  readonly direction: Direction;
  /** Whether it has the commonest English words, at least as often as signs of another language. */
  readonly isEnglish: boolean;
  /** Whether it has a letter such as "é", or one of `OTHER_WORDS`. */
  readonly showsOtherLanguage: boolean;
  /** Whether it takes words from a helper of the app, as with `{{t "greeting"}}`. */
  readonly isTranslated: boolean;
  /** Whether it passes `@locale` to a helper or a condition, and so may hold several languages. */
  readonly branchesOnLocale: boolean;
  /** Which of `two`, `few` and `many` its plurals have. */
  readonly pluralForms: readonly string[];
  /** The `lang` of its `<html>`. */
  readonly declared: string | undefined;
}

/**
 * Common words of mail in the languages that can go for sentences with ASCII letters alone. None
 * is also an English word, or likely in a name.
 */
const OTHER_WORDS = new Set(
  `bonjour merci votre vos vous nous avec hallo danke bitte ihr ihre dein deine und wir vom
   hola gracias tu su usted ciao grazie tuo tua uw jouw het een bedankt seu sua obrigado hej och
   anda`.split(/\s+/),
);

/** Finds the language that each file of a folder is written in. */
export class FileLanguages {
  readonly #option: string | undefined;
  readonly #evidence: ReadonlyMap<string, Evidence>;
  /** False if a plain file is in another language, as one with "Grüße" or "Bonjour" is. */
  readonly #mayAllBeEnglish: boolean;

  /** `option` is the `locale` that the app gave at load. */
  constructor(files: readonly File[], option: string | undefined, { helpers }: Environment) {
    this.#option = option;
    this.#evidence = new Map(files.map((file) => [keyOf(file), evidenceIn(file, helpers)]));
    this.#mayAllBeEnglish = files
      .filter(({ locale }) => locale === "")
      .map((file) => this.#evidenceOf(file))
      .every(({ isEnglish, showsOtherLanguage }) => isEnglish || !showsOtherLanguage);
  }

  /**
   * The languages of a template's file and of the files that it may use, by their paths. A file
   * that is left out follows the locale of the message.
   */
  around(own: File, layout: File | undefined, partials: readonly File[]): TemplateLanguages {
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
    if (own.locale === "" && ofTemplate.isTranslated) return { files: languages };
    // The letters of a plain file show its direction even if its language is not known.
    const direction = !ownLocale && ofTemplate.hasWords ? ofTemplate.direction : undefined;
    return { files: languages, locale: ownLocale, direction };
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
    const english = this.#seemsEnglish(file) ? "en" : undefined;
    return [this.#option, declared, english].find((tag) => tag && this.#mayBeIn(file, tag));
  }

  #seemsEnglish(file: File): boolean {
    return this.#mayAllBeEnglish || this.#evidenceOf(file).isEnglish;
  }

  /**
   * A plain file is not in a language that it is translated into, or that lacks its plural forms.
   * One that seems English is not in a language of another script.
   */
  #mayBeIn(file: File, locale: string): boolean {
    const [language = ""] = locale.split("-");
    return (
      (new Intl.Locale(locale).maximize().script === "Latn" || !this.#seemsEnglish(file)) &&
      !this.#evidence.has(keyOf({ ...file, locale: language })) &&
      this.#evidenceOf(file).pluralForms.every((form) => pluralFormsOf(locale).includes(form))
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
  const shown = field === "html" || field === "" ? shownTextOf(text) : text;
  const words = shown + nodes.filter(isString).map(writtenName).join(" ");
  const englishWords = words.match(/(?<![\w/-])(?:the|your?)(?![\w-])/gi)?.length ?? 0;
  const otherLetters = words.match(/(?![a-z])\p{L}/giu)?.length ?? 0;
  const otherWords = words
    .split(/[\s,.:;!?]+/)
    .filter((word) => OTHER_WORDS.has(word.toLowerCase()));
  const otherSigns = otherLetters + otherWords.length;
  return {
    // ASCII capitals alone, as in "EUR" or "SKU", belong to no language.
    hasWords: hasWrittenForms || /(?![A-Z])\p{L}/u.test(shown),
    direction: directionOfText(shown),
    isEnglish: englishWords > 0 && englishWords >= otherSigns,
    showsOtherLanguage: otherSigns > 0,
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
