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
}

/** What paths are looked up in. All are built with their fields in this order, so that they have one shape. */
export interface Scope {
  readonly context: unknown;
  /** They stand in front of the context. */
  readonly locals: Locals | undefined;
  /** Where `../` leads. */
  readonly parent: Scope | undefined;
  /** What gave the context, in the parent scope, if one expression did. */
  readonly origin: Expression | undefined;
  /** The `@` variables; `_parent` is where `@../` leads. */
  readonly data: Readonly<Record<string, unknown>>;
  readonly params: Readonly<Record<symbol, unknown>>;
}

export function topScope(root: unknown, locale: string): Scope {
  const data = { root, locale };
  return {
    context: root,
    locals: undefined,
    parent: undefined,
    origin: undefined,
    data,
    params: {},
  };
}

/** As in Handlebars, `../` counts only the blocks that change the context. A partial's arguments are part of it. */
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

/** Where a hash has a key, or -1. Of two alike, the last counts. */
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
  if (expression.kind !== "path") return expression.kind === "call" && expression.isCustom;
  const { from, depth, parts } = expression;
  const [key, more] = parts;
  if (from === "data" || more !== undefined) return false;
  let found = above(scope, depth);
  if (typeof from === "symbol")
    while (found?.parent && from in found.parent.params) found = found.parent;
  if (key === undefined)
    return Boolean(found?.origin && found.parent && isHelperOutput(found.origin, found.parent));
  const locals = from === "context" ? localsWith(key, found) : undefined;
  const given = locals?.hash[positionOf(key, locals.hash)];
  return Boolean(locals && given && isHelperOutput(given[1], locals.scope));
}

const merged = new WeakMap<Locals, unknown>();

/** The context as one value, a partial's arguments included, as Handlebars has it. */
export function wholeContext({ context, locals }: Scope): unknown {
  if (!locals || !isMergeable(context)) return context;
  if (!merged.has(locals)) {
    // A proxy and not a copy, so that the getters of a class still work.
    const proxy = new Proxy(
      { ...context, ...fieldsOf(locals) },
      {
        get: (own, key) =>
          (key in own || !context ? Reflect.get(own, key) : Reflect.get(context, key)) as unknown,
      },
    );
    merged.set(locals, proxy);
  }
  return merged.get(locals);
}

function fieldsOf({ hash, values, outer }: Locals): object {
  const own = Object.fromEntries(hash.map(([key], index) => [key, values[index]]));
  return outer ? { ...fieldsOf(outer), ...own } : own;
}

/** As `value === wholeContext(scope)`, but it builds nothing. */
function isWholeContext(value: unknown, { context, locals }: Scope): boolean {
  if (!locals) return value === context;
  const whole = merged.get(locals);
  return whole === undefined ? value === context && !isMergeable(context) : value === whole;
}

function isMergeable(context: unknown): context is object | null | undefined {
  return context == null || (typeof context === "object" && !(Symbol.iterator in context));
}
