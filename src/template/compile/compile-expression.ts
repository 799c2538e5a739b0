import { didYouMean } from "../../base/did-you-mean";
import { ExplainedError, hintOf, type SourceLocation } from "../../base/explanation";
import { describeValue } from "../../base/sanitize";
import { BUILT_IN_HELPERS, VALUE_FORMATS } from "../helpers/built-in-helpers";
import type { Helper } from "../helpers/helper";
import type { Call, Environment, Expression, Hash, Path } from "../program";

/** The names in force at one point of a template. */
export interface Names {
  readonly file: string;
  readonly helpers: ReadonlyMap<string, Helper>;
  readonly params: ReadonlyMap<string, symbol>;
}

type Invocation = hbs.AST.MustacheStatement | hbs.AST.BlockStatement | hbs.AST.SubExpression;

export const BLOCKS: readonly string[] = ["if", "unless", "each", "with"];

export function locate(node: hbs.AST.Node, { file }: Names): SourceLocation {
  return { file, line: node.loc.start.line };
}

/** The name as the template has it. A literal in that position is a name too. */
export function writtenName(node: hbs.AST.Expression): string {
  return String((node as { original?: unknown }).original);
}

export function compileExpression(node: hbs.AST.Expression, names: Names): Expression {
  if (node.type === "PathExpression") return compilePath(node, names);
  if (node.type === "SubExpression") return compileCall(node as hbs.AST.SubExpression, names);
  return { kind: "literal", value: (node as { value?: unknown }).value };
}

export function compileHash(hash: hbs.AST.Hash | undefined, names: Names): Hash {
  return hash?.pairs.map(({ key, value }) => [key, compileExpression(value, names)]) ?? [];
}

export function compilePath(node: hbs.AST.Expression, names: Names): Path {
  const written = writtenName(node);
  const { data = false, depth = 0, parts = [written] } = node as Partial<hbs.AST.PathExpression>;
  const location = locate(node, names);
  const param =
    data || /^(?:\.|this\b)/.test(written) ? undefined : names.params.get(parts[0] ?? "");
  return {
    kind: "path",
    from: param ?? (data ? "data" : "context"),
    depth: param ? 0 : depth,
    parts: parts.slice(param ? 1 : 0),
    written,
    mayBeArgument: true,
    location,
  };
}

/** A bare name is data unless the app has a helper of that name: `{{date}}` is a common field. */
export function isCall(node: Invocation, { params }: Names, { helpers }: Environment): boolean {
  const name = writtenName(node.path);
  return node.params.length > 0 || Boolean(node.hash) || (helpers.has(name) && !params.has(name));
}

/** Throws if there is no such helper. */
export function compileCall(node: Invocation, names: Names): Call {
  const name = writtenName(node.path);
  const helper = names.helpers.get(name);
  if (!helper) throw noSuchHelper(name, names);
  const args = node.params.map((param) => compileExpression(param, names));
  return {
    kind: "call",
    name,
    helper,
    isCustom: helper !== BUILT_IN_HELPERS.get(name),
    format:
      !node.hash && args.length >= 1 && args.length <= 2 ? VALUE_FORMATS.get(helper) : undefined,
    args,
    hash: compileHash(node.hash, names),
    location: locate(node, names),
  };
}

const ADD_HELPER = hintOf(
  "Add it with helpers(): a function in the data cannot be given arguments.",
  "Add it to the helpers of a --config module.",
);

function noSuchHelper(name: string, { helpers }: Names): Error {
  const hook = helpers.has("helperMissing") ? " helperMissing is not supported." : "";
  const reason = `${describeValue(name)} is not a helper.${hook}`;
  if (BLOCKS.includes(name))
    return new ExplainedError({ reason, hint: hintOf(`It is a block: write {{#${name} ...}}.`) });
  const suggestion = didYouMean(name, [...helpers.keys(), ...BLOCKS]);
  return new ExplainedError({ reason: reason + suggestion, hint: ADD_HELPER });
}
