import { describeValue } from "../../base/sanitize";

/** A part of a URL: either text of the template, or one value. */
export interface UrlSegment {
  readonly text: string;
  readonly isValue: boolean;
}

// The authority is what stands between "//" and the path: `login@host:port`.
const ENDS_IN_AUTHORITY = /^\s*(?:[a-z][a-z\d+.-]*:)?\/\/([^/?#]*)$/i;
const PAST_AUTHORITY = /\/\/[^/?#\s]*[/?#\s]|[?#]/;
// DNS names have at most 253 characters, and a scheme, login and port are short too.
const MAX_AUTHORITY_LENGTH = 2_000;
// How far to look ahead of a value.
const MAX_SEGMENTS = 50;
const MAX_SEGMENT_LENGTH = 300;

/**
 * Throws if a value takes a link away from the host that the rest of the URL names. A value may be
 * the host, or fill in a part that is left open, as in `https://{{tenant}}.example.com`.
 */
export function assertSameHost(segments: readonly UrlSegment[]): void {
  let before = "";
  for (const [index, { text, isValue }] of segments.entries()) {
    if (text === "") continue;
    if (isValue && changesHost(text, before, outlineAfter(segments, index))) {
      throw new Error(
        `the value ${describeValue(text)} would take the link to another host. After a host a value must begin with "/", and within one it cannot hold "/", "?" or "#".`,
      );
    }
    before += text.slice(0, MAX_AUTHORITY_LENGTH);
    if (PAST_AUTHORITY.test(before) || before.length > MAX_AUTHORITY_LENGTH) return;
  }
}

/** The URL after a segment, with "*" for each value. */
function outlineAfter(segments: readonly UrlSegment[], index: number): string {
  return segments
    .slice(index + 1, index + MAX_SEGMENTS)
    .map(({ text, isValue }) => (isValue ? "*" : text.slice(0, MAX_SEGMENT_LENGTH)))
    .join("");
}

/** `before` is the URL up to the value, and `after` is the outline of the rest. */
function changesHost(value: string, before: string, after: string): boolean {
  const authority = ENDS_IN_AUTHORITY.exec(before)?.[1];
  if (authority === undefined) {
    const isInRelativePath = before.includes("/");
    return !isInRelativePath && replacesLaterHost(value, after);
  }
  const added = upToPath(value);
  // In `https://{{v}}.example.com/`, "example.org/" would push the template's host into the path.
  if (authorityContinues(authority, after)) return added !== value;
  // In `https://{{v}}/`, the template leaves the whole host to the value.
  if (authority === "") return false;
  // A value such as "/orders" begins the path, and leaves the host alone.
  if (added === "") return false;
  // In `https://example.com:{{v}}`, "1@example.org" would turn the host into a login.
  if (authority.endsWith(":")) return !/^\d+$/.test(added);
  // In `https://example.com{{v}}`, only a port may follow. ".example.org" would be another host.
  if (isCompleteHost(authority)) return !/^:\d+$/.test(added);
  // In `https://www.{{v}}`, the value ends the name, but "a@example.org" would replace it.
  return added.includes("@");
}

/** True of "example.com", "localhost" and "[::1]". False of "", "shop", "www." and "eu.shop-". */
function isCompleteHost(authority: string): boolean {
  return /^localhost$|[.:\]]/.test(authority) && !/[-.@]$/.test(authority);
}

/** Whether the template writes more of the authority after the value. */
function authorityContinues(authority: string, after: string): boolean {
  const rest = upToPath(after);
  const isComplete = isCompleteHost(authority);
  // The value is a login or a password, as in `https://user:{{v}}@example.com`.
  if (rest.includes("@") && (authority.endsWith(":") || !isComplete)) return true;
  if (!rest.includes(".")) return false;

  // A dot follows. It may be in the host, or in the name of a file whose path the value begins.
  const pathFollows = after[rest.length] === "/";
  // `https://api.eu{{v}}.example.com/` continues the host. `https://example.com{{v}}.min.js` does
  // not, and nor does `https://example.com{{v}}.{{other}}/`, where the data would choose the host.
  if (isComplete) return pathFollows && !rest.includes("*");
  // `https://{{v}}.example.com` continues the host, and `https://{{v}}.png` does not.
  const isFileExtension = !pathFollows && /^\.\w+$/.test(rest);
  return !isFileExtension;
}

/**
 * For a value that has no "//" before it: whether it displaces a host that the template writes
 * later.
 */
function replacesLaterHost(value: string, after: string): boolean {
  // In `{{v}}://example.com` and `{{v}}//example.com`, the value may only be a scheme.
  const isSchemePosition = /^(?:[a-z]*:\/\/|\/\/[\w-]+\.[a-z])/i.test(after);
  if (isSchemePosition) return !/^[a-z\d+.-]*:?$/i.test(value);
  // In `{{v}}.example.com/`, the value may be "https://shop", but not "https://example.org/".
  const domainFollows = /^(?:\.[\w-]+){2,}\//.test(after);
  return domainFollows && PAST_AUTHORITY.test(value.slice(0, MAX_AUTHORITY_LENGTH));
}

function upToPath(text: string): string {
  const end = text.search(/[/?#]/);
  return end < 0 ? text : text.slice(0, end);
}
