import { Message } from "../message/message";
import { isAsyncIterable, sourceOf } from "../content/source";
import { LoadContext } from "../content/spool";
import { firstBytes } from "../mime/transfer";
import { checkCallOptions } from "../base/options";
import { idsIn, type ParsedAddress } from "./headers/fields";
import type { MailSource } from "./limits";
import { parseMail, type ParsedMail } from "./parse-mail";

// A long thread keeps its first id and its latest ones, as mail clients do.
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
 * `all`, the other recipients are in Cc, but for the address that the reply is from. It has no body yet.
 */
export function reply(parsed: ParsedMail, options: { readonly all?: boolean } = {}): Message {
  checkCallOptions(options, ["all"]);
  const seen = new Set([""]);
  const unseen = (list: readonly (ParsedAddress | undefined)[]): ParsedAddress[] =>
    list
      .filter(
        (entry): entry is ParsedAddress =>
          entry !== undefined &&
          !seen.has(entry.address.toLowerCase()) &&
          Boolean(seen.add(entry.address.toLowerCase())),
      )
      .map(sendable);
  const asked = unseen(parsed.replyTo);
  const message = new Message()
    .to(asked.length > 0 ? asked : unseen([parsed.from]))
    .subject(`Re: ${withoutPrefixes(REPLY_PREFIX, parsed.subject)}`);

  // RFC 5322 §3.6.4. An id that no header can hold is left out: it could thread nothing.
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

/** A message with the original attached unchanged, and one "Fwd:" before its subject. It has no recipient yet. */
export function forward(raw: MailSource): Message {
  const message = new Message().attach({
    content: raw,
    filename: "forwarded.eml",
    contentType: "message/rfc822",
  });
  if (message.hasErrors()) return message;
  // For a stream, this is the attachment's own source.
  const source = sourceOf(isAsyncIterable(raw) ? raw : raw.slice(0, HEAD_BYTES));
  return message.subject(async () => {
    const { data } = await source.load(new LoadContext());
    const start = (await firstBytes(data)).subarray(0, HEAD_BYTES);
    const { subject } = await parseMail(start, { maxDepth: Infinity, maxParts: Infinity });
    return `Fwd: ${withoutPrefixes(FORWARD_PREFIX, subject)}`;
  });
}

/** A subject less the prefixes at its start. A list's tags among them stay, once each. */
function withoutPrefixes(prefixes: RegExp, subject: string): string {
  const found = [...subject.matchAll(prefixes)];
  const taken = found.slice(0, found.findLastIndex(([, tag]) => tag === undefined) + 1);
  const rest = subject.slice(taken.reduce((sum, [text]) => sum + text.length, 0)).trimStart();
  const tags = new Set(taken.flatMap(([, tag]) => (tag && !rest.startsWith(tag) ? tag : [])));
  return [...tags, rest].join(" ");
}

/** Some carriers give out addresses with dots where only a quoted local part may have them. */
function sendable({ name, address }: ParsedAddress): ParsedAddress {
  const [, local = "", domain] = /^([^\s"\\@<>]+)(@[^@]+)$/.exec(address) ?? [];
  return /^\.|\.\.|\.$/.test(local) ? { name, address: `"${local}"${domain}` } : { name, address };
}
