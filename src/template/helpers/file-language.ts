import { BoundedCache } from "../../html/bounded-cache";
import type { Direction } from "../../html/direction";

/** The language that a template file is written in. */
export interface FileLanguage {
  readonly locale: string;
  /** Whether a helper of the app puts words in the message's locale among the file's own. */
  readonly isTranslated: boolean;
}

/** The languages of a template of a folder. What is not known follows the message's locale. */
export interface TemplateLanguages {
  /** The language of each file that the template may use, by its path. */
  readonly files: ReadonlyMap<string, FileLanguage>;
  /** The language of the template's own words. */
  readonly locale?: string | undefined;
  readonly direction?: Direction | undefined;
}

/** The locales that the built-in helpers use in one file. */
export interface Locales {
  /** For plural rules, and for words such as the name of a month. */
  readonly words: string;
  /** For the order and the separators of figures. */
  readonly figures: string;
}

const MAX_PAIRS = 1_000;
const byPair = new BoundedCache<string, Locales>(MAX_PAIRS);

/**
 * A file in the language that was asked for keeps the whole locale, with its region. In any other
 * file the words and the digits are the file's, and figures keep the form that the reader knows.
 */
export function localesFor(asked: string, written: string): Locales {
  const key = `${asked} ${written}`;
  let locales = byPair.get(key);
  if (!locales) {
    locales = { words: asked, figures: asked };
    if (languageOf(asked) !== languageOf(written)) {
      const { numberingSystem } = new Intl.NumberFormat(written).resolvedOptions();
      locales = { words: written, figures: String(new Intl.Locale(asked, { numberingSystem })) };
    }
    byPair.set(key, locales, 1);
  }
  return locales;
}

/** The script counts, since a month in Latin letters does not suit a Serbian file in Cyrillic. */
function languageOf(locale: string): string {
  const { language, script } = new Intl.Locale(locale).maximize();
  return `${language}-${script}`;
}
