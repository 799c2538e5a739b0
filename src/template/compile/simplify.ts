import { textNode } from "./compile-text";
import type { Body, Node } from "../program";

// Past this, putting a partial in line saves nothing, and one that is used often would fill the memory.
const MAX_INLINED_LENGTH = 100_000;

function lengthOf({ nodes }: Body): number {
  return nodes.reduce((sum, node) => sum + (node.kind === "text" ? node.text.text.length : 1), 0);
}

/**
 * Puts partials that change no scope in line, and joins the fixed text that then meets, so that
 * fewer and longer pieces are rendered and copied. It changes the bodies in place.
 */
export function simplify(body: Body, seen = new Map<Body, boolean>()): void {
  if (seen.has(body)) return;
  seen.set(body, false);
  const nodes: Node[] = [];
  let texts: Extract<Node, { kind: "text" }>[] = [];
  const joinTexts = (): void => {
    const joined = texts.map(({ text }) => text.text).join("");
    if (texts.length > 1)
      nodes.push(
        textNode(
          joined,
          texts.flatMap(({ links }) => links),
        ),
      );
    else nodes.push(...texts);
    texts = [];
  };
  const add = (node: Node): void => {
    if (node.kind === "text") return void texts.push(node);
    joinTexts();
    nodes.push(node);
  };
  for (const node of body.nodes) {
    const target = node.kind === "partial" && "nodes" in node.target ? node.target : undefined;
    for (const inner of "inverse" in node ? [node.body, node.inverse] : target ? [target] : [])
      simplify(inner, seen);
    // A body that is not finished yet is a partial that uses itself.
    const isPlain =
      node.kind === "partial" && !node.context && node.hash.length === 0 && node.indent === "";
    if (isPlain && target && seen.get(target) && lengthOf(target) < MAX_INLINED_LENGTH)
      target.nodes.forEach(add);
    else add(node);
  }
  joinTexts();
  body.nodes.length = 0;
  for (const node of nodes) body.nodes.push(node);
  seen.set(body, true);
}
