import type { SourceLocation } from "../../base/explanation";
import { FixedText } from "../../encoding/text-pieces";
import { languageOf } from "../../html/language";
import { localLinksIn } from "../../html/links";
import { contextAt, advanceContext, type EscapeContext } from "../../html/escape-context";
import { scanHtml } from "../../html/scanner";
import type { Span } from "../../html/tokens";
import type { Node } from "../program";

export function textNode(text: string, links: readonly string[] = []): Node {
  return { kind: "text", text: new FixedText(text), links };
}

/**
 * Adds the nodes for a piece of fixed HTML, and returns the context after it. A link that lies
 * wholly in this text is found now. An attribute value that begins or ends outside it gets an
 * `open` or `close` node, so that the renderer checks it.
 */
export function compileMarkup(
  text: string,
  from: EscapeContext,
  location: SourceLocation,
  nodes: Node[],
): EscapeContext {
  let links: string[] = [];
  let written = 0;
  let unclosed: EscapeContext | undefined;
  const flushText = (end: number): void => {
    if (end > written) nodes.push(textNode(text.slice(written, end), links));
    links = [];
    written = end;
  };
  const span = ({ state, start, end, opened, closed }: Span): void => {
    const value = text.slice(start, end);
    if (opened && closed) {
      for (const link of localLinksIn(state, value)) links.push(link);
    } else if (opened) {
      flushText(start);
      nodes.push({ kind: "open", state, location });
    } else if (closed) {
      flushText(end);
      nodes.push({ kind: "close", state, language: languageOf(state), location });
    }
    if (!closed) unclosed = advanceContext(opened ? contextAt(state) : from, value);
  };
  const last = scanHtml(from, text, { span });
  flushText(text.length);
  return unclosed ?? contextAt(last);
}
