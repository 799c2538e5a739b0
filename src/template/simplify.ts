import { textNode } from "./compile-text";
import type { Body, Node } from "./program";

/**
 * Puts partials that change no scope in line, and joins the fixed text that then meets, so that
 * fewer and longer pieces are rendered and copied. It changes the bodies in place.
 */
export function simplify(body: Body, seen = new Map<Body, boolean>()): void {
  if (seen.has(body)) return;
  seen.set(body, false);
  const nodes: Node[] = [];
  const add = (node: Node): void => {
    const last = nodes.at(-1);
    if (node.kind !== "text" || last?.kind !== "text") nodes.push(node);
    else
      nodes[nodes.length - 1] = textNode(last.text.text + node.text.text, [
        ...last.links,
        ...node.links,
      ]);
  };
  for (const node of body.nodes) {
    const target = node.kind === "partial" && "nodes" in node.target ? node.target : undefined;
    for (const inner of "inverse" in node ? [node.body, node.inverse] : target ? [target] : [])
      simplify(inner, seen);
    // A body that is not finished yet is a partial that uses itself.
    const isPlain =
      node.kind === "partial" && !node.context && node.hash.length === 0 && node.indent === "";
    if (isPlain && target && seen.get(target)) target.nodes.forEach(add);
    else add(node);
  }
  body.nodes.length = 0;
  for (const node of nodes) body.nodes.push(node);
  seen.set(body, true);
}
