import {
  distinctExplanations,
  ExplainedError,
  formatExplanation,
  hintOf,
} from "../../base/explanation";
import { sameContext } from "../../html/escape-context";
import { didYouMean } from "../../base/did-you-mean";
import { sanitizeForLog, describeValue } from "../../base/sanitize";
import { compileExpression, compileHash, locate, writtenName } from "./compile-expression";
import { newBody, type Body, type Node, type PartialNode } from "../program";
import {
  UNBALANCED_BLOCK,
  type Fragment,
  type BodyCompiler,
  type CompileScope,
} from "./body-compiler";
import { withoutLastNewline } from "./source";

export type PartialTag = hbs.AST.PartialStatement &
  Partial<Pick<hbs.AST.PartialBlockStatement, "program">>;

const MAX_NESTING = 50;

export function inlinePartials(
  program: hbs.AST.Program | undefined,
  file: string,
): [string, Fragment][] {
  return (program?.body ?? [])
    .filter(isInlinePartial)
    .map((node) => [
      writtenName(node.params[0] as hbs.AST.Node),
      { name: file, ast: node.program },
    ]);
}

export function isInlinePartial(node: hbs.AST.Node): node is hbs.AST.BlockStatement {
  const { path, params } = node as hbs.AST.BlockStatement;
  return node.type === "DecoratorBlock" && path.original === "inline" && params.length === 1;
}

export function compilePartial(
  compiler: BodyCompiler,
  node: PartialTag,
  isMidLine: boolean,
  scope: CompileScope,
  nodes: Node[],
): void {
  const location = locate(node, scope);
  const [argument, extra] = node.params;
  if (extra) throw new Error("a partial takes one context at most. Pass more values as key=value.");
  const context = argument && compileExpression(argument, scope);
  const hash = compileHash(node.hash, scope);
  // Indenting every line would change preformatted HTML, and gain nothing.
  const indent = compiler.mode === "text" ? (node.indent ?? "") : "";
  if (compiler.mode === "html") compiler.text(node.indent ?? "", location, nodes);
  const target =
    node.name.type === "SubExpression"
      ? namedByData(compiler, node, scope)
      : include(compiler, writtenName(node.name), node, scope, isMidLine);
  nodes.push({ kind: "partial", context, hash, indent, target, location });
}

/** For `{{> (lookup this "name")}}`. Each partial is compiled when the data first names it. */
function namedByData(
  compiler: BodyCompiler,
  node: PartialTag,
  scope: CompileScope,
): PartialNode["target"] {
  const escapeContext = compiler.escapeContext;
  compiler.mayRecurse = true;
  const bodies = new Map<string, Body>();
  let fallback: Body | undefined;
  const resolve = (name: string): Body => {
    const isMissing = !scope.fragments.has(name) && !compiler.environment.partials.has(name);
    const known = isMissing ? fallback : bodies.get(name);
    if (known) return known;
    const later = compiler.fork(escapeContext);
    const body = include(later, name, node, scope);
    if (!sameContext(escapeContext, later.escapeContext))
      throw new Error(`the partial "${name}" ${UNBALANCED_BLOCK}`);
    const errors = distinctExplanations(later.errors).map((one) => formatExplanation(one));
    if (errors.length > 0) throw new Error(errors.join(" "));
    // The block of `{{#> name}}...{{/name}}` stands in for any missing partial. It is kept once and
    // not by name, so that the data cannot make the map grow.
    if (isMissing) fallback = body;
    else bodies.set(name, body);
    return body;
  };
  return { name: compileExpression(node.name, scope), resolve };
}

/** A partial is compiled anew at each use, since its escaping depends on where it stands. */
function include(
  compiler: BodyCompiler,
  name: string,
  node: PartialTag,
  scope: CompileScope,
  isMidLine = false,
): Body {
  const block: Fragment | undefined = node.program && {
    name: scope.file,
    ast: node.program,
    scope,
  };
  const { partials } = compiler.environment;
  const fragment: Fragment | undefined =
    scope.fragments.get(name) ?? partials.get(name)?.[compiler.mode] ?? block;
  if (!fragment) {
    const near = didYouMean(name, [...partials.keys(), ...scope.fragments.keys()]);
    const file = `partials/${sanitizeForLog(name, 100)}.${compiler.mode}.hbs`;
    const hint = hintOf(`Add it with partials(), or in a folder as ${file}.`, `Add it as ${file}.`);
    const reason = `there is no partial ${describeValue(name)}.${near}`;
    throw new ExplainedError({ reason, hint: near ? undefined : hint });
  }
  compiler.used.add(fragment.ast);
  const ast = isMidLine && fragment.isFile ? withoutLastNewline(fragment.ast) : fragment.ast;
  if (fragment.scope) return compiler.body(ast, fragment.scope);

  const escapeContext = compiler.escapeContext;
  const running = block
    ? undefined
    : scope.active.find(
        (entry) => entry.ast === fragment.ast && sameContext(entry.escapeContext, escapeContext),
      );
  if (running) {
    compiler.mayRecurse = true;
    return running.body;
  }
  if (scope.active.length >= MAX_NESTING)
    throw new Error(
      `the partial "${name}" includes itself without end, or is inside more than ${MAX_NESTING} other partials.`,
    );
  const body: Body = newBody();
  const fragments = new Map([...scope.fragments, ...inlinePartials(node.program, scope.file)]);
  if (block) fragments.set("@partial-block", block);
  const active = [...scope.active, { ast: fragment.ast, escapeContext, body }];
  compiler.body(
    ast,
    { ...scope, file: fragment.name, params: new Map(), fragments, active },
    body.nodes,
  );
  return body;
}
