import type { Address } from "../address/address";
import { isWithinDomain } from "../address/mailbox-syntax";
import { formatExplanation, hintOf, type Explanation } from "../base/explanation";
import { byteLengthOf } from "../encoding/text-pieces";
import type { InternalProblem } from "../errors";
import { sanitizeForLog, describeValue } from "../base/sanitize";
import { DATA_IMAGE, hasNoHost } from "../html/links";
import { mjmlPieceWarning } from "../html/mjml";
import { sizeOf } from "../content/segments";
import type { TextPart } from "../mime/text-part";
import type { Part } from "../mime/tree";
import { definitionOf } from "../template/check/definition";
import { Template } from "../template/template";
import { filesOf } from "./arrange";
import type { Warning } from "./composed-mail";
import type { Draft } from "./draft";
import { unfilledTags } from "./literal-tags";
import { TEXT_FIELDS, type Merged } from "./merge";
import { followReferences, type LeafOf, type References } from "./references";

// Gmail hides what is past about 102 KB of HTML behind a link.
const GMAIL_CLIP_BYTES = 102 * 1024;
const MAX_LINKS_LISTED = 20;

export function warning(code: string, given: Explanation): Warning {
  const explanation = { ...given, reason: sanitizeForLog(given.reason) };
  const message = formatExplanation(explanation);
  return Object.defineProperty({ code, message }, "explanation", { value: explanation });
}

/** Looks at a mail as its reader will. A broken reference adds a problem; the rest are warnings. */
export function review(
  draft: Draft,
  merged: Merged,
  tree: Part,
  leafOf: LeafOf,
  problems: InternalProblem[],
): Warning[] {
  const warnings = draft.warnings.slice();
  reviewContent(draft, merged, warnings);
  reviewFiles(draft, leafOf, warnings);
  const references = followReferences(tree, merged, leafOf, problems);
  reviewSizes(references, warnings);
  reviewLinks(references, warnings);
  for (const { code, ...found } of merged.warnings ?? []) warnings.push(warning(code, found));
  reviewInlineItems(references, warnings);
  return warnings;
}

function reviewContent(draft: Draft, merged: Merged, into: Warning[]): void {
  if (!merged.subject?.trim()) {
    const hint = hintOf("Set one with subject().", "Add a subject.hbs.");
    into.push(warning("no-subject", { reason: "The mail has no subject.", hint }));
  }
  const { schema } = draft.settings;
  if (
    schema &&
    !definitionOf(schema) &&
    TEXT_FIELDS.some((field) => draft[field] instanceof Template)
  ) {
    const reason =
      "The templates are not checked against this schema, so a typo shows only at send, and a field that is absent is an error.";
    const hint = hintOf("Use zod, or a schema with Standard JSON Schema.");
    into.push(warning("unchecked-templates", { reason, hint }));
  }
  for (const found of unfilledTags(draft, merged.data?.value))
    into.push(warning("unfilled-tag", found));
  if (merged.missingDirection) into.push(warning("no-direction", merged.missingDirection));
  // A template reports this itself, with the name of its file.
  const mjml =
    merged.html && !(draft.html instanceof Template) && mjmlPieceWarning(merged.html.text);
  if (mjml) into.push(warning(mjml.code, mjml));
  const otherVersion = draft.calendar ?? draft.alternatives[0];
  if (draft.body && (draft.text ?? draft.html ?? otherVersion)) {
    const reason =
      "body() takes the place of text(), html(), part() and calendar(), so those are not sent.";
    into.push(warning("unused-body", { reason }));
  } else if (!draft.body && !otherVersion && isBlank(merged.text) && isBlank(merged.html)) {
    const hint = hintOf("Add some with text().", "Check the template and its data.");
    into.push(warning("no-body", { reason: "The mail has no text, or only blanks.", hint }));
  }
}

