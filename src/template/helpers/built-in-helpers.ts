import { readDateValue } from "../../base/date-value";
import { describeValue } from "../../base/sanitize";
import { encodeComponent } from "../escape/url";
import { printable, readField } from "../render/data-access";
import { NO_OPTIONS, type HelperOptions, type ValueFormat } from "./helper-options";
import { Formats, keepingLast } from "./formats";
import type { Helper } from "./helper";
import { Lines } from "./lines";

type Hash = HelperOptions["hash"];
type Locale = Pick<HelperOptions, "locale" | "timeZone">;

const numbers = new Formats((locale, options) => {
  const formatter = new Intl.NumberFormat(locale, options);
  return (value) => formatter.format(value);
});

const DAY_MS = 86_400_000;
const TIME_OF_DAY_OPTIONS = [
  "timeStyle",
  "dayPeriod",
  "hour",
  "minute",
  "second",
  "fractionalSecondDigits",
];

/** Whether a formatter shows only the day, in UTC, so that all times of one day have one text. */
function showsUtcDay(formatter: Intl.DateTimeFormat): boolean {
  const options = formatter.resolvedOptions();
  return options.timeZone === "UTC" && !TIME_OF_DAY_OPTIONS.some((name) => name in options);
}

const dates = new Formats((locale, options) => {
  const formatter = new Intl.DateTimeFormat(locale, options);
  const format = keepingLast((time) => formatter.format(time));
  if (!showsUtcDay(formatter)) return format;
  // Rounding down to midnight lets all mails of one day share the remembered text.
  return (time) => format(Math.floor(Math.trunc(time) / DAY_MS) * DAY_MS);
});
const plurals = new Formats((locale) => {
  const rules = new Intl.PluralRules(locale);
  return keepingLast((count) => rules.select(count));
});

/** The cache key of a formatter. Most calls have no options, and so need no JSON. */
function keyOf(base: string, hash: Hash): string {
  return hash === NO_OPTIONS ? base : base + JSON.stringify(hash);
}

/** The function inside each helper of one value, which the renderer can call more cheaply. */
export const VALUE_FORMATS = new Map<Helper, ValueFormat>();

/** A helper of one value. Null, or an optional value that is absent, shows as nothing. */
function valueHelper(format: ValueFormat): Helper {
  const helper = (...args: unknown[]): unknown => {
    const count = args.length - 1;
    if (count === 0) throw new Error("it needs a value as its first argument.");
    if (args[0] == null) return "";
    const [value, second, third] = args.slice(0, count);
    return format(value, args[count] as HelperOptions, second, third);
  };
  VALUE_FORMATS.set(helper, format);
  return helper;
}

const MAX_NUMBER_LENGTH = 1_000;

/** Decimal strings and objects go to `Intl` as text, so that they keep every digit. */
function formatNumber(value: unknown, locale: string, hash: Hash, currency?: string): string {
  const exact =
    typeof value === "number" || typeof value === "bigint" ? value : printable(value).trim();
  if (
    exact === "" ||
    (typeof exact === "string" && exact.length > MAX_NUMBER_LENGTH) ||
    !Number.isFinite(Number(exact))
  )
    throw new Error(`${describeValue(value)} is not a number.`);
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

function formatDate(
  time: number,
  { locale, timeZone }: Locale,
  style: unknown,
  hash: Hash,
): string {
  const key = keyOf(style === undefined ? timeZone : `${timeZone} ${printable(style)}`, hash);
  let format = dates.find(locale, key);
  if (!format) {
    // `Intl` refuses a style beside options such as `month`, so those switch the default off.
    const namesNoParts = Object.keys(hash).every((name) => name === "timeZone");
    const dateStyle = style ?? (namesNoParts ? "long" : undefined);
    format = dates.add(locale, key, { dateStyle, timeZone, ...hash });
  }
  return format(time);
}

const date = valueHelper((value, options, style) => {
  const { time, isFloating } = readDateValue(value);
  return formatDate(time, options, style, isFloating ? withoutZone(options.hash) : options.hash);
});

/**
 * The options for a value with no offset, such as "2026-03-14". It must show as that day in every
 * time zone, and with no zone's name.
 */
function withoutZone(hash: Hash): Hash {
  const options: Hash = { ...hash, timeZone: "UTC" };
  delete options.timeZoneName;
  if (hash.timeStyle === "long" || hash.timeStyle === "full") options.timeStyle = "medium";
  return options;
}

/** A date shown with no helper. `String` would use the machine's time zone, in English. */
export function showDate(value: Date, locale: Locale): string {
  if (Number.isNaN(value.getTime())) return printable(value);
  // UTC is the default, but few readers live in it, so it is named.
  const zone = locale.timeZone === "UTC" ? " UTC" : "";
  return formatDate(value.getTime(), locale, "long", { timeStyle: "short" }) + zone;
}

const number = valueHelper((value, { hash, locale }) => formatNumber(value, locale, hash));

const currency = valueHelper((value, { hash, locale }, code = hash.currency) => {
  if (typeof code !== "string" || code === "")
    throw new Error('it needs a currency, as in {{currency total "EUR"}}.');
  return formatNumber(value, locale, hash, code);
});

const plural = valueHelper((value, { hash, locale }, one = hash.one, other = hash.other) => {
  const count = formatNumber(value, locale, NO_OPTIONS);
  if (other == null)
    throw new Error('it needs forms, as in {{plural n one="# item" other="# items"}}.');
  const categoryOf = plurals.find(locale, "") ?? plurals.add(locale, "", NO_OPTIONS);
  const category = categoryOf(Number(value));
  const form =
    (Number(value) === 0 ? hash.zero : undefined) ??
    (category === "one" ? one : hash[category]) ??
    other;
  return printable(form).replaceAll("#", count);
});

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
