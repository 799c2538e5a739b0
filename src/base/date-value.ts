import { isDate } from "node:util/types";
import { describeValue } from "./sanitize";

/** A date or time that a caller gave. */
interface DateValue {
  /** Milliseconds since 1970. */
  readonly time: number;
  /** Whether it names no time zone, as "2026-03-01" does. `time` then reads it as UTC. */
  readonly isFloating: boolean;
  /** Whether it is midnight in UTC, which is what `new Date("2026-03-01")` makes of a day. */
  readonly mayBeDay: boolean;
}

/** The members by which dates of dayjs, moment, luxon, Firestore and Temporal are read. */
interface DateLike {
  readonly toDate?: unknown;
  readonly toJSDate?: unknown;
  readonly epochMilliseconds?: unknown;
  readonly calendarId?: unknown;
  toString(): string;
}

const MONTHS =
  "january february march april may june july august september october november december".split(
    " ",
  );
const US_ZONES: Readonly<Record<string, string>> = {
  EDT: "-04",
  EST: "-05",
  CDT: "-05",
  CST: "-06",
  MDT: "-06",
  MST: "-07",
  PDT: "-07",
  PST: "-08",
};

// An optional weekday, then "1st March 2026" or "March 1st, 2026", then an optional "," or "at".
const WITH_MONTH_NAME =
  /^(?:[a-z]{3,9},? )?(?:(?<dayFirst>\d\d?)(?:st|nd|rd|th)? (?<monthSecond>[a-z]{3,9})|(?<monthFirst>[a-z]{3,9}) (?<daySecond>\d\d?)(?:st|nd|rd|th)?),? (?<year>\d{4})\b(?:,| at)?/i;
// A day, then optionally a time, a zone name, an offset, and a remark that is ignored, such as
// "(Central European Time)" or "[Europe/Berlin]".
const ISO =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)(?: ?(Z|UTC?|GMT|[ECMP][SD]T))?(?: ?([+-]\d\d):?(\d\d)?)?(?: \([^()]*\)|\[[^[\]]*\])?)?$/i;

const QUARTER_HOUR_MS = 15 * 60 * 1000;
export const DAY_MS = 86_400_000;

/** Each step rewrites one common spelling toward ISO 8601, and leaves other text as it is. */
const TO_ISO_STEPS = [withIsoDay, withNumericMonth, with24HourClock, withNumericOffset];

/** Throws if the value is no date, or is ambiguous: `01.03.2026` may be in March or in January. */
export function readDateValue(value: unknown): DateValue {
  if (looksLikeSeconds(value))
    throw new Error(
      `${describeValue(value)} looks like seconds since 1970, and a number is milliseconds. Multiply it by 1000, or pass a Date.`,
    );
  const date = typeof value === "string" ? fromText(value) : fromValue(value);
  if (date && !Number.isNaN(new Date(date.time).getTime())) return date;
  const what = isDate(value) ? "Invalid Date" : describeValue(value);
  throw new Error(`${what} is not a date. Pass a valid Date, milliseconds or an ISO 8601 string.`);
}

/**
 * Whether a number is probably a Unix time in seconds. As seconds, 1e9 to 4e9 are the years 2001 to
 * 2096. As milliseconds they are 12 January to 16 February 1970, which could be a real date of
 * birth. Such a date is midnight in some time zone, and so a multiple of 15 minutes: those pass.
 */
function looksLikeSeconds(value: unknown): boolean {
  const count = typeof value === "number" || typeof value === "bigint" ? Number(value) : 0;
  return count >= 1e9 && count < 4e9 && count % QUARTER_HOUR_MS !== 0;
}

/**
 * Whether a number that `readDateValue` took may still be seconds. As milliseconds these are within
 * two months of 1 January 1970, and as seconds they are the years 1811 to 2128.
 */
export function mayBeSeconds(value: unknown): boolean {
  const count = typeof value === "number" || typeof value === "bigint" ? Number(value) : 0;
  return count !== 0 && Math.abs(count) < 5e9;
}