function reviewFiles(draft: Draft, leafOf: LeafOf, into: Warning[]): void {
  for (const file of filesOf(draft)) {
    const found = leafOf(file)?.warning;
    if (file.looksEncoded && !file.isBody) {
      const reason = `${file.label} looks like base64 already, and is encoded once more.`;
      into.push(warning("encoded-twice", { reason, hint: hintOf("If it is, add encoded: true.") }));
    } else if (found) {
      const { code, reason, hint } = found;
      into.push(warning(code, { reason: `${file.label}: ${reason}`, hint }));
    }
  }
}

function reviewSizes({ bodies }: References, into: Warning[]): void {
  for (const { format, pieces, leaf } of bodies) {
    // Encoding never shrinks text, so most bodies need no counting.
    if (format.type !== "text/html" || sizeOf(leaf.body) <= GMAIL_CLIP_BYTES) continue;
    const size = byteLengthOf(pieces);
    const reason = `The HTML has ${Math.round(size / 1024)} KB, and Gmail clips it at about 102 KB.`;
    if (size > GMAIL_CLIP_BYTES)
      into.push(warning("html-clipped", { reason, hint: hintOf("Shorten it.") }));
  }
}

function reviewLinks({ relative }: References, into: Warning[]): void {
  if (relative.size === 0) return;
  if (relative.has(DATA_IMAGE)) {
    const reason = "The HTML has an image in a data: URL, which Gmail and Outlook may not show.";
    const hint = hintOf(
      "Add it with embed(), and show it by cid:.",
      "Put it in the template's folder, and show it by its path.",
    );
    into.push(warning("data-image", { reason, hint, excerpt: DATA_IMAGE }));
  }
  const hint = hintOf(
    "Use a full URL, or embed() the image.",
    "Use a full URL, or put the image in the template's folder.",
  );
  for (const link of [...relative].filter((one) => one !== DATA_IMAGE).slice(0, MAX_LINKS_LISTED)) {
    if (/\.css(?:[?#]|$)/i.test(link)) {
      const reason = `The style sheet ${describeValue(link)} is not read, so the mail goes without its rules.`;
      const hint = hintOf("Put them in a <style> element, perhaps in a layout or a partial.");
      into.push(warning("relative-url", { reason, hint, excerpt: link }));
      continue;
    }
    const defect = hasNoHost(link) ? "has no host that a reader can reach" : "is relative";
    const reason = `The link or image ${describeValue(link)} ${defect}, so it leads nowhere in a mail.`;
    into.push(warning("relative-url", { reason, hint, excerpt: link }));
  }
}

function reviewInlineItems({ unused, reused }: References, into: Warning[]): void {
  for (const { cid = "" } of unused) {
    const hint = hintOf(`Show it with <img src="cid:${cid}">, or attach() it.`);
    into.push(
      warning("unused-inline", {
        reason: `Nothing refers to the inline item ${describeValue(cid)}.`,
        hint,
      }),
    );
  }
  for (const cid of reused) {
    const reason = `Different items have the cid ${describeValue(cid)}, and some clients mix them up.`;
    into.push(warning("reused-cid", { reason, hint: hintOf("Give each its own.") }));
  }
}

/**
 * Warns if a From that the data gave is not in the domain of the app's `own` address, nor in a
 * parent or subdomain of it. That other domain's DMARC record does not allow the app's servers.
 */
export function foreignFrom(from: Address, own: Address | undefined): Warning[] {
  if (!own || isWithinDomain(from.domain, own.domain) || isWithinDomain(own.domain, from.domain))
    return [];
  const reason = `The From comes from the data and is at ${from.domain}, not ${own.domain}, so the mail fails DMARC.`;
  return [
    warning("foreign-from", {
      reason,
      hint: hintOf("Put that address in Reply-To, with replyTo()."),
    }),
  ];
}

function isBlank(body: TextPart | undefined): boolean {
  return !body?.pieces.some((piece) => /\S/.test(typeof piece === "string" ? piece : piece.text));
}
