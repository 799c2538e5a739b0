import type { Part } from "../mime/tree";
import type { Draft } from "./draft";

/** The versions of the body besides the text and the HTML. */
export function versionsOf({ alternatives, calendar }: Draft): {
  others: Part[];
  calendars: Part[];
} {
  const isCalendar = (part: Part): boolean =>
    part.kind !== "multipart" && part.type === "text/calendar";
  return {
    others: alternatives.filter((part) => !isCalendar(part)),
    calendars: [...alternatives.filter(isCalendar), ...(calendar ? [calendar] : [])],
  };
}
