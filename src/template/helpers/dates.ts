import { DAY_MS, mayBeSeconds, readDateValue } from "../../base/date-value";
import { hintOf } from "../../base/explanation";
import { printable } from "../render/data-access";
import { Formats, keepingLast, keyOf } from "./formats";
import type { FormatOptions } from "./helper-options";

type Hash = FormatOptions["hash"];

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

function formatIn(
  time: number,
  locale: string,
  timeZone: string,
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

/** A date in figures alone keeps the reader's order, since 3/1/26 would be misread. */
function formatTime(time: number, options: FormatOptions, style: unknown, hash: Hash): string {
  const { words, figures } = options.locales;
  const text = formatIn(time, figures, options.timeZone, style, hash);
  if (words === figures || !/\p{L}/u.test(text)) return text;
  return formatIn(time, words, options.timeZone, style, hash);
}

/** The `date` helper. */
export function formatDate(value: unknown, options: FormatOptions, style: unknown): string {
  const { hash, location, state } = options;
  const { time, isFloating, mayBeDay } = readDateValue(value);
  const text = formatTime(time, options, style, isFloating ? withoutZone(hash) : hash);
  if (mayBeSeconds(value)) {
    state.warn({
      code: "date-in-seconds",
      location,
      reason: `${time} is shown as "${text}", since a number is milliseconds since 1970.`,
      hint: hintOf("If it is seconds, multiply it by 1000. If the date is right, pass a Date."),
    });
  } else if (mayBeDay && showsDayBefore(time, options)) {
    const day = new Date(time).toISOString().slice(0, -"T00:00:00.000Z".length);
    state.warn({
      code: "shifted-day",
      location,
      reason: `Midnight UTC on ${day} is shown as "${text}", since it is still the day before in ${printable(hash.timeZone ?? options.timeZone)}.`,
      hint: hintOf(
        `If it is a day, pass the text "${day}", as z.iso.date() does, or add timeZone="UTC".`,
      ),
    });
  }
  return text;
}

/** Whether a midnight in UTC is shown with no time of day, in a zone that is west of UTC. */
function showsDayBefore(time: number, { hash, timeZone }: FormatOptions): boolean {
  const zone = printable(hash.timeZone ?? timeZone);
  if (zone === "UTC" || TIME_OF_DAY_OPTIONS.some((name) => name in hash)) return false;
  return (
    Number(formatIn(time, "en", zone, undefined, { day: "numeric" })) !==
    new Date(time).getUTCDate()
  );
}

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
export function showDate(value: Date, options: FormatOptions): string {
  if (Number.isNaN(value.getTime())) return printable(value);
  // UTC is the default, but few readers live in it, so it is named.
  const zone = options.timeZone === "UTC" ? " UTC" : "";
  return formatTime(value.getTime(), options, "long", { timeStyle: "short" }) + zone;
}
