import { finishHtml } from "../html/finish";
import { HTML, PLAIN_TEXT, TextPart } from "../mime/text-part";
import type { Draft } from "./draft";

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
