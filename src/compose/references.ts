import { hintOf } from "../base/explanation";
import { explainedProblem, type Problem } from "../errors";
import { describeValue } from "../base/sanitize";
import { decodePercent, localLinksInHtml } from "../html/links";
import type { FilePart } from "../mime/file-part";
import { HTML, TextPart } from "../mime/text-part";
import type { Part } from "../mime/tree";
import type { Leaf } from "../mime/leaf";
import { didYouMean } from "../base/did-you-mean";
import type { Merged } from "./merge";

/** A file's encoded form, unless it could not be read. */
export type LeafOf = (file: FilePart) => Leaf | undefined;

/** The inline items that the bodies inside one `related`, or the whole mail, can refer to. */
interface CidScope {
  readonly items: Map<string, FilePart>;
  readonly outer: CidScope | undefined;
}

/** What following the links of a mail's bodies shows. */
export interface References {
  /** The bodies that can hold links. */
  readonly bodies: readonly TextPart[];
  readonly relative: ReadonlySet<string>;
  readonly unused: ReadonlySet<FilePart>;
  /** Ids that stand for different items in different bodies. */
  readonly reused: readonly string[];
}

const MAX_LISTED = 1_000;
const MAX_SUGGESTIONS = 20;

/**
 * Matches each `cid:` link with its inline item. A link with no item adds a problem, and so do two
 * items with the same id in one scope.
 */
export function followReferences(
  tree: Part,
  merged: Merged,
  leafOf: LeafOf,
  problems: Problem[],
): References {
  const { bodies, items, reused } = collectParts(tree, leafOf, problems);
  const relative = new Set<string>();
  const missing = new Set<string>();
  for (const [body, scope] of bodies) {
    const knownLinks = body === merged.html ? merged.links : undefined;
    for (const link of knownLinks ?? linksOf(body)) {
      if (!/^cid:/i.test(link)) {
        relative.add(link);
        continue;
      }
      const item = find(link.slice(4), scope);
      if (item) items.delete(item);
      else missing.add(link);
    }
  }
  for (const link of [...missing].slice(0, MAX_LISTED)) {
    const cid = decodePercent(link.slice(4));
    const unused = missing.size <= MAX_SUGGESTIONS ? [...items].map((item) => item.cid ?? "") : [];
    const near = didYouMean(cid, unused);
    const hint = hintOf(
      `Add it with embed({ path, cid: ${describeValue(cid)} }), or for a part() in its "inline".`,
      "Put the image in the template's folder, and show it by its path.",
    );
    const reason = `There is no inline item for ${describeValue(link)}.${near}`;
    problems.push(
      explainedProblem("html", { reason, hint: near ? undefined : hint, excerpt: link }),
    );
  }
  return { bodies: bodies.map(([body]) => body), relative, unused: items, reused };
}

/** Walks the tree for its bodies, each with the scope of its links, and for its inline items. */
function collectParts(
  tree: Part,
  leafOf: LeafOf,
  problems: Problem[],
): { bodies: [TextPart, CidScope][]; items: Set<FilePart>; reused: string[] } {
  const bodies: [TextPart, CidScope][] = [];
  const items = new Set<FilePart>();
  const reused: string[] = [];
  const lastByCid = new Map<string, FilePart>();
  const stack: [Part, CidScope, boolean][] = [
    [tree, { items: new Map(), outer: undefined }, false],
  ];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const [part, scope, isShown] = next;
    if (part.kind === "multipart") {
      const inner = part.subtype === "related" ? { items: new Map(), outer: scope } : scope;
      for (const child of part.children.toReversed())
        stack.push([child, inner, part.subtype !== "mixed"]);
    } else if (part.kind === "text") {
      if (!/^text\/(?:plain|calendar)$/.test(part.format.type)) bodies.push([part, scope]);
    } else if (part.cid === undefined) {
      const markup = (isShown || part.isBody) && leafOf(part)?.markup;
      if (markup) bodies.push([new TextPart(HTML, [markup.toString()]), scope]);
    } else {
      const { cid } = part;
      if (scope.items.has(cid))
        problems.push({
          field: "inline",
          message: `Two inline items have the cid ${describeValue(cid)}. Give each its own.`,
        });
      if (lastByCid.get(cid)?.differsFrom(part)) reused.push(cid);
      lastByCid.set(cid, part);
      scope.items.set(cid, part);
      items.add(part);
    }
  }
  return { bodies, items, reused };
}

function find(written: string, scope: CidScope): FilePart | undefined {
  // RFC 2392 §2: the id is percent-encoded in the URL.
  const cid = decodePercent(written);
  for (let at: CidScope | undefined = scope; at; at = at.outer) {
    const item = at.items.get(cid) ?? at.items.get(written);
    if (item) return item;
  }
  return undefined;
}

const scanned = new WeakMap<TextPart, readonly string[]>();

function linksOf(body: TextPart): readonly string[] {
  let links = scanned.get(body);
  if (!links) {
    // In Markdown and its kin, only a link's target counts, and only outside code in backticks.
    links = body.format.type.endsWith("html")
      ? localLinksInHtml(body.text)
      : (body.text.replace(/`[^`]*`/g, "").match(/(?<=\]\(|\]: )cid:[^\s)]+/g) ?? []);
    scanned.set(body, links);
  }
  return links;
}
