import { reasonOf } from "../../errors";
import { didYouMean } from "../../base/did-you-mean";
import {
  NO_OPTIONS,
  type FormatOptions,
  type HelperOptions,
  type ValueFormat,
} from "../helpers/helper-options";
import { readField } from "./data-access";
import type { Call, Expression, Hash, Path } from "../program";
import { LimitError, type RenderState } from "./render-state";
import { above, localsWith, positionOf, wholeContext, type Locals, type Scope } from "./scope";

/** With `required`, a value that is missing adds a problem. Conditions do not require theirs. */
export function evaluate(
  expression: Expression,
  scope: Scope,
  state: RenderState,
  required: boolean,
): unknown {
  if (expression.kind === "path") return lookUp(expression, scope, state, required);
  if (expression.kind === "literal") return expression.value;
  return expression.format
    ? callFormat(expression, expression.format, scope, state, required)
    : callHelper(expression, scope, state, required);
}

function evaluateHash(
  hash: Hash,
  scope: Scope,
  state: RenderState,
  required: boolean,
): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const entry of hash) values[entry[0]] = evaluate(entry[1], scope, state, required);
  return values;
}

export function callHelper(
  call: Call,
  scope: Scope,
  state: RenderState,
  required: boolean,
  block?: Pick<HelperOptions, "fn" | "inverse">,
): unknown {
  const problemsBefore = state.problems.length;
  const args: unknown[] = [];
  for (const arg of call.args) args.push(evaluate(arg, scope, state, required));
  const hash =
    call.isCustom || call.hash.length > 0
      ? evaluateHash(call.hash, scope, state, required)
      : NO_OPTIONS;
  if (state.problems.length > problemsBefore) return undefined;
  const { locale, timeZone } = state;
  const options: HelperOptions | FormatOptions = call.isCustom
    ? { name: call.name, hash, data: scope.data, locale, timeZone, lookupProperty: readField }
    : state.formatOptions(call.location, hash, hasWrittenForms(call));
  args.push(block ? Object.assign(options, block) : options);
  try {
    return Reflect.apply(
      call.helper,
      call.isCustom || block ? wholeContext(scope) : scope.context,
      args,
    );
  } catch (error) {
    return recordHelperError(call, error, state);
  }
}

/** Whether a call is a `plural` whose forms stand in the template, and do not come from the app. */
function hasWrittenForms({ name, args, hash }: Call): boolean {
  if (name !== "plural") return false;
  return (args[2] ?? hash.find(([key]) => key === "other")?.[1])?.kind === "literal";
}

/**
 * Calls a built-in helper that has no `key=value` options. It builds no argument list and no
 * hash, which counts because a receipt makes dozens of such calls.
 */
function callFormat(
  call: Call,
  format: ValueFormat,
  scope: Scope,
  state: RenderState,
  required: boolean,
): unknown {
  const problemsBefore = state.problems.length;
  const value = evaluate(call.args[0] as Expression, scope, state, required);
  const second = call.args[1] && evaluate(call.args[1], scope, state, required);
  if (state.problems.length > problemsBefore) return undefined;
  try {
    if (value == null) return "";
    return format(value, state.formatOptions(call.location, NO_OPTIONS), second, undefined);
  } catch (error) {
    return recordHelperError(call, error, state);
  }
}

function recordHelperError(call: Call, error: unknown, state: RenderState): undefined {
  if (error instanceof LimitError) throw error;
  state.problems.push({
    location: call.location,
    reason: `the helper "${call.name}" failed: ${reasonOf(error)}`,
  });
}

const MAX_HINTS = 20;

function lookUp(path: Path, scope: Scope, state: RenderState, required: boolean): unknown {
  const { parts } = path;
  const locals = path.mayBeArgument ? localsFor(path, scope) : undefined;
  let value = locals ? argumentOf(locals, parts[0] as string) : startOf(path, scope);
  let owner: unknown;
  let read = locals ? 1 : 0;
  while (read < parts.length && value != null) {
    owner = value;
    value = readField(owner, parts[read] as string);
    read++;
  }
  if (read === parts.length && value !== undefined) return value;
  if (required) noteIfMissing(path, read, owner, state);
  return undefined;
}

function localsFor({ from, depth, parts }: Path, scope: Scope): Locals | undefined {
  const key = parts[0];
  return from === "context" && key !== undefined ? localsWith(key, above(scope, depth)) : undefined;
}

function argumentOf({ hash, values }: Locals, key: string): unknown {
  const value = values[positionOf(key, hash)];
  return typeof value === "function" ? readField({ [key]: value }, key) : value;
}

function startOf(path: Path, scope: Scope): unknown {
  const { from, depth, parts } = path;
  if (typeof from === "symbol") return scope.params[from];
  if (from === "data") return variablesFor(path, scope);
  const found = above(scope, depth);
  return parts.length > 0 ? found?.context : found && wholeContext(found);
}

function variablesFor({ depth, parts }: Path, scope: Scope): Scope["data"] | undefined {
  let data: Scope["data"] | undefined = scope.data;
  for (let up = 0; up < depth; up++) data = data?._parent as Scope["data"] | undefined;
  // A loop does not copy the variables that a block helper set, so look for them further up.
  while (data?._parent && !((parts[0] ?? "") in data)) data = data._parent as Scope["data"];
  return data;
}

/**
 * Adds a problem for a path that gave nothing after `read` parts, the last of them looked up in
 * `owner`. A field that the schema declares may be absent, since the data has passed the schema.
 */
function noteIfMissing(path: Path, read: number, owner: unknown, state: RenderState): void {
  const { parts } = path;
  const key = parts[read - 1] ?? "";
  const declared = state.declared?.get(path) ?? -1;
  if (declared >= Math.max(read, Math.min(parts.length, 1)) || state.optionalNames?.has(key))
    return;
  const isWorthHint = state.problems.length < MAX_HINTS && typeof owner === "object";
  const keys = isWorthHint && owner ? Object.keys(owner) : [];
  const hint = didYouMean(key, keys) || " Pass it, or put it inside {{#if}}.";
  state.problems.push({
    location: path.location,
    reason: `"${path.written}" is missing from the data.${hint}`,
  });
}
