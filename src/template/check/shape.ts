import { definitionOf, isOptional } from "./definition";
import type { Definition } from "./schema-description";

/** Every form that a value may have. Null and undefined are left out. */
export type Shape = readonly Definition[];

export const UNKNOWN: Shape = [{ type: "unknown" }];
export const SCALAR: Shape = [{ type: "string" }];

const SCALARS =
  /^(?:string|number|int|bigint|boolean|date|enum|literal|template_literal|nan|symbol|success)$/;
const STRINGS = /^(?:string|enum|literal|template_literal)$/;
const CONTAINERS = /^(?:object|array|tuple|set|record)$/;
const MAX_DEPTH = 50;
const MAX_SCHEMAS = 2_000;

/** The shape of a schema's output. One that cannot be read is unknown. */
export function shapeOf(schema: unknown, depth = 0): Shape {
  const definition = definitionOf(schema);
  if (!definition || depth > MAX_DEPTH) return UNKNOWN;
  const { type, innerType, out, options, left, right, getter } = definition;
  if (/^(?:null|undefined|void|never)$/.test(type)) return [];
  if (type === "union") return (options ?? []).flatMap((option) => shapeOf(option, depth + 1));
  if (type === "intersection") return [left, right].flatMap((side) => shapeOf(side, depth + 1));
  const inner = type === "lazy" ? getter?.() : (innerType ?? out);
  if (inner && type !== "success") return shapeOf(inner, depth + 1);
  return SCALARS.test(type) || CONTAINERS.test(type) ? [definition] : UNKNOWN;
}

/** The shape of a field, and whether the schema names it. Undefined if no form can have it. */
export function fieldOf(
  shape: Shape,
  key: string,
): { shape: Shape; declared: boolean } | undefined {
  const found = shape.flatMap((form) => {
    const named = namedField(form, key);
    if (named) return { shape: named, declared: true };
    const other = form.type === "unknown" ? UNKNOWN : otherFields(form);
    return other.length > 0 ? { shape: other, declared: false } : [];
  });
  if (found.length === 0) return undefined;
  return {
    shape: distinct(found.flatMap((field) => field.shape)),
    declared: found.some((field) => field.declared),
  };
}

function namedField(form: Definition, key: string): Shape | undefined {
  const isList = form.type === "array" || form.type === "tuple";
  if (key === "length" && (isList || STRINGS.test(form.type))) return SCALAR;
  if (key === "size" && form.type === "set") return SCALAR;
  if (/^\d+$/.test(key)) {
    const item = form.element ?? form.items?.[Number(key)] ?? form.rest;
    if (item) return shapeOf(item);
    if (STRINGS.test(form.type)) return SCALAR;
  }
  return form.shape && Object.hasOwn(form.shape, key) ? shapeOf(form.shape[key]) : undefined;
}

function otherFields(form: Definition): Shape {
  const other = form.type === "record" ? form.valueType : form.catchall;
  return other ? shapeOf(other) : [];
}

/** What `{{#each}}` gives. */
export function elementOf(shape: Shape): Shape {
  return distinct(
    shape.flatMap((form) => {
      if (form.type === "unknown") return UNKNOWN;
      const { element, items = [], rest, valueType, catchall, shape: fields = {} } = form;
      return [element, ...items, rest, valueType, catchall, ...Object.values(fields)].flatMap(
        (item) => (item ? shapeOf(item) : []),
      );
    }),
  );
}

export function keysOf(shape: Shape): string[] {
  return shape.flatMap((form) =>
    form.type === "array" ? "length" : Object.keys(form.shape ?? {}),
  );
}

export function isAlways(shape: Shape, types: RegExp | "scalar"): boolean {
  return (
    shape.length > 0 && shape.every(({ type }) => (types === "scalar" ? SCALARS : types).test(type))
  );
}

function distinct(shape: Shape): Shape {
  return [...new Set(shape)];
}

/** The names of all fields that may be absent, at any depth and on both sides of a transform. */
export function optionalNames(
  schema: unknown,
  names = new Set<string>(),
  seen = new Set<unknown>(),
): Set<string> {
  const definition = definitionOf(schema);
  // A getter may make a new schema at each call.
  if (!definition || seen.has(definition) || seen.size > MAX_SCHEMAS) return names;
  seen.add(definition);
  const { shape: fields = {}, getter } = definition;
  for (const [name, field] of Object.entries(fields)) {
    if (isOptional(field)) names.add(name);
  }
  const parts: unknown[] = [
    ...(Object.values(definition) as unknown[]).flat(),
    ...Object.values(fields),
    getter?.(),
  ];
  for (const part of parts) optionalNames(part, names, seen);
  return names;
}
