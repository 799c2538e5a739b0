import { textNode } from "./compile-text";
import type { Body, Node, TextNode } from "../program";

// Past this, putting a partial in line saves nothing, and one that is used often would fill the
// memory.
const MAX_INLINED_LENGTH = 100_000;

function lengthOf({ nodes }: Body): number {
  return nodes.reduce((sum, node) => sum + (node.kind === "text" ? node.text.text.length : 1), 0);
}

/**
 * Puts partials that change no scope in line, and joins the fixed text that then meets, so that
 * fewer and longer pieces are rendered and copied. It changes the bodies in place.
 */
export function simplify(body: Body, isFinished = new Map<Body, boolean>()): void {
  if (isFinished.has(body)) return;
  isFinished.set(body, false);
  const nodes = body.nodes.flatMap((node) => {
    if ("inverse" in node) {
      simplify(node.body, isFinished);
      simplify(node.inverse, isFinished);
    }
    if (node.kind !== "partial" || !("nodes" in node.target)) return node;
    const { target } = node;
    simplify(target, isFinished);
    const keepsScope = !node.context && node.hash.length === 0 && node.indent === "";
    // A body that is not finished yet is a partial that uses itself.
    const canInline = keepsScope && isFinished.get(target) && lengthOf(target) < MAX_INLINED_LENGTH;
    return canInline ? target.nodes : node;
  });

  body.nodes.length = 0;
  let texts: TextNode[] = [];
  for (const [index, node] of nodes.entries()) {
    if (node.kind !== "text") {
      body.nodes.push(node);
      continue;
    }
    texts.push(node);
    if (nodes[index + 1]?.kind === "text") continue;
    body.nodes.push(texts.length > 1 ? joinTexts(texts) : node);
    texts = [];
  }
  isFinished.set(body, true);
}

function joinTexts(texts: readonly TextNode[]): Node {
  const links = texts.flatMap((node) => node.links);
  return textNode(texts.map((node) => node.text.text).join(""), links);
}
