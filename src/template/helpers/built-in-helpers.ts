import { hintOf } from "../../base/explanation";
import { describeValue } from "../../base/sanitize";
import { encodeComponent } from "../escape/url";
import { printable, readField } from "../render/data-access";
import { NO_OPTIONS, type FormatOptions, type ValueFormat } from "./helper-options";
import { formatDate } from "./dates";
import type { Locales } from "./file-language";
import { Formats, keepingLast, keyOf } from "./formats";
import type { Helper } from "./helper";
import { Lines } from "./lines";

type Hash = FormatOptions["hash"];

const MAX_KEPT_COUNT = 100;

const numbers = new Formats((locale, options) => {
  const formatter = new Intl.NumberFormat(locale, options);
  // Formatting takes a tenth of a receipt's time, and its quantities are the same few numbers.
  const counts: string[] = [];
  return (value) => {
    if (!Number.isInteger(value) || value < 1 || value > MAX_KEPT_COUNT)
      return formatter.format(value);
    return (counts[value] ??= formatter.format(value));
  };
});

const plurals = new Formats((locale) => {
  const rules = new Intl.PluralRules(locale);
  return keepingLast((count) => rules.select(count));
});

/** The function inside each helper of one value, which the renderer can call more cheaply. */
export const VALUE_FORMATS = new Map<Helper, ValueFormat>();

/** A helper of one value. Null, or an optional value that is absent, shows as nothing. */
function valueHelper(format: ValueFormat): Helper {
  const helper = (...args: unknown[]): unknown => {
    const count = args.length - 1;
    if (count === 0) throw new Error("it needs a value as its first argument.");
    if (args[0] == null) return "";
    const [value, second, third] = args.slice(0, count);
    return format(value, args[count] as FormatOptions, second, third);
  };
  VALUE_FORMATS.set(helper, format);
  return helper;
}

const MAX_NUMBER_LENGTH = 1_000;

/** Whether the options spell something out, as in "2 million", "5 litres" or "3 euros". */
function hasWords(hash: Hash): boolean {
  return hash.notation === "compact" || hash.style === "unit" || hash.currencyDisplay === "name";
}

/** Decimal strings and objects go to `Intl` as text, so that they keep every digit. */
function formatNumber(value: unknown, locales: Locales, hash: Hash, currency?: string): string {
  const exact =
    typeof value === "number" || typeof value === "bigint" ? value : printable(value).trim();
  if (
    exact === "" ||
    (typeof exact === "string" && exact.length > MAX_NUMBER_LENGTH) ||
    !Number.isFinite(Number(exact))
  )
    throw new Error(`${describeValue(value)} is not a number.`);
  const locale = hasWords(hash) ? locales.words : locales.figures;
  const key = keyOf(currency ?? "", hash);
  const format =
    numbers.find(locale, key) ??
    numbers.add(locale, key, {
      signDisplay: "negative",
      style: currency && "currency",
      ...hash,
      ...(currency && { currency }),
    });
  return format(exact as number);
}

const date = valueHelper(formatDate);

const number = valueHelper((value, { hash, locales }) => formatNumber(value, locales, hash));

const currency = valueHelper((value, { hash, locales }, code = hash.currency) => {
  if (typeof code !== "string" || code === "")
    throw new Error('it needs a currency, as in {{currency total "EUR"}}.');
  return formatNumber(value, locales, hash, code);
});

const plural = valueHelper((value, options, one = options.hash.one, other = options.hash.other) => {
  const { hash, locales, location, state } = options;
  const locale = locales.words;
  const count = formatNumber(value, locales, NO_OPTIONS);
  if (other == null)
    throw new Error('it needs forms, as in {{plural n one="# item" other="# items"}}.');
  const categoryOf = plurals.find(locale, "") ?? plurals.add(locale, "", NO_OPTIONS);
  const category = categoryOf(Number(value));
  const form =
    (Number(value) === 0 ? hash.zero : undefined) ?? (category === "one" ? one : hash[category]);
  if (form == null && needsOwnForm(category, locale)) {
    state.warn({
      code: "missing-plural-form",
      location,
      reason: `In the locale "${locale}", ${count} takes the plural form "${category}", which is missing, so "other" is shown.`,
      hint: hintOf(`Add ${category}="...".`),
    });
  }
  return printable(form ?? other).replaceAll("#", count);
});

/**
 * Whether `other` is wrong for a category. It may well stand for `many` or `zero`, and for Hebrew's
 * `two`, which is needed only where the number is left out.
 */
function needsOwnForm(category: string, locale: string): boolean {
  return category === "few" || (category === "two" && !/^(?:he|iw)\b/.test(locale));
}

const lines = valueHelper((value) => new Lines(printable(value)));

const urlencode = valueHelper((value) => encodeComponent(printable(value)));

/** Serves `(eq a b)`. The block `{{#eq a b}}` is compiled to an `if` around this call. */
function eq(...args: unknown[]): boolean {
  if (args.length !== 3) throw new Error("it compares exactly two values.");
  return args[0] === args[1];
}

const lookup = valueHelper((owner, _options, key) => readField(owner, printable(key)));

/** The helpers that every template has. An app's helper of the same name wins. */
export const BUILT_IN_HELPERS: ReadonlyMap<string, Helper> = new Map(
  Object.entries({ date, number, currency, plural, lines, urlencode, eq, lookup }),
);
