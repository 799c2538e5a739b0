/** Fields by their names in lower case. */
export type Fields = ReadonlyMap<string, string>;

const FIELD = /^[ \t]{0,8}([a-z][a-z-]{2,40}) ?:(.*)/is;
const OF_A_RECIPIENT =
  /^(?:(?:final|original|x-actual)-recipient|action|status|diagnostic-code|x-supplementary-info)$/;
const KNOWN = /^(?:x-|remote-mta|last-attempt|will-retry|final-log|reporting-mta|arrival-date)/;
const MAX_VALUE_LENGTH = 4_000;

/**
 * The groups of an RFC 3464 report that are each about one recipient. Empty lines between them are
 * often lost or doubled, so a group ends where one of its fields comes again.
 */
export function groupsIn(text: string): Fields[] {
  const groups = [new Map<string, string>()];
  /** The field that the next line may continue. */
  let open: string | undefined;
  for (const line of text.split("\n")) {
    const [, written = "", value = ""] = FIELD.exec(line) ?? [];
    const name = written.toLowerCase();
    let group = groups.at(-1) as Map<string, string>;
    if (OF_A_RECIPIENT.test(name)) {
      if (group.has(name)) {
        group = new Map();
        groups.push(group);
      }
      group.set(name, value.trim());
      open = name;
    } else if (line.trim() === "" || line.startsWith("--") || KNOWN.test(name)) {
      open = undefined;
    } else if (open === "diagnostic-code" || (open && /^\s/.test(line))) {
      // A reply's further lines are not always indented.
      const before = group.get(open) ?? "";
      if (before.length < MAX_VALUE_LENGTH) group.set(open, `${before} ${line.trim()}`.trim());
    }
  }
  return groups.filter((group) => group.has("final-recipient") || group.has("original-recipient"));
}

/** The server's reply. Exchange gives it as `X-Supplementary-Info: <host #5.1.1 smtp;550 …>`. */
export function repliesIn(group: Fields | undefined): string[] {
  return [
    group?.get("diagnostic-code")?.replace(/^[\w-]{1,20} ?; ?/, ""),
    group?.get("x-supplementary-info")?.replace(/^<(.*)>$/, "$1"),
  ].flatMap((reply) => reply?.trim() || []);
}

/** Each value of a field that is about the whole report. */
export function valuesOf(text: string, name: string): string[] {
  return [...text.matchAll(new RegExp(`^${name} ?:(.*)`, "gim"))].map(([, value = ""]) =>
    value.trim(),
  );
}

/** Undoes the `+2B` of RFC 3461 §4. */
export function fromXtext(text: string): string {
  return text.replace(/\+([2-7][\dA-F])/g, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
}

/** Takes off the address type, and undoes the `\x{E9}` of RFC 6533 §3. */
export function recipientIn(value = ""): string {
  return value
    .replace(/^[\w-]{1,20} ?;/, "")
    .replace(/\\x\{((?:10|[\da-f])?[\da-f]{2,4})\}/gi, (_, hex: string) =>
      String.fromCodePoint(parseInt(hex, 16)),
    );
}
