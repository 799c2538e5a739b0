import { assertOptions } from "../../base/options";
import { NO_OPTIONS, type HelperOptions } from "./helper-options";

/** Formats a number, a decimal string, or a time in milliseconds. */
type Format = (value: number) => string;

const MAX_FORMATS = 500;

/**
 * Keeps `Intl` formatters by locale and by a key that stands for their options, since making one
 * costs far more than using it.
 */
export class Formats {
  readonly #create: (locale: string, options: object) => Format;
  readonly #byLocale = new Map<string, Map<string, Format>>();
  #count = 0;

  constructor(create: (locale: string, options: object) => Format) {
    this.#create = create;
  }

  find(locale: string, key: string): Format | undefined {
    return this.#byLocale.get(locale)?.get(key);
  }

  /** Makes a formatter and keeps it. Throws on an unknown option, which `Intl` would ignore. */
  add(locale: string, key: string, options: object): Format {
    // `Intl` has no list of its options, but it reads each one that it knows.
    const knownNames: string[] = [];
    const watched = new Proxy(options, {
      get(target, name): unknown {
        knownNames.push(String(name));
        return Reflect.get(target, name);
      },
    });
    const format = this.#create(locale, watched);
    assertOptions(options, knownNames);

    this.#count++;
    if (this.#count % MAX_FORMATS === 0) this.#byLocale.clear();
    const byKey = this.#byLocale.get(locale) ?? new Map<string, Format>();
    byKey.set(key, format);
    this.#byLocale.set(locale, byKey);
    return format;
  }
}

/**
 * Remembers the last result. A mail often shows the same date or count in its subject, its text and
 * its HTML, and formatting them again makes a receipt about 6% slower. The result is held weakly,
 * since a formatter outlives the mail.
 */
export function keepingLast(format: Format): Format {
  let memory: WeakRef<{ value?: number; text: string }> | undefined;
  return (value) => {
    let last = memory?.deref();
    if (!last) {
      last = { text: "" };
      memory = new WeakRef(last);
    }
    if (value !== last.value) {
      last.text = format(value);
      last.value = value;
    }
    return last.text;
  };
}

/** The cache key of a formatter. Most calls have no options, and so need no JSON. */
export function keyOf(base: string, hash: HelperOptions["hash"]): string {
  return hash === NO_OPTIONS ? base : base + JSON.stringify(hash);
}
