import { hintOf, type Explanation } from "../base/explanation";
import { TextPart } from "../mime/text-part";
import type { Draft } from "./draft";
import { TEXT_FIELDS } from "./merge";

const TAG = /\{\{[^{}]{1,200}\}\}/g;
// The first part of each path in a tag: "if" and "user" in {{#if user.name}}.
const NAME = /(?<=[{\s(=#^~&])[\p{L}_$][\p{L}\d_$-]*/gu;

/** A text is searched once, however many mails it is sent in. */
const tagsByText = new WeakMap<TextPart, ReadonlyMap<string, string>>();

/** Finds the literal texts with a Handlebars tag that names a field of the data. */
export function unfilledTags(draft: Draft, data: unknown): Explanation[] {
  const found: Explanation[] = [];
  if (typeof data !== "object" || data === null) return found;
  for (const field of TEXT_FIELDS) {
    const source = draft[field];
    if (!(source instanceof TextPart)) continue;
    for (const [name, tag] of tagsByName(source)) {
      if (!(name in data) || name in Object.prototype) continue;
      found.push({
        reason: `${field}() takes literal text, so ${tag} is sent as it is, though the data has "${name}".`,
        hint: hintOf(`To fill it in, use ${field}Template().`),
      });
      break;
    }
  }
  return found;
}

function tagsByName(part: TextPart): ReadonlyMap<string, string> {
  const known = tagsByText.get(part);
  if (known) return known;
  const tags = new Map<string, string>();
  for (const tag of part.text.match(TAG) ?? [])
    for (const name of tag.match(NAME) ?? []) tags.set(name, tag);
  tagsByText.set(part, tags);
  return tags;
}
