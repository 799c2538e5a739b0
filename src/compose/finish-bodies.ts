import { finishHtml } from "../html/finish";
import { HTML, PLAIN_TEXT, TextPart } from "../mime/text-part";
import type { Part } from "../mime/tree";
import { versionsOf } from "./versions";
import type { Draft } from "./draft";
import { textAsHtml } from "./text-as-html";

interface Bodies {
  html?: TextPart;
  text?: TextPart;
}

/** Literal HTML is the same in each mail, so its inlined form and its text are made only once. */
const cacheByLiteralHtml = new WeakMap<TextPart, Bodies>();

/**
 * The bodies that the draft wants made from its merged HTML: inlined HTML, derived text, or both.
 */
export function finishBodies(draft: Draft, html: TextPart): Bodies {
  if (draft.body) return {};
  const made = cacheByLiteralHtml.get(html) ?? {};
  const wanted = { inline: draft.inlineCss && !made.html, text: !draft.text && !made.text };
  if (wanted.inline || wanted.text) {
    const isLiteral = html === draft.html;
    // As one plain string, literal HTML gets no plan, which would only push out those of templates.
    const finished = finishHtml(isLiteral ? [html.text] : html.pieces, wanted);
    if (finished.html) made.html = new TextPart(HTML, finished.html);
    if (finished.text !== undefined) made.text = new TextPart(PLAIN_TEXT, [finished.text]);
    if (isLiteral) cacheByLiteralHtml.set(html, made);
  }
  const bodies: Bodies = {};
  if (draft.inlineCss) bodies.html = made.html;
  if (!draft.text) bodies.text = made.text;
  return bodies;
}

/** Beside a calendar, Thunderbird shows only HTML. So an invitation's text gets an HTML version. */
export function htmlForInvitation(draft: Draft, body: TextPart): Bodies {
  const { others, calendars } = versionsOf(draft);
  if (draft.body || draft.html || calendars.length === 0 || others.some(isHtml)) return {};
  const { text } = body;
  return /\S/.test(text) ? { html: new TextPart(HTML, [textAsHtml(text)]) } : {};
}

function isHtml(part: Part): boolean {
  return part.kind === "multipart" ? part.children.some(isHtml) : part.type === "text/html";
}
