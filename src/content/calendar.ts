import type { MediaType } from "./media-type";

/** The METHOD of iCalendar text, such as "REQUEST". */
export function methodOf(ics: string): string | undefined {
  const unfolded = ics.replace(/\r?\n[ \t]/g, "");
  return /^METHOD(?:;[^:\r\n]*)?:([a-z-]{1,40})[ \t]*$/im.exec(unfolded)?.[1]?.toUpperCase();
}

/**
 * The type with the method of its calendar, as RFC 6047 §2.4 demands. Without it, Outlook takes an
 * invitation or an answer for a mere file. Any other type is returned as it is.
 */
export function withCalendarMethod(mediaType: MediaType, content: string | Buffer): MediaType {
  if (mediaType.type !== "text/calendar") return mediaType;
  // The METHOD stands near the start, before the events.
  const start = typeof content === "string" ? content : content.toString("latin1", 0, 1_000_000);
  const method = methodOf(start);
  return method ? { ...mediaType, parameters: { ...mediaType.parameters, method } } : mediaType;
}
