import { isDate } from "node:util/types";
import { show } from "../errors";
import { assertOptions } from "../options";
import { printable, readField } from "./data-access";
import { escapeHtml } from "./escape";
import type { HelperOptions } from "./evaluate";
import type { Helper } from "./helper";

const MAX_FORMATTERS = 500;
const formatters = new Map<string, unknown>();

/** Making an `Intl` formatter costs some fifty times as much as using it. */
function formatter<T>(
  kind: string,
  locale: string,
  options: object,
  make: (options: object) => T,
): T {
  const key = kind + locale + JSON.stringify(options);
  let found = formatters.get(key);
  if (found === undefined) {
    if (formatters.size >= MAX_FORMATTERS) formatters.clear();
    // Intl ignores an option that it does not know, so those that it reads are noted.
    const known: string[] = [];
    found = make(
      new Proxy(options, {
        get: (given, name) => (known.push(String(name)), Reflect.get(given, name) as unknown),
      }),
    );
    assertOptions(options, known);
    formatters.set(key, found);
  }
  return found as T;
}

/** A helper of one value. Null, or an optional value that is absent, shows as nothing. */
function ofValue(
  format: (value: unknown, more: unknown[], options: HelperOptions) => unknown,
): Helper {
  return (...args: unknown[]) => {
    const options = args.pop() as HelperOptions;
    if (args.length === 0) throw new Error("it needs a value as its first argument.");
    const value = args.shift();
    return value == null ? "" : format(value, args, options);
  };
}

/** Decimal strings and objects go to `Intl` as text, so that they keep every digit. */
function formatNumber(value: unknown, locale: string, options: Intl.NumberFormatOptions): string {
  const exact =
    typeof value === "number" || typeof value === "bigint" ? value : printable(value).trim();
  if (exact === "" || !Number.isFinite(Number(exact)))
    throw new Error(`${show(value)} is not a number.`);
  return formatter(
    "n",
    locale,
    options,
    (given) =>
      new Intl.NumberFormat(locale, {
        __proto__: given,
        signDisplay: (given as Intl.NumberFormatOptions).signDisplay ?? "negative",
      } as object),
  ).format(exact as number);
}

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/;

const date = ofValue((value, [style], { hash, locale, timeZone }) => {
  const iso = typeof value === "string" ? ISO_DATE.exec(value) : null;
  // A date or time with no offset is a reading of the calendar: no time zone may shift it.
  const floating = iso !== null && iso[2] === undefined;
  const input = floating && iso[0] !== iso[1] ? `${iso[0]}Z` : value;
  const time =
    iso || isDate(input) || typeof input === "number" ? new Date(input as string).getTime() : NaN;
  // Date takes February 30 for a day in March.
  const overflows =
    iso !== null && new Date(iso[1] as string).getUTCDate() !== Number(iso[1]?.slice(8));
  if (Number.isNaN(time) || overflows) {
    throw new Error(
      `${show(value)} is not a date. Pass a Date, milliseconds or an ISO 8601 string.`,
    );
  }
  const plain = Object.keys(hash).every((key) => key === "timeZone");
  const dateStyle = (style ?? (plain ? "long" : undefined)) as "long" | undefined;
  const options = { dateStyle, timeZone, ...hash, ...(floating && { timeZone: "UTC" }) };
  return formatter("d", locale, options, (given) => new Intl.DateTimeFormat(locale, given)).format(
    time,
  );
});

/** A date shown with no helper. `String` would use the machine's time zone, in English. */
export function showDate(
  value: Date,
  { locale, timeZone }: Pick<HelperOptions, "locale" | "timeZone">,
): string {
  if (Number.isNaN(value.getTime())) return printable(value);
  const options = { dateStyle: "long", timeStyle: "short", timeZone };
  return formatter("d", locale, options, (given) => new Intl.DateTimeFormat(locale, given)).format(
    value,
  );
}

const number = ofValue((value, _more, { hash, locale }) => formatNumber(value, locale, hash));

const currency = ofValue((value, [code], { hash, locale }) => {
  const given = code ?? hash.currency;
  if (typeof given !== "string")
    throw new Error('it needs a currency, as in {{currency total "EUR"}}.');
  return formatNumber(value, locale, { style: "currency", ...hash, currency: given });
});

const plural = ofValue((value, [one, other], { hash, locale }) => {
  const count = formatNumber(value, locale, {});
  const forms: Record<string, unknown> = { one, other, ...hash };
  const category = formatter("p", locale, {}, () => new Intl.PluralRules(locale)).select(
    Number(value),
  );
  if (forms.other == null)
    throw new Error('it needs forms, as in {{plural n one="# item" other="# items"}}.');
  const form = (Number(value) === 0 ? forms.zero : undefined) ?? forms[category] ?? forms.other;
  return printable(form).replaceAll("#", count);
});

const lines = ofValue((value) => {
  const text = printable(value);
  return { toString: () => text, toHTML: () => escapeHtml(text).replace(/\r\n?|\n/g, "<br>\n") };
});

function eq(this: unknown, ...args: unknown[]): unknown {
  const { fn, inverse } = args.pop() as HelperOptions;
  if (args.length !== 2) throw new Error("it compares exactly two values.");
  const equal = args[0] === args[1];
  return fn && inverse ? (equal ? fn : inverse)(this) : equal;
}

const lookup = ofValue((owner, [key]) => readField(owner, printable(key)));

/** The helpers that every template has. An app's helper of the same name wins. */
export const BUILT_IN_HELPERS: ReadonlyMap<string, Helper> = new Map(
  Object.entries({ date, number, currency, plural, lines, eq, lookup }),
);
