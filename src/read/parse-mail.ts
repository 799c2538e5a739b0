import { isAscii, isUtf8 } from "node:buffer";
import type { Warning } from "../compose/composed-mail";
import { describeValue } from "../base/sanitize";
import { decodeBytes, isKnownCharset, trueCharset } from "./charset";
import { authorIn, dateIn, idsIn, mailboxesIn, type ParsedAddress } from "./headers/fields";
import { MailHeaders } from "./headers/headers";
import { headersOf, readLeaves, type ParsedLeaf, type PartInfo } from "./leaves";
import { unflow, withLf } from "./lines";
import { newReadContext, type MailSource, type ReadContext, type ReadLimits } from "./limits";

/** A part that is not the text or the HTML. */
export interface ParsedAttachment extends Pick<
  PartInfo,
  "filename" | "contentType" | "charset" | "cid" | "inline"
> {
  readonly content: Buffer;
}

/** A whole mail, decoded. */
export interface ParsedMail {
  /** "" if there is none. */
  readonly subject: string;
  readonly from: ParsedAddress | undefined;
  readonly to: ParsedAddress[];
  readonly cc: ParsedAddress[];
  readonly replyTo: ParsedAddress[];
  readonly date: Date | undefined;
  /** With angle brackets. */
  readonly messageId: string | undefined;
  readonly headers: MailHeaders;
  /** With "\n" line ends. Several pieces are joined. */
  readonly text: string | undefined;
  /** As it was sent: not safe to show unless it is sanitised. */
  readonly html: string | undefined;
  readonly attachments: ParsedAttachment[];
  readonly warnings: Warning[];
}

const MAX_BYTES = 150e6;

/**
 * Reads a whole mail into memory. Damage gives warnings. Past a limit, it rejects with a
 * `ParseError`.
 */
export async function parseMail(source: MailSource, limits: ReadLimits = {}): Promise<ParsedMail> {
  return readWhole(source, newReadContext(limits, MAX_BYTES));
}

/** @internal */
export async function readWhole(source: MailSource, context: ReadContext): Promise<ParsedMail> {
  let headers = new MailHeaders([]);
  const onRoot = (root: ParsedLeaf["node"]): void => {
    headers = headersOf(root);
  };
  const leaves = await readLeaves(source, context, onRoot);

  const texts: string[] = [];
  const htmls: string[] = [];
  const attachments: ParsedAttachment[] = [];
  const shown = leaves.map(([leaf]) => leaf).filter(isShownText);
  const bodies = new Set(shown.some(isBody) ? shown.filter(isBody) : shown.slice(0, 1));
  for (const [leaf, content] of leaves) {
    const { filename, contentType, cid, inline } = leaf.info;
    // A mail that came as a string was turned into UTF-8 here, whatever its label says.
    const isDecoded =
      context.isText && !/base64|quoted/.test(leaf.node.encoding || "") && !isAscii(content);
    const charset = isDecoded && contentType.startsWith("text/") ? "utf-8" : leaf.info.charset;
    if (!bodies.has(leaf))
      attachments.push({ filename, contentType, charset, cid, inline, content });
    else if (contentType === "text/html") htmls.push(textOf(leaf, content, charset, context));
    else texts.push(textOf(leaf, content, charset, context));
  }

  checkWordCharsets(headers, context);
  if (leaves.some(([leaf]) => isSmimeEnvelope(leaf.info)))
    context.note(
      "smime-envelope",
      "The content is encrypted or signed inside an S/MIME envelope, which is not opened. The envelope is among the attachments, and a tool such as openssl cms can open it.",
    );
  return {
    subject: headers.get("subject") ?? "",
    from: authorIn(headers),
    to: mailboxesIn(headers, "to"),
    cc: mailboxesIn(headers, "cc"),
    replyTo: mailboxesIn(headers, "reply-to"),
    date: dateIn(headers),
    messageId: idsIn(headers, "message-id")[0],
    headers,
    text: texts.length > 0 ? texts.join("\n") : undefined,
    html: htmls.length > 0 ? htmls.join("\n") : undefined,
    attachments,
    warnings: context.warnings,
  };
}

/** RFC 8551 §3.10. A signed document that is only attached, such as invoice.xml.p7m, is none. */
function isSmimeEnvelope({ contentType, filename, depth, headers }: PartInfo): boolean {
  if (/certs-only/i.test(headers.get("content-type") ?? "")) return false;
  const hasType = /^application\/(?:x-)?pkcs7-mime$/.test(contentType);
  return /^smime\.p7[mz]$/i.test(filename ?? "") || (hasType && (depth === 0 || !filename));
}

function isShownText({ node, info }: ParsedLeaf): boolean {
  return (
    /^text\/(?:plain|html)$/.test(info.contentType) && (node.disposition || "inline") === "inline"
  );
}

/**
 * Text with a file name is an attachment, unless it is where only a body can be: in a
 * multipart/alternative, or first in a multipart/related.
 */
function isBody({ node, info }: ParsedLeaf): boolean {
  const around = node.parentNode && node.parentNode.multipart;
  const isRoot = around === "related" && node.partNr !== false && node.partNr.at(-1) === 1;
  return info.filename === undefined || isRoot || around === "alternative";
}

/** @internal */
export function textOf(
  { node, info }: ParsedLeaf,
  content: Buffer,
  label: string | undefined,
  context: ReadContext,
): string {
  const isHtml = info.contentType === "text/html";
  const declared = label ?? (isHtml ? metaCharsetIn(content) : undefined);
  if (declared) checkCharset(declared, context);
  if (/^utf-?8$/i.test(declared ?? "") && !isUtf8(content)) {
    context.warn(
      "unknown-charset",
      "A part is labelled UTF-8 but is not, so some characters are lost.",
    );
  }
  if (trueCharset(content, declared))
    context.warn(
      "unknown-charset",
      `A part is labelled ${describeValue(declared)} but is not, so its charset is guessed.`,
    );
  // UTF-7 can hide markup from a filter, so HTML is never read in it.
  const charset = isHtml && /utf-?7/i.test(declared ?? "") ? "" : declared;
  const bytes = withLf(
    /^utf-8$/i.test(charset ?? "") ? content : Buffer.from(decodeBytes(content, charset)),
  );
  return (node.flowed ? unflow(bytes, node.delSp) : bytes).toString();
}

function metaCharsetIn(html: Buffer): string | undefined {
  return /<meta[^>]+charset=["']?(?!utf-?16)([\w-]+)/i.exec(html.toString("latin1", 0, 2_048))?.[1];
}

function checkCharset(charset: string, context: ReadContext): void {
  if (!isKnownCharset(charset))
    context.warn(
      "unknown-charset",
      `The charset ${describeValue(charset)} is unknown, so some characters may be wrong.`,
    );
}

function checkWordCharsets(headers: MailHeaders, context: ReadContext): void {
  for (const name of ["subject", "from", "to", "cc"]) {
    const words = headers
      .raw(name)
      .join()
      .matchAll(/=\?([\w.:-]{1,40})[^?\s]{0,20}\?[bq]\?/gi);
    for (const [, charset = ""] of [...words].slice(0, 20)) checkCharset(charset, context);
  }
}
