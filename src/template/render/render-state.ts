import type { Explanation, SourceLocation } from "../../base/explanation";
import { LIMITS } from "../../base/limits";
import { localesFor, type FileLanguage, type Locales } from "../helpers/file-language";
import type { FormatOptions } from "../helpers/helper-options";
import type { Path } from "../program";

/** What a message and its schema give to each rendering of a template. */
interface RenderSettings {
  readonly locale: string;
  readonly timeZone: string;
  /** The language of each file that is known to have one, by its path. */
  readonly languages: ReadonlyMap<string, FileLanguage> | undefined;
  /** For each path, how many of its leading parts the schema declares. Those may be absent. */
  readonly declared: ReadonlyMap<Path, number> | undefined;
  /**
   * The names that are optional anywhere in the schema. They count where a path's shape is not
   * known.
   */
  readonly optionalNames: ReadonlySet<string> | undefined;
}

/** Something in a rendering that is probably a mistake. It becomes a warning with this `code`. */
export interface TemplateWarning extends Explanation {
  readonly code: string;
  readonly location: SourceLocation;
}

/** Ends a whole rendering, where any other error lets it go on. */
export class LimitError extends Error {}

// A loop meets one error again in every row, each time with another value.
const MAX_PROBLEMS = 1_000;

/** The state of one rendering. */
export class RenderState implements RenderSettings {
  readonly locale: string;
  readonly timeZone: string;
  readonly languages: RenderSettings["languages"];
  readonly declared: RenderSettings["declared"];
  readonly optionalNames: RenderSettings["optionalNames"];
  readonly problems: Explanation[] = [];
  /** At most one for each code and line, since a loop would repeat it in every row. */
  warnings: Map<string, TemplateWarning> | undefined;
  /** How many blocks and partials are open. */
  depth = 0;
  #steps = 0;
  #length = 0;
  /** The last language that a helper was called in, and its locales. Most mails have only one. */
  #language: string;
  #locales: Locales;

  constructor(settings: RenderSettings) {
    this.locale = settings.locale;
    this.timeZone = settings.timeZone;
    this.languages = settings.languages;
    this.declared = settings.declared;
    this.optionalNames = settings.optionalNames;
    this.#language = this.locale;
    this.#locales = { words: this.locale, figures: this.locale };
  }

  /**
   * What a built-in helper at this place is given. With `hasOwnWords`, its words are written in the
   * tag, so they are in the file's language even if an app's helper translates the rest.
   */
  formatOptions(
    location: SourceLocation,
    hash: FormatOptions["hash"],
    hasOwnWords = false,
  ): FormatOptions {
    const file = this.languages?.get(location.file);
    const language = file && (hasOwnWords || !file.isTranslated) ? file.locale : this.locale;
    if (language !== this.#language) {
      this.#language = language;
      this.#locales = localesFor(this.locale, language);
    }
    return { hash, locales: this.#locales, timeZone: this.timeZone, location, state: this };
  }

  warn(warning: TemplateWarning): void {
    const { code, location } = warning;
    const key = `${code} ${location.file}:${location.line}`;
    this.warnings ??= new Map();
    if (!this.warnings.has(key)) this.warnings.set(key, warning);
  }

  /** Call it for each body, and lower `depth` when that ends. */
  enter(nodes: number): void {
    this.depth++;
    this.#steps += nodes + 1;
    if (this.depth > LIMITS.templateDepth) {
      throw new LimitError(
        `blocks and partials nest more than ${LIMITS.templateDepth} deep. Either a partial includes itself without end, or the data is that deep.`,
      );
    }
    if (this.#steps > LIMITS.templateSteps) {
      throw new LimitError(
        `the merge takes more than ${LIMITS.templateSteps} tags and texts. Give its loops shorter lists.`,
      );
    }
    if (this.problems.length > MAX_PROBLEMS)
      throw new LimitError(`the merge stopped after ${MAX_PROBLEMS} problems.`);
  }

  /** Counts characters of the result. */
  write(length: number): void {
    this.#length += length;
    if (this.#length > LIMITS.textLength)
      throw new LimitError(
        `the result has more than ${LIMITS.textLength} characters. Shorten the data.`,
      );
  }
}
