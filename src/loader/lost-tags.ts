import { fileError } from "../base/explanation";
import { sanitizeForLog } from "../base/sanitize";
import { lineAt } from "./text-file";

/** A Handlebars tag in a text. */
interface Tag {
  readonly written: string;
  /** What is left without braces, blanks and the kind of quotes, which a transform may change. */
  readonly key: string;
  readonly start: number;
}

// Handlebars' parser would not do here: it keeps no node for {{else}} or {{/if}}, and it rejects a
// result that has lost one half of a block. The first two choices are an escaped tag and a comment.
const TAG =
  /(?<!\\)\\\{\{|\{\{~?!(?:--[^]*?(?:--~?\}\}|$)|[^]*?(?:\}\}|$))|(\{\{\{[^{}]*\}\}\}|\{\{[^{}]*\}\})/g;
const BLOCK_TAG = /^\{\{~?(?:[#/^]|\s*else\b)/;

// A transform may drop a comment, and any rule or default that nothing in the mail uses. MJML repeats
// the title as a label, and counting that copy would hide the loss of an equal tag in the body.
const DROPPABLE =
  /<!--[^]*?(?:-->|$)|<mj-font\b[^<>]*>|\saria-label=(?:"[^"]*"|'[^']*')|<(style|mj-style|mj-attributes|title|mj-title)\b[^]*?(?:<\/\1|$)/gi;

/**
 * Throws at the line of a tag that the source has more often than the result of its transform. MJML
 * drops what stands between its elements, so without this an `{{#if}}` would vanish in silence.
 */
export function assertTagsKept(source: string, result: string, path: string): void {
  const lost = lostTag(source, result);
  const tag = lost ?? emptiedBlock(source, result);
  if (!tag) return;
  const written = sanitizeForLog(tag.written, 100);
  const what = lost ? `lost ${written}` : `left nothing inside ${written}`;
  const hint = source.includes("<mjml")
    ? "Between MJML's elements, put it in <mj-raw>. In an attribute, use one that MJML copies as it is."
    : "Make the transform leave Handlebars tags as they are. To inline CSS, use the inlineCss option.";
  throw fileError(
    path,
    lineAt(source, tag.start),
    `the transform ${what}, so the mail would be wrong. ${hint}`,
  );
}

function lostTag(source: string, result: string): Tag | undefined {
  const kept = byKey(essentialTags(result));
  for (const [key, tags] of byKey(essentialTags(source).filter(isHandlebars))) {
    const left = kept.get(key) ?? [];
    if (left.length >= tags.length) continue;
    const wordsLeft = wordsAfter(left, result);
    return tags[
      wordsAfter(tags, source).findIndex((words, at) => !wordsLeft[at]?.startsWith(words))
    ];
  }
  return undefined;
}

/** An HTML parser moves text out of a table, which turns a loop over rows into an empty one. */
function emptiedBlock(source: string, result: string): Tag | undefined {
  const wereEmpty = byKey(emptyBlocks(source.replace(DROPPABLE, "")));
  const areEmpty = byKey(emptyBlocks(result));
  return essentialTags(source).find(({ key }) => areEmpty.has(key) && !wereEmpty.has(key));
}

/** The opening tags that only blanks part from their closing tags. */
function emptyBlocks(text: string): Tag[] {
  const tags = tagsIn(text, 0, text.length).filter(({ key }) => key !== "else");
  return tags.filter(({ key, start, written }, index) => {
    const next = tags[index + 1];
    if (!key.startsWith("#") || !next?.key.startsWith("/")) return false;
    return (
      text
        .slice(start + written.length, next.start)
        .replace(TAG, "")
        .trim() === ""
    );
  });
}

/** The tags of a text, without those that can go with the comment or the style around them. */
function essentialTags(text: string): Tag[] {
  const essential: Tag[][] = [];
  let end = 0;
  // The tags are blanked out first, so that a "<!--" inside one begins no comment.
  const markup = text.replace(TAG, (tag) => " ".repeat(tag.length));
  for (const { 0: region, 1: element = "", index } of markup.matchAll(DROPPABLE)) {
    essential.push(tagsIn(text, end, index));
    end = index + region.length;
    // A block still decides what is shown if it goes on outside the comment, or chooses CSS rules.
    const blockTags = tagsIn(text, index, end).filter(({ written }) => BLOCK_TAG.test(written));
    if (/style/i.test(element) || !areWholeBlocks(blockTags)) essential.push(blockTags);
  }
  essential.push(tagsIn(text, end, text.length));
  return essential.flat();
}

function tagsIn(text: string, start: number, end: number): Tag[] {
  return [...text.slice(start, end).matchAll(TAG)].flatMap(({ 1: written, index }) => {
    if (!written) return [];
    const key = written.replace(/[\s{}~]/g, "").replaceAll("'", '"');
    return { written, key, start: start + index };
  });
}

function areWholeBlocks(blockTags: readonly Tag[]): boolean {
  let depth = 0;
  for (const { key } of blockTags) {
    if (/^(?:#|\^.)/.test(key)) depth++;
    if (depth === 0) return false;
    if (key.startsWith("/")) depth--;
  }
  return depth === 0;
}

function byKey(tags: readonly Tag[]): Map<string, Tag[]> {
  const groups = new Map<string, Tag[]>();
  for (const tag of tags) {
    const group = groups.get(tag.key) ?? [];
    group.push(tag);
    groups.set(tag.key, group);
  }
  return groups;
}

/** The first words after each of several equal tags. They tell which of the tags is the lost one. */
function wordsAfter(tags: readonly Tag[], text: string): string[] {
  return tags.map(({ start, written }, index) =>
    text
      .slice(start + written.length, tags[index + 1]?.start)
      .replace(/<[^<>]*>|\{\{[^{}]*\}\}|\P{L}/gu, "")
      .slice(0, 20),
  );
}

/** Braces may also belong to the language that the transform reads, as in `style={{ top: 0 }}`. */
function isHandlebars({ written, key }: Tag): boolean {
  return BLOCK_TAG.test(written) || !/[:,|]/.test(key.replace(/"[^"]*"/g, ""));
}
