import addressparser from "nodemailer/lib/addressparser";
import { splitAddressList } from "../../address/list-syntax";
import { decodeWords } from "../../encoding/decode-words";
import type { MailHeaders } from "./headers";

/** A mailbox as the sender wrote it. The address may be malformed, or "" in a bounce's From. */
export interface ParsedAddress {
  readonly name: string;
  readonly address: string;
}

const MAX_ADDRESS_LENGTH = 10_000;

/** @internal Groups are flattened. A name is decoded after the split, since it may hide a comma. */
export function mailboxesIn(headers: MailHeaders, name: string): ParsedAddress[] {
  return headers.raw(name).flatMap((value) => {
    const exact = splitAddressList(value);
    // The lenient parser also knows the old form with the name in a comment.
    const hasComment = value.includes("(");
    const isExact = exact?.every(
      (entry) =>
        entry.address.length < MAX_ADDRESS_LENGTH &&
        /^(?:"(?:[^"\\]|\\.)*"|[^\s<>@"]+)@[^\s<>@]+$/.test(entry.address) &&
        (entry.name !== "" || !hasComment),
    );
    const list = exact && isExact ? exact : addressparser(value, { flatten: true });
    return list.flatMap(({ name: written, address }) => {
      if (address !== "") return { name: decodeWords(written), address };
      // Addresses with no comma between them come out as a name. Other readers take the first.
      const first = written.split(/\s+/).find((word) => /^[^@]+@[^@]+$/.test(word));
      return first ? { name: "", address: first } : [];
    });
  });
}

/**
 * @internal The From mailbox. In a bounce it may be a name alone, such as `Mail Delivery <>` or
 * `MAILER-DAEMON`.
 */
export function authorIn(headers: MailHeaders): ParsedAddress | undefined {
  const [mailbox] = mailboxesIn(headers, "from");
  const text = headers
    .get("from")
    ?.replace(/<\s*>|"/g, "")
    .trim();
  if (mailbox || !text) return mailbox;
  // Some programs encode the whole field, with its address.
  const [, name, address] = /^([^<>]*)<([^\s<>@]+@[^\s<>@]+)>$/.exec(text) ?? [];
  return address ? { name: (name ?? "").trim(), address } : { name: text, address: "" };
}

/** @internal The ids in a field, with their angle brackets. */
export function idsIn(headers: MailHeaders, name: string): string[] {
  // Some mailers encode a long field. An "=?" inside the brackets of an id is left alone.
  const value = headers
    .raw(name)
    .map((raw) => (/(?:^|[\s>])=\?/.test(raw) ? decodeWords(raw) : raw))
    .join(" ");
  const ids = value.match(/<[^<>]+>/g) ?? bareIdsIn(value).map((id) => `<${id}>`);
  return ids.map((id) => id.replace(/\s+/g, ""));
}

/** Ids with no brackets. One word is an id. Several are ids only if each has an "@". */
function bareIdsIn(value: string): string[] {
  const words = value.split("(", 1)[0]?.trim().split(/,?\s+/) ?? [];
  const areIds =
    words.length === 1
      ? /^[^<>)]+$/.test(words[0] ?? "")
      : words.every((word) => /^[^<>@]+@[^<>@]+$/.test(word));
  return areIds ? words : [];
}

const ZONES: Readonly<Record<string, string>> = {
  BST: "+0100",
  CET: "+0100",
  CEST: "+0200",
  MET: "+0100",
  MEST: "+0200",
  EET: "+0200",
  EEST: "+0300",
  JST: "+0900",
};

// `new Date` would roll these over into the next month.
const NO_SUCH_DAY = /(?<![\d:])(?:3[01] feb|31 (?:apr|jun|sep|nov))/i;

/**
 * @internal The Date header, or undefined if it is not a date. With no known zone it is in UTC (RFC
 * 5322 §4.3), never in the machine's zone.
 */
export function dateIn(headers: MailHeaders): Date | undefined {
  const text = (headers.raw("date")[0] ?? "")
    .slice(0, 200)
    .replace(/\([^()]*\)/g, " ")
    .replace(/\s{0,9}:\s{0,9}/g, ":")
    .trim()
    // Drop a zone name after an offset, as in "+0800 CST". The name may mean several zones.
    .replace(/(?<=:\d\d ?(?:[a-z]{2,3} ?)?[+-]\d\d:?\d\d) ?[a-z][\w/]{0,40}$/i, "")
    // Offsets such as 0200, -500 and +01.
    .replace(/(?<=:\d\d )(?=0\d[03]0$)/, "+")
    .replace(/(?<=\s[+-])\d{1,3}$/, (digits) =>
      digits.length === 3 ? `0${digits}` : `${digits.padStart(2, "0")}00`,
    );
  // In "03/04/2026" the order of day and month would be a guess. So a date needs the name of a
  // month, or the year first, or the American form with AM or PM.
  const isPlain =
    /jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|\b\d{4}[-/.]\d\d?[-/.]\d|\/\d{4} \S{4,8} [ap]m/i.test(
      text,
    );
  if (!isPlain || !/\d:\d/.test(text)) return undefined;
  const hasZone = /[\dM]\s*[+-]\d\d:?\d\d\b|\b(?:GMT|UTC?|[ECMP][SD]T)\b|\dZ$/i.test(
    text.slice(text.indexOf(":")),
  );
  const [, time = "", zone = ""] = /^(.*?)(?: (?![AP]M$)([a-z]{1,5}))?$/is.exec(text) ?? [];
  const inUtc = /^\d{4}-.*T/.test(time)
    ? `${time}Z`
    : `${time} ${ZONES[zone.toUpperCase()] ?? "+0000"}`;
  const date = new Date(hasZone ? text : inUtc);
  return Number.isNaN(date.getTime()) || NO_SUCH_DAY.test(text) ? undefined : date;
}
