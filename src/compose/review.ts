import { byteLengthOf } from "../encoding/text-pieces";
import { show, type Problem } from "../errors";
import type { FilePart } from "../mime/file-part";
import type { TextPart } from "../mime/text-part";
import type { Part } from "../mime/tree";
import { didYouMean } from "../nearest";
import { decodePercent, localLinksInHtml } from "../template/links";
import type { Warning } from "./composed-mail";
import type { Draft } from "./draft";
import type { Merged } from "./merge";

// Gmail hides what is past about 102 KB of HTML behind a link.
const GMAIL_CLIP_BYTES = 102 * 1024;
const LINKS_LISTED = 20;

/** The inline items that the bodies inside one `related`, or the whole mail, can refer to. */
interface Reach {
  readonly items: Map<string, FilePart>;
  readonly outer: Reach | undefined;
}

/** Looks at a mail as its reader will: a `cid:` with no item adds a problem, the rest are warnings. */
export function review(draft: Draft, merged: Merged, tree: Part, problems: Problem[]): Warning[] {
  const warnings: Warning[] = [];
  if (!merged.subject?.trim())
    warnings.push({
      code: "no-subject",
      message: "The mail has no subject. Set one with subject().",
    });
  const hasAutomaticBody = draft.text ?? draft.html ?? draft.calendar ?? draft.alternatives[0];
  if (draft.body && hasAutomaticBody) {
    const message =
      "body() takes the place of text(), html(), part() and calendar(), so those are not sent.";
    warnings.push({ code: "unused-body", message });
  } else if (
    !(draft.body ?? draft.calendar ?? draft.alternatives[0]) &&
    isBlank(merged.text) &&
    isBlank(merged.html)
  ) {
    warnings.push({
      code: "no-body",
      message: "The mail has no text, or only blanks. Add some with text().",
    });
  }
  for (const { label, looksEncoded } of draft.attachments.concat(
    draft.embedded,
    draft.htmlInline,
  )) {
    if (!looksEncoded) continue;
    const message = `${label} looks like base64 already, and is encoded once more. If it is, add encoded: true.`;
    warnings.push({ code: "encoded-twice", message });
  }

  const { bodies, items } = survey(tree, problems);
  const relative = new Set<string>();
  const missing = new Set<string>();
  for (const [body, reach] of bodies) {
    const links = (body === merged.html && merged.links) || linksOf(body);
    for (const link of links) {
      const isReference = /^cid:/i.test(link);
      const item = isReference ? find(link.slice(4), reach) : undefined;
      if (item) items.delete(item);
      else (isReference ? missing : relative).add(link);
    }
    const size = body.format.type === "text/html" ? byteLengthOf(body.pieces) : 0;
    if (size > GMAIL_CLIP_BYTES) {
      const message = `The HTML has ${Math.round(size / 1024)} KB, and Gmail clips it at about 102 KB. Shorten it.`;
      warnings.push({ code: "html-clipped", message });
    }
  }
  for (const link of missing) {
    const cid = decodePercent(link.slice(4));
    const unused = missing.size <= LINKS_LISTED ? [...items].map((item) => item.cid ?? "") : [];
    const mend = didYouMean(cid, unused) || ` Add it with embed({ path, cid: ${show(cid)} }).`;
    problems.push({ field: "html", message: `There is no inline item for ${show(link)}.${mend}` });
  }
  for (const link of [...relative].slice(0, LINKS_LISTED)) {
    const message = `The link or image ${show(link)} is relative, so it leads nowhere in a mail. Use a full URL, or embed() the image.`;
    warnings.push({ code: "relative-url", message });
  }
  for (const { cid = "" } of items) {
    const message = `Nothing refers to the inline item ${show(cid)}. Show it with <img src="cid:${cid}">, or attach() it.`;
    warnings.push({ code: "unused-inline", message });
  }
  return warnings;
}

function isBlank(body: TextPart | undefined): boolean {
  return !body?.pieces.some((piece) => /\S/.test(typeof piece === "string" ? piece : piece.text));
}

function survey(
  tree: Part,
  problems: Problem[],
): { bodies: [TextPart, Reach][]; items: Set<FilePart> } {
  const bodies: [TextPart, Reach][] = [];
  const items = new Set<FilePart>();
  const stack: [Part, Reach][] = [[tree, { items: new Map(), outer: undefined }]];
  for (let next; (next = stack.pop());) {
    const [part, reach] = next;
    if (part.kind === "multipart") {
      const inner = part.subtype === "related" ? { items: new Map(), outer: reach } : reach;
      for (const child of part.children.toReversed()) stack.push([child, inner]);
    } else if (part.kind === "text") {
      if (part.format.type !== "text/plain") bodies.push([part, reach]);
    } else if (part.cid !== undefined) {
      if (reach.items.has(part.cid)) {
        problems.push({
          field: "inline",
          message: `Two inline items have the cid ${show(part.cid)}. Give each its own.`,
        });
      }
      reach.items.set(part.cid, part);
      items.add(part);
    }
  }
  return { bodies, items };
}

function find(written: string, reach: Reach): FilePart | undefined {
  // RFC 2392 §2: the id is percent-encoded in the URL.
  const cid = decodePercent(written);
  for (let at: Reach | undefined = reach; at; at = at.outer) {
    const item = at.items.get(cid) ?? at.items.get(written);
    if (item) return item;
  }
  return undefined;
}

const scanned = new WeakMap<TextPart, readonly string[]>();

function linksOf(body: TextPart): readonly string[] {
  let links = scanned.get(body);
  if (!links) {
    // In Markdown and its kin, only a link's target counts.
    links = body.format.type.endsWith("html")
      ? localLinksInHtml(body.text)
      : body.format.type === "text/calendar"
        ? []
        : (body.text.match(/(?<=\]\(|\]: )cid:[^\s)]+/g) ?? []);
    scanned.set(body, links);
  }
  return links;
}
