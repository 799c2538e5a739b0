import { Headers } from "@zone-eu/mailsplit";
import { Message } from "../message/message";
import { Recorder } from "../message/recorder";
import { isAsyncIterable, sourceOf } from "../mime/source";
import { Loading } from "../mime/spool";
import { firstBytes } from "../mime/transfer";
import { checkCallOptions } from "../options";
import { idsIn, type ParsedAddress } from "./fields";
import { MailHeaders } from "./headers";
import { withoutMark } from "./input";
import type { MailSource } from "./limits";
import type { ParsedMail } from "./parse-mail";

// A long thread keeps its first id and its latest ones, as mail clients do.
const MAX_REFERENCES = 50;

/**
 * A message that answers a mail: to its Reply-To or From, with one "Re:" and the thread's ids. With
 * `all`, the other recipients are in Cc, but for the address that the reply is from. It has no body yet.
 */
export function reply(parsed: ParsedMail, options: { readonly all?: boolean } = {}): Message {
  checkCallOptions(options, ["all"]);
  const seen = new Set([""]);
  const unseen = (list: readonly (ParsedAddress | undefined)[]): ParsedAddress[] =>
    list.filter(
      (entry): entry is ParsedAddress =>
        entry !== undefined &&
        !seen.has(entry.address.toLowerCase()) &&
        Boolean(seen.add(entry.address.toLowerCase())),
    );
  const asked = unseen(parsed.replyTo);
  const message = new Message()
    .to(asked.length > 0 ? asked : unseen([parsed.from]))
    .subject(`Re: ${parsed.subject.replace(/^(?:\s*(?:re|aw)(?:\[\d+\])?\s*:)+\s*/i, "")}`);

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

  const { draft } = Recorder.snapshot(message.cc(unseen([...parsed.to, ...parsed.cc])));
  return message.restore({
    draft: { ...draft, cc: draft.cc && { ...draft.cc, butAuthor: true } },
    sender: undefined,
  });
}

/** A message with the original attached unchanged, and one "Fwd:" before its subject. It has no recipient yet. */
export function forward(raw: MailSource): Message {
  const message = new Message().attach({
    content: raw,
    filename: "forwarded.eml",
    contentType: "message/rfc822",
  });
  if (message.hasErrors()) return message;
  if (!isAsyncIterable(raw))
    return message.subject(forwardedSubject(sourceOf(raw).bytes ?? Buffer.alloc(0)));
  // The attachment and this share one spool of the stream.
  return message.subject(async () =>
    forwardedSubject(await firstBytes(await sourceOf(raw).load(new Loading()))),
  );
}

function forwardedSubject(bytes: Buffer): string {
  const [head = ""] = withoutMark(bytes.subarray(0, 2 ** 20))
    .toString("latin1")
    .split(/\r?\n\r?\n/, 1);
  const subject =
    new MailHeaders(new Headers(Buffer.from(head, "latin1")).getList()).get("subject") ?? "";
  return `Fwd: ${subject.replace(/^(?:\s*fwd?\s*:)+\s*/i, "")}`;
}
