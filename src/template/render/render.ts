import { inSlices } from "../../encoding/text";
import { joinPieces } from "../../encoding/text-pieces";
import { reasonOf } from "../../errors";
import { describeValue } from "../../base/sanitize";
import { entriesOf, isSafeHtml, isTruthy, printable } from "./data-access";
import { callHelper, evaluate } from "./evaluate";
import type { RenderBlock } from "../helpers/helper-options";
import { Output } from "./output";
import type {
  BlockNode,
  Body,
  Call,
  Expression,
  HelperBlockNode,
  OtherNode,
  PartialNode,
  RenderStep,
  TextNode,
} from "../program";
import { putUnescaped, renderValue } from "./render-value";
import { LimitError, RenderState } from "./render-state";
import { enter, topScope, withLocals, type Scope } from "./scope";

/**
 * Merges data into a program. An error is added to `state.problems`, and rendering goes on. Throws
 * past a limit. `variables` are `@root`, which is the data, and its kin.
 */
export function renderProgram(body: Body, variables: Scope["data"], state: RenderState): Output {
  const out = new Output();
  render(body, topScope(variables), state, out);
  return out;
}

function render(body: Body, scope: Scope, state: RenderState, out: Output): void {
  state.enter(body.nodes.length);
  body.steps ??= stepsOf(body);
  for (const { text, value, other } of body.steps) {
    if (text) {
      state.write(text.text.length);
      out.addText(text);
    }
    try {
      if (value) renderValue(value, scope, state, out);
      else if (other) renderOther(other, scope, state, out);
    } catch (error) {
      if (error instanceof LimitError) throw error;
      const prefix = value ? `{{${value.written}}} cannot be shown: ` : "";
      state.problems.push({
        location: (value ?? other)?.location,
        reason: prefix + reasonOf(error),
      });
    }
  }
  state.depth--;
}

function stepsOf({ nodes }: Body): RenderStep[] {
  const steps: RenderStep[] = [];
  let text: TextNode | undefined;
  for (const node of nodes) {
    if (node.kind === "value") steps.push({ text, value: node, other: undefined });
    else if (node.kind !== "text") steps.push({ text, value: undefined, other: node });
    else if (text) steps.push({ text, value: undefined, other: undefined });
    text = node.kind === "text" ? node : undefined;
  }
  if (text) steps.push({ text, value: undefined, other: undefined });
  return steps;
}

function renderOther(node: OtherNode, scope: Scope, state: RenderState, out: Output): void {
  switch (node.kind) {
    case "open":
      return out.open(node.state);
    case "close":
      return warnOfLink(out.close(node), node, state);
    case "partial":
      return renderPartial(node, scope, state, out);
    case "helper":
      return renderHelperBlock(node, scope, state, out);
    default:
      return renderBlock(node, scope, state, out);
  }
}

function renderBlock(node: BlockNode, scope: Scope, state: RenderState, out: Output): void {
  // A loop with no {{else}} over a list that is not there is a typo more often than not.
  const required = node.kind === "each" && node.inverse.nodes.length === 0;
  const value = evaluate(node.value, scope, state, required);
  if (typeof (value as Partial<PromiseLike<unknown>> | null)?.then === "function") {
    throw new Error("this is a promise. Await it before you send.");
  }
  if (node.kind === "each" || (node.kind === "section" && Array.isArray(value))) {
    return renderLoop(node, value, scope, state, out);
  }
  const shown =
    node.kind === "section"
      ? value != null && value !== false
      : isTruthy(value, node.kind === "with" || node.includeZero);
  if (!shown) render(node.inverse, scope, state, out);
  else if (node.kind === "if" || (node.kind === "section" && value === true))
    render(node.body, scope, state, out);
  else
    render(node.body, enter(scope, node.body, value, scope.data, [value], node.value), state, out);
}