function fromValue(value: unknown): DateValue | undefined {
  if (isDate(value) || typeof value === "number" || typeof value === "bigint")
    return { time: Number(value), isFloating: false, mayBeDay: Number(value) % DAY_MS === 0 };
  if (typeof value !== "object" || value === null) return undefined;
  const like = value as DateLike;
  const convert = like.toDate ?? like.toJSDate;
  const instant: unknown =
    typeof convert === "function" ? convert.call(value) : like.epochMilliseconds;
  if (isDate(instant) || typeof instant === "number") return fromValue(instant);
  // Temporal's PlainDate and PlainDateTime have no instant, but print as ISO 8601.
  return typeof like.calendarId === "string" ? fromText(like.toString()) : undefined;
}

function fromText(given: string): DateValue | undefined {
  if (given.length > 200) return undefined;
  let text = given.trim();
  // Milliseconds as a string, for the years 2001 to 2033.
  if (/^1\d{12}$/.test(text)) return fromValue(Number(text));
  for (const step of TO_ISO_STEPS) text = step(text);
  const [, day, clock = "00:00", zone, hours, minutes = "00"] = ISO.exec(text) ?? [];
  // Date would roll February 30 over into March, so the day of the month is compared.
  if (!day || new Date(day).getUTCDate() !== Number(day.slice(8))) return undefined;
  const offset = hours ?? US_ZONES[zone?.toUpperCase() ?? ""] ?? "+00";
  const time = Date.parse(`${day}T${clock.replace(",", ".")}${offset}:${minutes}`);
  const isFloating = zone === undefined && hours === undefined;
  // "19:00-05:00" is midnight in UTC too, but whoever wrote that meant a time.
  const mayBeDay = !isFloating && time === Date.parse(day);
  return { time, isFloating, mayBeDay };
}

/**
 * `2026/3/1` becomes `2026-03-01`, and iCalendar's `20260301T100000` becomes `2026-03-01T10:00:00`.
 */
function withIsoDay(text: string): string {
  return text
    .replace(/^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/, "$1-$2-$3T$4:$5:$6")
    .replace(
      /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?!\d)/,
      (_, year: string, month: string, day: string) =>
        `${year}-${twoDigits(month)}-${twoDigits(day)}`,
    );
}

/** `Sun, 1 Mar 2026` and `March 1, 2026` become `2026-03-01`. */
function withNumericMonth(text: string): string {
  const match = WITH_MONTH_NAME.exec(text);
  if (!match?.groups) return text;
  const { dayFirst, monthSecond, monthFirst, daySecond, year } = match.groups;
  const monthName = (monthFirst ?? monthSecond ?? "").toLowerCase();
  const month = MONTHS.findIndex((name) => name.startsWith(monthName)) + 1;
  if (month === 0) return text;
  const day = dayFirst ?? daySecond ?? "";
  return `${year}-${twoDigits(month)}-${twoDigits(day)}${text.slice(match[0].length)}`;
}

/** After an ISO day, `9:05` becomes `09:05`, and `9:05 PM` becomes `21:05`. */
function with24HourClock(text: string): string {
  return text.replace(
    /(?<=^\S{10} )(\d\d?)(:\d\d(?::\d\d)?)(?:\s?([ap])m\b)?/i,
    (_, hour: string, rest: string, amOrPm?: string) => {
      if (!amOrPm || Number(hour) > 12) return twoDigits(hour) + rest;
      const afternoon = amOrPm.toLowerCase() === "p" ? 12 : 0;
      return twoDigits((Number(hour) % 12) + afternoon) + rest;
    },
  );
}

/** `GMT+1` becomes `GMT+01`, and Go's `+0100 CET` becomes `+0100`. */
function withNumericOffset(text: string): string {
  return text
    .replace(/(?<=(?:GMT|UTC)[+-])(?=\d$)/i, "0")
    .replace(/(?<= [+-]\d{4}) [A-Z]{2,5}$/, "");
}

function twoDigits(value: string | number): string {
  return String(value).padStart(2, "0");
}
