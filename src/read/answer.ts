import { Message } from "../message/message";
import { isAsyncIterable, sourceOf } from "../content/source";
import { LoadContext } from "../content/spool";
import { firstBytes } from "../mime/transfer";
import { checkCallOptions } from "../base/options";
import { idsIn, type ParsedAddress } from "./headers/fields";
import type { MailSource } from "./limits";
import { parseMail, type ParsedMail } from "./parse-mail";

// A long thread keeps its first id and its latest ones, as mail clients do. `references` then
// limits their bytes.
const MAX_REFERENCES = 50;
const HEAD_BYTES = 256 * 1024;
const prefixPattern = (words: string): RegExp =>
  new RegExp(
    `\\s*(?:(\\[[^\\[\\]]{1,80}\\])|(?:${words})(?:\\[\\d+\\]|\\(\\d+\\)|\\^\\d+)? ?[:：])`,
    "giy",
  );
const REPLY_PREFIX = prefixPattern(
  "re|aw|antw|sv|vs|odp|res|rif|ynt|atb|vá|απ|σχετ|отв|ответ|回复|回覆|答复|返信|답장|회신|השב|رد",
);
const FORWARD_PREFIX = prefixPattern("fwd?|wg|tr|rv|enc|doorst|vb|转发|轉寄|転送|전달");

/**
 * A message that answers a mail: to its Reply-To or From, with one "Re:" and the thread's ids. With
 * `all`, the other recipients are in Cc, except the address that the reply is from. It has no body
 * yet.
 */
export function reply(parsed: ParsedMail, options: { readonly all?: boolean } = {}): Message {
  checkCallOptions(options, ["all"]);
  const seen = new Set([""]);
  function unseen(list: readonly (ParsedAddress | undefined)[]): ParsedAddress[] {
    return list.flatMap((entry) => {
      if (!entry || seen.has(entry.address.toLowerCase())) return [];
      seen.add(entry.address.toLowerCase());
      return sendable(entry);
    });
  }
  const replyTo = unseen(parsed.replyTo);
  const message = new Message()
    .to(replyTo.length > 0 ? replyTo : unseen([parsed.from]))
    .subject(`Re: ${withoutPrefixes(REPLY_PREFIX, parsed.subject)}`);

  // RFC 5322 §3.6.4. An id that cannot be written in a header is left out.
  const isUsable = (id: string | undefined): id is string => /^<[!-~]{1,995}>$/.test(id ?? "");
  const references = idsIn(parsed.headers, "references");
  const thread = [
    ...(references.length > 0 ? references : idsIn(parsed.headers, "in-reply-to").slice(0, 1)),
    parsed.messageId,
  ].filter(isUsable);
  message.references(
    thread.length > MAX_REFERENCES
      ? [...thread.slice(0, 1), ...thread.slice(1 - MAX_REFERENCES)]
      : thread,
  );
  if (isUsable(parsed.messageId)) message.inReplyTo(parsed.messageId);
  if (!options.all) return message;

  return message.ccExceptAuthor(unseen([...parsed.to, ...parsed.cc]));
}

/**
 * A message with the original attached, and one "Fwd:" before its subject. It has no
 * recipient yet.
 */
export function forward(raw: MailSource): Message {
  const message = new Message().attach({
    content: raw,
    filename: "forwarded.eml",
    contentType: "message/rfc822",
  });
  if (message.hasErrors()) return message;
  // A stream can be read only once, so `sourceOf` returns the source that the attachment uses too.
  const source = sourceOf(isAsyncIterable(raw) ? raw : raw.slice(0, HEAD_BYTES));
  return message.subject(async () => {
    const { data } = await source.load(new LoadContext());
    const start = (await firstBytes(data)).subarray(0, HEAD_BYTES);
    const { subject } = await parseMail(start, { maxDepth: Infinity, maxParts: Infinity });
    return `Fwd: ${withoutPrefixes(FORWARD_PREFIX, subject)}`;
  });
}

/**
 * Removes the prefixes at the start of a subject. The tags of a mailing list among them stay, once
 * each: "Re: [dev] Re: [dev] Tea" becomes "[dev] Tea".
 */
function withoutPrefixes(prefixes: RegExp, subject: string): string {
  const found = [...subject.matchAll(prefixes)];
  const taken = found.slice(0, found.findLastIndex(([, tag]) => tag === undefined) + 1);
  const rest = subject.slice(taken.reduce((sum, [text]) => sum + text.length, 0)).trimStart();
  const tags = new Set(taken.flatMap(([, tag]) => (tag && !rest.startsWith(tag) ? tag : [])));
  return [...tags, rest].join(" ");
}

/**
 * Quotes a local part such as `sam..roe.`, which some mobile carriers give out. Such dots are valid
 * only in quotes.
 */
function sendable({ name, address }: ParsedAddress): ParsedAddress {
  const [, local = "", domain] = /^([^\s"\\@<>]+)(@[^@]+)$/.exec(address) ?? [];
  return /^\.|\.\.|\.$/.test(local) ? { name, address: `"${local}"${domain}` } : { name, address };
}
