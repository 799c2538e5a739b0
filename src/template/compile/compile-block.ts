import { joinContexts, sameContext, type EscapeContext } from "../../html/escape-context";
import type { BlockNode, Body, Node } from "../program";
import {
  BLOCKS,
  compileCall,
  compileExpression,
  compileHash,
  compilePath,
  isCall,
  locate,
  writtenName,
} from "./compile-expression";
import { UNBALANCED_BLOCK, type BodyCompiler, type CompileScope } from "./body-compiler";

type Block = hbs.AST.BlockStatement;

export function compileBlock(compiler: BodyCompiler, node: Block, scope: CompileScope): Node {
  const name = writtenName(node.path);
  const isBuiltIn = BLOCKS.includes(name) && !compiler.environment.helpers.has(name);
  if (!isBuiltIn && isCall(node, scope, compiler.environment))
    return helperBlock(compiler, node, scope);
  const location = locate(node, scope);
  const [argument, extra] = node.params;
  if (isBuiltIn && (!argument || extra))
    throw new Error(`{{#${name}}} takes exactly one argument.`);
  if (argument && writtenName(argument) === "@partial-block" && /^(?:if|unless)$/.test(name)) {
    // Whether there is a partial block is known now. Only that branch is compiled, because the
    // other may include the block that is missing.
    const isMet = scope.fragments.has("@partial-block") === (name === "if");
    const target = compiler.body(isMet ? node.program : node.inverse, scope);
    return { kind: "partial", context: undefined, hash: [], indent: "", target, location };
  }
  const value = argument ? compileExpression(argument, scope) : compilePath(node.path, scope);
  const includeZero = compileHash(node.hash, scope).some(
    ([key, given]) => key === "includeZero" && given.kind === "literal" && given.value,
  );
  const { body, inverse } = branchesOf(compiler, node, scope, name === "each" || !isBuiltIn);
  if (isBuiltIn && name === "unless")
    return { kind: "if", value, includeZero, body: inverse, inverse: body, location };
  const kind = isBuiltIn ? (name as BlockNode["kind"]) : "section";
  return { kind, value, includeZero, body, inverse, location };
}

function helperBlock(compiler: BodyCompiler, node: Block, scope: CompileScope): Node {
  const location = locate(node, scope);
  const inMarkup = compiler.mode === "html" && compiler.escapeContext.mode === "text";
  const call = compileCall(node, scope);
  const isCondition = call.name === "eq" && !call.isCustom;
  const branches = branchesOf(compiler, node, scope, !isCondition);
  return isCondition
    ? { kind: "if", value: call, includeZero: false, ...branches, location }
    : { kind: "helper", call, inMarkup, ...branches, location };
}

/**
 * Compiles both branches of a block. A body that `repeats` starts its second round in the context
 * where its first ended, so it is compiled again if that context differs.
 */
function branchesOf(
  compiler: BodyCompiler,
  node: Block,
  scope: CompileScope,
  repeats: boolean,
): { body: Body; inverse: Body } {
  const join = (a: EscapeContext, b: EscapeContext): EscapeContext => {
    const joined = joinContexts(a, b);
    if (!joined)
      compiler.errors.push({
        location: locate(node, scope),
        reason: `{{#${writtenName(node.path)}}} ${UNBALANCED_BLOCK}`,
      });
    return joined ?? a;
  };
  const before = compiler.escapeContext;
  let body = compiler.body(node.program, scope);
  const again = repeats ? join(before, compiler.escapeContext) : before;
  // A loop that moves into a URL's path needs no second pass: the URL is checked whole at its end.
  if (!sameContext(again, before) && again.url !== "path") {
    compiler.escapeContext = again;
    body = compiler.body(node.program, scope);
  }
  const afterBody = compiler.escapeContext;
  compiler.escapeContext = before;
  const inverse = compiler.body(node.inverse, scope);
  compiler.escapeContext = join(compiler.escapeContext, afterBody);
  return { body, inverse };
}
