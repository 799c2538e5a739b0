import { definitionOf } from "../../template/check/definition";
import type { Definition } from "../../template/check/schema-description";
import type { Schema } from "./standard-schema";

// What a schema takes as its input, which decides how a form is read for it.

interface ValibotStep {
  readonly kind: string;
  readonly type: string;
  readonly operation?: unknown;
}

/** valibot describes its input only in its own objects. */
function fromValibot(schema: unknown): Definition | undefined {
  const { kind, type, entries, item, items, value, wrapped, pipe } = Object(schema) as Record<
    string,
    unknown
  >;
  if (kind !== "schema" || typeof type !== "string") return undefined;
  // valibot coerces with a step in a pipe, as in `v.pipe(v.string(), v.toNumber())`.
  const step = (pipe as ValibotStep[] | undefined)?.find(
    (one) => one.kind !== "schema" && one.type !== "trim",
  );
  const coerced =
    step?.operation === Number ? "number" : /^to_(number|bigint|date)$/.exec(step?.type ?? "")?.[1];
  return {
    type: entries ? "object" : (coerced ?? type),
    coerce: coerced !== undefined,
    shape: entries as Definition["shape"],
    element: item,
    items: items as Definition["items"],
    valueType: value,
    innerType: wrapped,
  };
}

function describe(schema: unknown): Definition | undefined {
  return fromValibot(schema) ?? definitionOf(schema);
}

export function takesEmptyText(field: unknown): boolean {
  const result: unknown = (field as Partial<Schema>)["~standard"]?.validate("");
  if (result instanceof Promise) result.catch(() => undefined);
  return result !== undefined && !(result as { issues?: unknown }).issues;
}

const MAX_SCHEMA_DEPTH = 20;

/**
 * The types that a schema's input may have. With `pastPreprocess`, a `z.preprocess(fn, inner)`
 * counts as `inner`.
 */
export function inputsOf(schema: unknown, pastPreprocess: boolean, depth = 0): Definition[] {
  const definition = describe(schema);
  if (!definition || depth > MAX_SCHEMA_DEPTH) return [];
  const { innerType, options, left, right, getter, out } = definition;
  const isPreprocess =
    definition.type === "pipe" && definitionOf(definition.in)?.type === "transform";
  const first = (isPreprocess && pastPreprocess) || onlyCoerces(definition) ? out : definition.in;
  const inner = [innerType, first, left, right, getter?.(), ...(options ?? [])].filter(Boolean);
  return inner.length > 0
    ? inner.flatMap((one) => inputsOf(one, pastPreprocess, depth + 1))
    : [definition];
}

/** Whether it is like `z.string().pipe(z.coerce.number())`, whose string lets a blank through. */
function onlyCoerces({ in: first, out }: Definition): boolean {
  const second = definitionOf(out);
  if (!second?.coerce) return false;
  return definitionOf(first)?.type === "string" && takesEmptyText(first);
}

// A recursive schema has no end.
const MAX_SEARCHED_TYPES = 2_000;
const coercing = new WeakMap<object, boolean>();

/** Whether any field of a schema is coerced. The answer is kept, since each mail asks. */
export function hasCoercion(schema: object): boolean {
  let isFound = coercing.get(schema);
  if (isFound !== undefined) return isFound;
  const types = inputsOf(schema, false);
  for (let at = 0; at < types.length && types.length < MAX_SEARCHED_TYPES; at++) {
    const { shape = {}, items = [], element, rest, valueType, catchall } = types[at] as Definition;
    for (const inner of [...Object.values(shape), ...items, element, rest, valueType, catchall])
      types.push(...inputsOf(inner, false));
  }
  isFound = types.some(({ coerce }) => coerce);
  coercing.set(schema, isFound);
  return isFound;
}

/** A schema's type and the types that it wraps, as in "optional", "nullable", "number". */
export function wrappersOf(schema: unknown): string[] {
  const types: string[] = [];
  let definition = describe(schema);
  while (definition && types.length <= MAX_SCHEMA_DEPTH) {
    types.push(definition.type);
    definition = describe(definition.innerType ?? definition.in ?? definition.getter?.());
  }
  return types;
}

/** @internal Whether a schema is known to take an object of fields, and so not the form itself. */
export function takesFields(schema: object): boolean {
  const inputs = inputsOf(schema, false);
  return inputs.length > 0 && inputs.every(({ type }) => /^(?:object|record|null)$/.test(type));
}

export function typesOf(field: unknown): Definition[] {
  return inputsOf(field, true).filter(({ type }) => type !== "null");
}

export function areAll(types: readonly Definition[], kinds: RegExp): boolean {
  return types.length > 0 && types.every(({ type }) => kinds.test(type));
}
