// Keeps a link at the host that its template names. A value may fill the place that it stands in. It
// may not end the host early, and what the template or another value gave of the host must stay.
import { domainToUnicode } from "node:url";
import { describeValue } from "../../base/sanitize";
import { typeByName } from "../../content/media-type";

/** A part of a finished URL: either text of the template, or one value. */
export interface UrlSegment {
  readonly text: string;
  readonly isValue: boolean;
}

/** One value that stands before the URL's path, with what is around it. */
interface Place {
  /** The URL up to the value. */
  readonly before: string;
  readonly value: string;
  /** The URL after the value. */
  readonly after: string;
  /** The start of `after`, up to the first "/", "?" or "#". It may be the rest of the host. */
  readonly rest: string;
  /** As `rest`, but only the template's own text, with an "x" for each value. */
  readonly writtenRest: string;
  readonly previous: UrlSegment | undefined;
}

/** `moves` is certainly wrong. `decides` and `invalid` may be what the template's author meant. */
type Effect = "fills" | "moves" | "decides" | "invalid";

const WARNINGS = {
  decides: (value: string) =>
    `the value ${value} decides the domain of the link, so whoever can set it chooses where the link leads. Write the dots of the host, and the "/" after it, in the template, as in "example.{{tld}}/".`,
  invalid: (value: string) => `with the value ${value} the link has no valid host.`,
};

// Each value takes a few parses of the whole URL.
const MAX_VALUES_IN_HOST = 30;
// A name in DNS has at most 253 characters. The parser takes quadratic time for one in Unicode.
const MAX_HOST_LENGTH = 2_500;

/** Throws if a value takes the link to another host. Gives a warning's text if one only may have. */
export function checkHost(segments: readonly UrlSegment[]): string | undefined {
  const filled = segments.filter(({ text }) => text !== "");
  const url = filled.map(({ text }) => text).join("");
  let warning: string | undefined;
  let end = 0;
  let count = 0;
  for (const [index, { text: value, isValue }] of filled.entries()) {
    const start = end;
    end += value.length;
    if (!isValue) continue;
    const before = url.slice(0, start);
    if (isPastHost(before)) break;
    count++;
    if (count > MAX_VALUES_IN_HOST)
      throw new Error(`the host of the link is made of more than ${MAX_VALUES_IN_HOST} values.`);
    const after = url.slice(end);
    const following = filled.slice(index + 1, index + 1 + 2 * MAX_VALUES_IN_HOST);
    const writtenRest = upToPath(following.map((one) => (one.isValue ? "x" : one.text)).join(""));
    const previous = filled[index - 1];
    const effect = effectOf({ before, value, after, rest: upToPath(after), writtenRest, previous });
    if (effect === "moves") {
      throw new Error(
        `the value ${describeValue(value)} would take the link to another host. After a host a value must begin with "/", and within one it can hold only a part of a name.`,
      );
    }
    if (effect !== "fills") warning ??= WARNINGS[effect](describeValue(value));
  }
  return warning;
}

