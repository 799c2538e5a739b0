import type { Body, Expression, Hash } from "../program";

/** A partial's `key=value` arguments. */
export interface Locals {
  readonly hash: Hash;
  /** One for each entry of `hash`. */
  readonly values: readonly unknown[];
  /** Where they were evaluated. */
  readonly scope: Scope;
  /** Those of the partial around this one. */
  readonly outer: Locals | undefined;
  /** The context with these arguments merged in, once `wholeContext` has been asked for it. */
  merged: object | undefined;
}

/** What paths are looked up in. Build each with its fields in this order, which keeps V8 fast. */
export interface Scope {
  readonly context: unknown;
  /** A partial's arguments. They hide the context's fields of the same name. */
  readonly locals: Locals | undefined;
  /** Where `../` leads. */
  readonly parent: Scope | undefined;
  /** The expression that gave the context, such as `user` in `{{#with user}}`. */
  readonly origin: Expression | undefined;
  /** The `@` variables; `_parent` is where `@../` leads. */
  readonly data: Readonly<Record<string, unknown>>;
  readonly params: Readonly<Record<symbol, unknown>>;
}

export function topScope(data: Scope["data"]): Scope {
  return {
    context: data.root,
    locals: undefined,
    parent: undefined,
    origin: undefined,
    data,
    params: {},
  };
}

/**
 * The scope inside a block. As in Handlebars, a block that keeps the context, such as `{{#with
 * this}}`, adds no level for `../`. `values` are for the block parameters.
 */
export function enter(
  scope: Scope,
  body: Body,
  context: unknown,
  data: Scope["data"],
  values: readonly unknown[],
  origin?: Expression,
): Scope {
  let { params } = scope;
  for (let index = 0; index < body.params.length; index++)
    params = { ...params, [body.params[index] as symbol]: values[index] };
  if (!isWholeContext(context, scope))
    return { context, locals: undefined, parent: scope, origin, data, params };
  const { locals, parent } = scope;
  return { context: scope.context, locals, parent, origin: scope.origin, data, params };
}

export function withLocals(scope: Scope, locals: Locals): Scope {
  const { context, parent, origin, data, params } = scope;
  return { context, locals, parent, origin, data, params };
}

export function above(scope: Scope, depth: number): Scope | undefined {
  let found: Scope | undefined = scope;
  for (let up = 0; up < depth; up++) found = found?.parent;
  return found;
}

/** The index of a key in a hash, or -1. If the key is there twice, the last one counts. */
export function positionOf(key: string, hash: Hash): number {
  let at = hash.length - 1;
  while (at >= 0 && hash[at]?.[0] !== key) at--;
  return at;
}

/** The nearest arguments that have this name. */
export function localsWith(key: string, scope: Scope | undefined): Locals | undefined {
  let locals = scope?.locals;
  while (locals && positionOf(key, locals.hash) < 0) locals = locals.outer;
  return locals;
}

/** Whether a value is what one of the app's helpers gave, perhaps by way of partials and `with`. */
export function isHelperOutput(expression: Expression, scope: Scope): boolean {
  if (expression.kind === "literal") return false;
  if (expression.kind === "call") return expression.isCustom || expression.name === "urlencode";
  const { from, depth, parts } = expression;
  const [key, more] = parts;
  if (from === "data" || more !== undefined) return false;
  let found = above(scope, depth);
  // For a block parameter, go up to the block that declares it.
  if (typeof from === "symbol")
    while (found?.parent && from in found.parent.params) found = found.parent;
  if (key === undefined)
    return Boolean(found?.origin && found.parent && isHelperOutput(found.origin, found.parent));
  const locals = from === "context" ? localsWith(key, found) : undefined;
  const given = locals?.hash[positionOf(key, locals.hash)];
  return Boolean(locals && given && isHelperOutput(given[1], locals.scope));
}

/** The context as one value, a partial's arguments included, as Handlebars has it. */
export function wholeContext({ context, locals }: Scope): unknown {
  if (!locals || !isMergeable(context)) return context;
  // A proxy and not a copy, so that the getters of a class still work.
  locals.merged ??= new Proxy(
    { ...context, ...fieldsOf(locals) },
    {
      get: (own, key) =>
        (key in own || !context ? Reflect.get(own, key) : Reflect.get(context, key)) as unknown,
    },
  );
  return locals.merged;
}

function fieldsOf({ hash, values, outer }: Locals): object {
  const own = Object.fromEntries(hash.map(([key], index) => [key, values[index]]));
  return outer ? { ...fieldsOf(outer), ...own } : own;
}

/** As `value === wholeContext(scope)`, but it builds nothing. */
function isWholeContext(value: unknown, { context, locals }: Scope): boolean {
  if (!locals) return value === context;
  return locals.merged ? value === locals.merged : value === context && !isMergeable(context);
}

function isMergeable(context: unknown): context is object | null | undefined {
  return context == null || (typeof context === "object" && !(Symbol.iterator in context));
}
