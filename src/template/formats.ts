import { assertOptions } from "../options";

/** Formats a number, a decimal string, or a time in milliseconds. */
export type Format = (value: number) => string;

interface Formatter {
  format(value: number): string;
}

const MAX_FORMATS = 500;
const MAX_RESULTS = 1_000;

/**
 * Keeps `Intl` formatters by locale and by a key that stands for their options, since making one
 * costs far more than using it. Each also keeps its recent results: a mail shows each amount in its
 * text and in its HTML.
 */
export class Formats {
  readonly #create: (locale: string, options: object) => Formatter;
  readonly #byLocale = new Map<string, Map<string, Format>>();
  #count = 0;

  constructor(create: (locale: string, options: object) => Formatter) {
    this.#create = create;
  }

  find(locale: string, key: string): Format | undefined {
    return this.#byLocale.get(locale)?.get(key);
  }

  /** Throws on an option that `Intl` does not know, which it would ignore. */
  add(locale: string, key: string, options: object): Format {
    const known: string[] = [];
    const noting = new Proxy(options, {
      get: (given, name) => (known.push(String(name)), Reflect.get(given, name) as unknown),
    });
    const formatter = this.#create(locale, noting);
    assertOptions(options, known);

    const results = new Map<number, string>();
    const format: Format = (value) => {
      // A Map takes -0 for 0.
      let text = Object.is(value, -0) ? formatter.format(value) : results.get(value);
      if (text === undefined) {
        if (results.size >= MAX_RESULTS) results.clear();
        results.set(value, (text = formatter.format(value)));
      }
      return text;
    };
    if (++this.#count % MAX_FORMATS === 0) this.#byLocale.clear();
    this.#byLocale.set(
      locale,
      (this.#byLocale.get(locale) ?? new Map<string, Format>()).set(key, format),
    );
    return format;
  }
}
