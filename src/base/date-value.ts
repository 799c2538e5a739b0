import { isDate } from "node:util/types";
import { describeValue } from "./sanitize";

/** A time in milliseconds since 1970. A floating one is a reading of the calendar, held as if in UTC. */
export interface DateValue {
  readonly time: number;
  readonly isFloating: boolean;
}

/** What dayjs, moment, luxon, Firestore and Temporal give. */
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

const WITH_MONTH_NAME =
  /^(?:[a-z]{3,9},? )?(?:(\d\d?)(?:st|nd|rd|th)? ([a-z]{3,9})|([a-z]{3,9}) (\d\d?)(?:st|nd|rd|th)?),? (\d{4})\b(?:,| at)?/i;
const ISO =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)(?: ?(Z|UTC?|GMT|[ECMP][SD]T))?(?: ?([+-]\d\d):?(\d\d)?)?(?: \([^()]*\)|\[[^[\]]*\])?)?$/i;

/** Throws unless the value has one plain meaning. `01.03.2026` has two. */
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

/** As seconds these are the years 2001 to 2096; as milliseconds, some weeks of 1970. A birthday then is on a quarter of an hour. */
function looksLikeSeconds(value: unknown): boolean {
  const count = typeof value === "number" || typeof value === "bigint" ? Number(value) : 0;
  return count >= 1e9 && count < 4e9 && count % 900_000 !== 0;
}

function fromValue(value: unknown): DateValue | undefined {
  if (isDate(value) || typeof value === "number" || typeof value === "bigint")
    return { time: Number(value), isFloating: false };
  if (typeof value !== "object" || value === null) return undefined;
  const like = value as DateLike;
  const convert = like.toDate ?? like.toJSDate;
  const instant: unknown =
    typeof convert === "function" ? convert.call(value) : like.epochMilliseconds;
  if (isDate(instant) || typeof instant === "number") return fromValue(instant);
  return typeof like.calendarId === "string" ? fromText(like.toString()) : undefined;
}

function fromText(given: string): DateValue | undefined {
  if (given.length > 200) return undefined;
  const text = given.trim();
  if (/^1\d{12}$/.test(text)) return fromValue(Number(text));
  const spelled = [withIsoDay, withNumericMonth, with24HourClock, withNumericOffset].reduce(
    (so, step) => step(so),
    text,
  );
  const [, day, clock = "00:00", name, hours, minutes = "00"] = ISO.exec(spelled) ?? [];
  // Date takes February 30 for a day in March.
  if (!day || new Date(day).getUTCDate() !== Number(day.slice(8))) return undefined;
  const offset = hours ?? US_ZONES[name?.toUpperCase() ?? ""] ?? "+00";
  return {
    time: Date.parse(`${day}T${clock.replace(",", ".")}${offset}:${minutes}`),
    isFloating: name === undefined && hours === undefined,
  };
}

/** `2026/3/1`, and the `20260301T100000Z` of calendars. */
function withIsoDay(text: string): string {
  return text
    .replace(/^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/, "$1-$2-$3T$4:$5:$6")
    .replace(/^(\d{4})[-/](\d\d?)[-/](\d\d?)(?!\d)/, (_, year: string, ...rest: [string, string]) =>
      [year, rest[0].padStart(2, "0"), rest[1].padStart(2, "0")].join("-"),
    );
}

/** `GMT+1` has one digit, and Go puts the zone's name after the offset, which says it all. */
function withNumericOffset(text: string): string {
  return text
    .replace(/(?<=(?:GMT|UTC)[+-])(?=\d$)/i, "0")
    .replace(/(?<= [+-]\d{4}) [A-Z]{2,5}$/, "");
}

/** `Sun, 1 Mar 2026` and `March 1, 2026` cannot be misread. */
function withNumericMonth(text: string): string {
  const [written, dayBefore, monthAfter, monthName = monthAfter, day = dayBefore, year] =
    WITH_MONTH_NAME.exec(text) ?? [];
  const month = MONTHS.findIndex((name) => name.startsWith(monthName?.toLowerCase() ?? "?")) + 1;
  if (!written || month === 0) return text;
  return `${year}-${String(month).padStart(2, "0")}-${day?.padStart(2, "0")}${text.slice(written.length)}`;
}

/** `9:05` and `9:05 PM` as two digits of a 24-hour clock. */
function with24HourClock(text: string): string {
  return text.replace(
    /(?<=^\S{10} )(\d\d?)(:\d\d(?::\d\d)?)(?:\s?([ap])m\b)?/i,
    (_, hour: string, rest: string, half?: string) => {
      const hours =
        half && Number(hour) <= 12 ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : hour;
      return String(hours).padStart(2, "0") + rest;
    },
  );
}