function effectOf(place: Place): Effect {
  const { before, value, after } = place;
  const hasScheme = before.includes("//");
  if (!hasScheme && /^:?\/\//.test(after)) return effectAsScheme(place);
  if (!isPastHost(before + value)) return hasScheme ? effectInHost(place, place.rest) : "fills";
  const onRest = effectOnRest(place);
  const addsToHost = hasScheme && upToPath(value) !== "";
  return onRest === "fills" && addsToHost ? effectInHost(place, "") : onRest;
}

/** In `{{scheme}}://example.com`, the host must be the one that "https" gives. */
function effectAsScheme({ before, value, after }: Place): Effect {
  const written = hostOf(after.replace(/^:?/, "https:")) ?? "";
  // `{{base}}//logo.png` has only a slash too many.
  const isFile = isFileName(written) && !after.includes("/", 2);
  const isHost = after.startsWith(":") || (endsInDomain(written) && !isFile);
  return isHost && written !== (hostOf(before + value + after) ?? "") ? "moves" : "fills";
}

/**
 * For a value that ends the host: whether the text after it was meant as more of the host. It was in
 * `https://{{tenant}}.example.com`, where "other.test/" pushes the domain into the path.
 */
function effectOnRest(place: Place): Effect {
  const { before, value, rest, writtenRest } = place;
  if (!/[.@]/.test(rest + writtenRest)) return "fills";
  const isFile = !hasPathAfter(place) && isFileName(rest);
  const joinsOn = /^[.-]/.test(rest);

  // A value in the host's place has no reason to end it, unless it is host and path at once, as in
  // `https://{{image}}.png` and `https://{{folder}}{{token}}`.
  if (before.includes("//") && !beginsPath(place)) {
    const hasOneDot = rest.indexOf(".") === rest.lastIndexOf(".");
    if (isFile && hasOneDot && writtenRest.lastIndexOf(".") <= 0) return "fills";
    if (endsInDomain(writtenRest) || writtenRest.includes("@")) return "moves";
    if (!endsInDomain(rest)) return "fills";
    return joinsOn || (COMMON_ENDING.test(rest) && !rest.includes("@")) ? "moves" : "decides";
  }

  // A whole URL or a path is most likely what it seems, as in `{{base}}{{email}}` and
  // `{{url}}.tar.gz`. What follows counts as the host only if it begins with "." or "-", or if the
  // template wrote it.
  const domain = joinsOn ? rest : writtenRest.replace(/&.*/s, "");
  if (isFile || !endsInDomain(domain)) return "fills";
  if (joinsOn)
    return COMMON_ENDING.test(domain) || domain.split(".", 3).length > 2 ? "moves" : "decides";
  if (!COMMON_ENDING.test(domain) || domain.includes("@")) return "fills";
  return value.includes("//") ? "decides" : "moves";
}

/** Whether the value begins with "/", "?" or "#", after something that can be a whole host. */
function beginsPath(place: Place): boolean {
  const { before, value } = place;
  const followsHost =
    followsUrl(place) || /:\d+$/.test(before) || isDomainOrIp(hostOf(before) ?? "");
  return upToPath(value) === "" && followsHost;
}

/** Compares the host with the one that a harmless value gives. `following` is what may follow in it. */
function effectInHost(place: Place, following: string): Effect {
  const { before, value } = place;
  // In `{{base}}{{path}}.pdf` and `https://example.com{{path}}.min.js`, the name of a file follows.
  const isExtension = /^\.\w{3,}$/.test(following) || COMMON_ENDING.test(before);
  const rest = isExtension && !hasPathAfter(place) && isFileName(following) ? "" : following;
  const actual = hostOf(before + value + rest);
  // Two harmless values show the value's place: it is where their hosts differ. In a port or an IP
  // address, only a digit is harmless.
  const harmless = (letter: string, digit: string): string | undefined =>
    hostOf(before + letter + rest) ?? hostOf(before + digit + rest) ?? hostOf(before);
  const first = harmless("y", "1");
  const second = harmless("z", "2");
  // The text before the value is no valid host. After an "@" the value would give a host of its own.
  if (first === undefined) return value.includes("@") ? "moves" : "fills";
  // The value stands in the port or in the login, so the host must be the same with it.
  if (first === second) return actual === first ? "fills" : "moves";
  let at = 0;
  while (first[at] === second?.[at]) at++;
  const start = first.slice(0, at);
  const end = first.slice(at + 1);
  // In `https://example.com{{path}}.{{ending}}`, the data alone would supply the domain.
  const wasWhole = COMMON_ENDING.test(start) || followsUrl(place);
  const keepsDomain = endsInDomain(wasWhole ? place.writtenRest : end) && end !== "";
  if (actual === undefined) return keepsDomain || isWholeHost(start, place) ? "moves" : "invalid";
  if (!actual.startsWith(start) || !actual.endsWith(end)) return "moves";
  const added = actual.slice(start.length, actual.length - end.length);
  // `https://{{host}}` and `https://www.{{domain}}` leave the domain to the value in plain sight.
  if (keepsDomain || added === "" || /(?:^|[.-])$/.test(start)) return "fills";
  if (isWholeHost(start, place) && !PUBLIC_SUFFIX.test(added)) return "moves";
  // So does `https://{{tenant}}{{suffix}}`, as long as the values before it are a single label.
  const followsLabel = place.previous?.isValue && !followsUrl(place) && !start.includes(".");
  return followsLabel ? "fills" : "decides";
}

/**
 * Whether a host is certainly complete, so that a value after it stands for the path. If the template
 * writes a path of its own, as in `https://eu.app{{suffix}}/login`, the value may be more of the host.
 */
function isWholeHost(host: string, place: Place): boolean {
  if (!isDomainOrIp(host)) return false;
  if (!hasPathAfter(place)) return true;
  return place.previous?.isValue ? followsUrl(place) : COMMON_ENDING.test(host);
}

/** The endings that nobody writes in the middle of a host's name. An IP address ends in a number. */
const COMMON_ENDING = /(?:\.(?:com|org|net|edu|gov|test|\d{1,3})|\blocalhost)$/i;
/** Such as ".de" or ".co.uk". With it, `www.example{{tld}}` is still a domain named "example". */
const PUBLIC_SUFFIX = /^(?:\.[a-z]{2,20}|\.(?:ac|co|com|edu|gov|ne|net|or|org)\.[a-z]{2})$/;

/** The host as a browser reads it, with no punycode. Undefined if the URL is not valid. */
function hostOf(text: string): string | undefined {
  const url = text.trimStart().startsWith("//") ? `https:${text.trimStart()}` : text;
  const origin = /^[^/?#]*\/*[^/?#]*/.exec(url)?.[0] ?? "";
  if (origin.length > MAX_HOST_LENGTH || !URL.canParse(origin)) return undefined;
  const host = new URL(origin).hostname.toLowerCase();
  return host.includes("xn--") ? domainToUnicode(host) : host;
}

/** Whether the start of a URL has left the host behind, or has none, as "mailto:" has. */
function isPastHost(start: string): boolean {
  const afterScheme = start.replace(/^[^/?#]*\/{2,}/, "");
  return afterScheme === start ? /[/?#:]/.test(start) : /[/?#]/.test(afterScheme);
}

function endsInDomain(text: string): boolean {
  return /(?:\.[^\d.][^.]+|\blocalhost)\.?$/i.test(text.slice(-200).replace(/:\d*$/, ""));
}

function isDomainOrIp(host: string): boolean {
  return endsInDomain(host) || COMMON_ENDING.test(host);
}

function isFileName(text: string): boolean {
  return endsInDomain(text) && !COMMON_ENDING.test(text) && typeByName(`x${text}`) !== undefined;
}

/** Whether the value comes right after another value that is a URL, as in `{{base}}{{path}}`. */
function followsUrl({ previous }: Place): boolean {
  return previous?.isValue === true && previous.text.includes("//");
}

function hasPathAfter({ after, rest }: Place): boolean {
  return after[rest.length] === "/";
}

function upToPath(text: string): string {
  const end = text.search(/[/?#]/);
  return end < 0 ? text : text.slice(0, end);
}
