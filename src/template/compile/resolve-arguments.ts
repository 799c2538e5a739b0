import type { Body, Expression, Hash, Mode, Node, PartialNode, ValueNode } from "../program";
import { textNode } from "./compile-text";

/** What is known of the `key=value` arguments at one point of a template. */
interface Known {
  /** The names of the arguments of all enclosing partials. */
  readonly names: ReadonlySet<string>;
  /** The arguments with a literal value, where no block in between has changed the context. */
  readonly literals: ReadonlyMap<string, Expression>;
}

/**
 * Resolves partials' arguments before there is any data. With `{{> button label="Pay"}}`, the
 * partial's `{{label}}` becomes fixed text. A path that cannot name an argument is marked so. The
 * bodies change in place, so do not call this if a partial may use itself.
 */
export function resolveArguments(body: Body, mode: Mode): void {
  resolveBody(body, { names: new Set(), literals: new Map() }, mode);
}

function resolveBody({ nodes }: Body, known: Known, mode: Mode): void {
  for (const [index, node] of nodes.entries()) nodes[index] = resolveNode(node, known, mode);
}

function resolveNode(node: Node, known: Known, mode: Mode): Node {
  if (node.kind === "partial") return resolvePartial(node, known, mode);
  if (node.kind === "value") {
    mark(node.value, known);
    return asFixedText(node, literalOf(node.value, known), mode) ?? node;
  }
  if ("inverse" in node) {
    mark(node.kind === "helper" ? node.call : node.value, known);
    const inner = node.kind === "if" ? known : inAnotherContext(known);
    for (const body of [node.body, node.inverse]) resolveBody(body, inner, mode);
  }
  return node;
}

function resolvePartial(node: PartialNode, known: Known, mode: Mode): Node {
  const { context, target } = node;
  const hash: Hash = node.hash.map(([key, value]) => [key, literalOf(value, known) ?? value]);
  for (const [, value] of hash) mark(value, known);
  if ("nodes" in target)
    resolveBody(target, withArguments(context ? inAnotherContext(known) : known, hash), mode);
  return { ...node, hash };
}

function inAnotherContext({ names }: Known): Known {
  return { names, literals: new Map() };
}

function withArguments(known: Known, hash: Hash): Known {
  if (hash.length === 0) return known;
  const names = new Set(known.names);
  const literals = new Map(known.literals);
  for (const [key, value] of hash) {
    names.add(key);
    if (value.kind === "literal") literals.set(key, value);
    else literals.delete(key);
  }
  return { names, literals };
}

function literalOf(expression: Expression, { literals }: Known): Expression | undefined {
  if (expression.kind !== "path") return undefined;
  const { from, depth, parts } = expression;
  const isBareName = from === "context" && depth === 0 && parts.length === 1;
  return isBareName ? literals.get(parts[0] as string) : undefined;
}

/**
 * A literal as fixed text. Not in an attribute, whose URL checks must know which parts were values.
 */
function asFixedText(
  { escaping, inMarkup }: ValueNode,
  literal: Expression | undefined,
  mode: Mode,
): Node | undefined {
  if (literal?.kind !== "literal" || typeof literal.value !== "string") return undefined;
  if (mode === "text") return textNode(literal.value);
  return inMarkup && escaping ? textNode(escaping.escape(literal.value)) : undefined;
}

function mark(expression: Expression, known: Known): void {
  if (expression.kind === "path") {
    expression.mayBeArgument = known.names.has(expression.parts[0] ?? "");
  } else if (expression.kind === "call") {
    for (const arg of expression.args) mark(arg, known);
    for (const [, value] of expression.hash) mark(value, known);
  }
}
