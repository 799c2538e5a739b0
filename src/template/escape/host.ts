import { describeValue } from "../../base/sanitize";

/** A stretch of a URL, which the template wrote or a value brought. */
export interface UrlSegment {
  readonly text: string;
  readonly isValue: boolean;
}

const IN_AUTHORITY = /^\s*(?:[a-z][a-z\d+.-]*:)?\/\/([^/?#]*)$/i;
const PAST_AUTHORITY = /\/\/[^/?#\s]*[/?#\s]|[?#]/;
// DNS names have at most 253 characters, and a scheme, login and port are short too.
const MAX_AUTHORITY_LENGTH = 2_000;
const MAX_SEGMENTS = 50;

/**
 * Throws if a value takes a link away from the host that the rest of the URL names. A value may be
 * the host, or fill in a part that is left open, as in `https://{{tenant}}.example.com`.
 */
export function assertSameHost(segments: readonly UrlSegment[]): void {
  let before = "";
  for (const [index, { text, isValue }] of segments.entries()) {
    if (text === "") continue;
    if (
      isValue &&
      moves(text, before, outline(segments.slice(index + 1, index + MAX_SEGMENTS)))
    ) {
      throw new Error(
        `the value ${describeValue(text)} would take the link to another host. After a host a value must begin with "/", and within one it cannot hold "/", "?" or "#".`,
      );
    }
    before += text.slice(0, MAX_AUTHORITY_LENGTH);
    if (PAST_AUTHORITY.test(before) || before.length > MAX_AUTHORITY_LENGTH) return;
  }
}

/** What the template wrote, with "*" for each value. */
function outline(segments: readonly UrlSegment[]): string {
  return segments.map(({ text, isValue }) => (isValue ? "*" : text.slice(0, 300))).join("");
}

function moves(value: string, before: string, after: string): boolean {
  const host = IN_AUTHORITY.exec(before)?.[1];
  if (host === undefined) return !before.includes("/") && bringsOwnHost(value, after);
  const ownPart = upToPath(value);
  const rest = upToPath(after);
  const isComplete = /^localhost$|[.:\]]/.test(host) && !/[-.@]$/.test(host);
  // What follows is the rest of the host, unless it may be a file's ending, as in `{{path}}.png`.
  const hasPath = after[rest.length] === "/";
  const goesOn = isComplete ? hasPath && !rest.includes("*") : hasPath || !/^\.\w+$/.test(rest);
  if ((goesOn && rest.includes(".")) || ((host.endsWith(":") || !isComplete) && rest.includes("@")))
    return ownPart !== value;
  if (host === "" || ownPart === "") return false;
  if (host.endsWith(":")) return !/^\d+$/.test(ownPart);
  return isComplete ? !/^:\d+$/.test(ownPart) : ownPart.includes("@");
}

/** For a value at the start, before a host that the template goes on to write. */
function bringsOwnHost(value: string, after: string): boolean {
  if (/^(?:[a-z]*:\/\/|\/\/[\w-]+\.[a-z])/i.test(after)) return !/^[a-z\d+.-]*:?$/i.test(value);
  return (
    /^(?:\.[\w-]+){2,}\//.test(after) && PAST_AUTHORITY.test(value.slice(0, MAX_AUTHORITY_LENGTH))
  );
}

function upToPath(text: string): string {
  const end = text.search(/[/?#]/);
  return end < 0 ? text : text.slice(0, end);
}