function renderLoop(
  node: BlockNode,
  list: unknown,
  scope: Scope,
  state: RenderState,
  out: Output,
): void {
  if (list && typeof list !== "object") {
    throw new Error(`{{#each}} needs a list or an object, not ${describeValue(list)}.`);
  }
  const { values, keys } = entriesOf(list);
  if (values.length === 0) return render(node.inverse, scope, state, out);
  const { root, locale, lang, dir } = scope.data;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    const key = keys ? keys[index] : index;
    const data = {
      root,
      locale,
      lang,
      dir,
      index,
      key,
      first: index === 0,
      last: index === values.length - 1,
      _parent: scope.data,
    };
    render(node.body, enter(scope, node.body, value, data, [value, key]), state, out);
  }
}

function renderHelperBlock(
  node: HelperBlockNode,
  scope: Scope,
  state: RenderState,
  out: Output,
): void {
  const blocks: Output[] = [];
  let rendered = 0;
  const renderer =
    (body: Body): RenderBlock =>
    (context, options) => {
      const inner = out.fork();
      render(
        body,
        enter(scope, body, context, options?.data ?? scope.data, options?.blockParams ?? []),
        state,
        inner,
      );
      blocks.push(inner);
      const text = joinPieces(inner.pieces);
      rendered += text.length;
      return text;
    };
  const result = callHelper(node.call, scope, state, false, {
    fn: renderer(node.body),
    inverse: renderer(node.inverse),
  });
  const text = node.inMarkup && isSafeHtml(result) ? result.toHTML() : printable(result);
  // Most block helpers are conditions, so their arguments may be missing. But if the helper prints
  // a missing argument, evaluate the arguments again as required, which records the problem.
  if (text.length > rendered && showsAbsent(node.call, scope, state))
    for (const arg of node.call.args) if (arg.kind === "path") evaluate(arg, scope, state, true);
  // The helper's result is counted below and includes the blocks, so take their count back.
  state.write(-rendered);
  if (node.inMarkup || text === "") return putUnescaped(text, node.inMarkup, state, out);
  state.write(text.length);
  warnOfLink(out.addBlocks(text, blocks), node, state);
}

function warnOfLink(reason: string | undefined, { location }: OtherNode, state: RenderState): void {
  if (reason) state.warn({ code: "risky-link", location, reason });
}

/**
 * Whether a helper prints an argument that is missing. The helper is called with undefined and then
 * with null in that place: "Hi undefined" and "Hi null" give it away. Searching one result for
 * "undefined" would not do, because a visitor can type that word.
 */
function showsAbsent(call: Call, scope: Scope, state: RenderState): boolean {
  const values = call.args.map((arg) => evaluate(arg, scope, state, false));
  if (!values.includes(undefined)) return false;
  const tryWith = (absent: unknown): string => {
    const args = values.map((value): Expression => ({
      kind: "literal",
      value: value === undefined ? absent : value,
    }));
    const blocks = { fn: () => "", inverse: () => "" };
    return String(callHelper({ ...call, args }, scope, new RenderState(state), false, blocks));
  };
  const withUndefined = tryWith(undefined);
  const withNull = tryWith(null);
  return withUndefined !== withNull && spelledAlike(withUndefined) === spelledAlike(withNull);
}

function spelledAlike(text: string): string {
  return text.toLowerCase().replaceAll("undefined", "null");
}

function renderPartial(node: PartialNode, scope: Scope, state: RenderState, out: Output): void {
  const { target } = node;
  const body =
    "nodes" in target
      ? target
      : target.resolve(printable(evaluate(target.name, scope, state, true)));
  let inner = node.context
    ? enter(scope, body, evaluate(node.context, scope, state, false), scope.data, [], node.context)
    : scope;
  if (node.hash.length > 0) {
    const { hash } = node;
    const values = hash.map((entry) => evaluate(entry[1], scope, state, false));
    inner = withLocals(inner, { hash, values, scope, outer: inner.locals, merged: undefined });
  }
  if (node.indent === "") return render(body, inner, state, out);
  const lines = new Output();
  render(body, inner, state, lines);
  const text = joinPieces(lines.pieces);
  const indented = inSlices(text, /(?<=\n)/g, (slice) =>
    slice.replace(/(?<=^|\n)(?!$)/g, node.indent),
  );
  state.write(indented.length - text.length);
  out.pieces.push(indented);
}
