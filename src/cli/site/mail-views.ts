import { decodePercent } from "../../html/links";
import type { ParsedMail } from "../../read/index";
import type { DisplayedMail } from "./displayed-mail";
import { withSafeLinks } from "./links";
import { download, type HttpResponse } from "./responses";

const MAX_SOURCE_BYTES = 1_000_000;
const MAX_EMBEDDED_BYTES = 100e6;

/** What the page's panels show of a mail. */
export function panelsOf(id: string, { parsed, tree, raw }: DisplayedMail): object {
  const { subject, headers, text, html, attachments } = parsed;
  const more = raw.length > MAX_SOURCE_BYTES ? "\n[The rest is in the download.]" : "";
  return {
    id,
    subject,
    headers,
    text,
    hasHtml: html !== undefined,
    files: attachments.map(({ content, ...facts }) => ({ ...facts, size: content.length })),
    tree,
    raw: raw.toString("utf8", 0, MAX_SOURCE_BYTES) + more,
    size: raw.length,
  };
}

/** A mail's HTML, source or one of its files. */
export function mailRoute(
  { pathname, searchParams }: URL,
  find: (id: string) => DisplayedMail | undefined,
): HttpResponse | undefined {
  const [, id = "", view = ""] = /^\/mail\/([\w-]+)\/(html|eml|\d+)$/.exec(pathname) ?? [];
  const mail = id ? find(id) : undefined;
  if (!mail) return undefined;
  if (view === "html") return frame(mail.parsed, searchParams.has("remote"));
  if (view === "eml")
    return download(mail.raw, `${mail.name.replaceAll("/", "-")}.eml`, "message/rfc822");
  const file = mail.parsed.attachments[Number(view)];
  return file && download(file.content, file.filename ?? "attachment", "application/octet-stream");
}

function frame(mail: ParsedMail, loadsRemote: boolean): HttpResponse {
  const sources = loadsRemote ? "data: https: http:" : "data:";
  // allow-same-origin lets the page keep the frame's scroll position. The mail gains nothing from
  // it, because it cannot run scripts.
  const policy = `sandbox allow-same-origin allow-popups allow-popups-to-escape-sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src ${sources}; font-src data:; form-action 'none'`;
  return {
    type: "text/html",
    body: framedHtml(mail),
    headers: { "Content-Security-Policy": policy },
  };
}

/**
 * The HTML with its `cid:` images embedded. Some tags can open a connection or change a link
 * whatever the Content-Security-Policy says, so they are turned into harmless `<meta>` tags.
 */
function framedHtml({ html = "", attachments }: ParsedMail): string {
  const byCid = new Map(attachments.toReversed().map((item) => [item.cid, item]));
  let freeBytes = MAX_EMBEDDED_BYTES;
  const safe = withSafeLinks(
    html.replace(/<(?:link|base|i?frame|set|animate)(?=[\s/>])/gi, "<meta"),
  );
  return safe.replace(/cid:([^\s"'()<>&]+)/gi, (reference, cid: string) => {
    // RFC 2392 §2: the id is percent-encoded in the URL.
    const item = byCid.get(decodePercent(cid)) ?? byCid.get(cid);
    if (!item || !/^[\w/.+-]{1,100}$/.test(item.contentType)) return reference;
    freeBytes -= item.content.length;
    if (freeBytes < 0) return reference;
    return `data:${item.contentType};base64,${item.content.toString("base64")}`;
  });
}
