import type { Definition } from "../../template/check/schema-description";
import { areAll, inputsOf, typesOf, wrappersOf } from "./schema-inputs";

// A browser sends "" for an input that was left blank, and coercion would turn that into 0.

const NUMBER_OR_DATE = /^(?:number|int|bigint|date)$/;
const TAKES_ABSENT = /^(?:optional|exact_optional|nullish|default|prefault)$/;

/**
 * A form's value without the blanks that stand where a number or a date is wanted. Inside a union,
 * several schemas may apply to one value.
 */
export function withoutBlanks(value: unknown, schemas: readonly unknown[]): unknown {
  if (typeof value === "string") return value.trim() === "" ? readBlank(value, schemas) : value;
  const types = schemas.flatMap(typesOf);
  if (types.length === 0) return value;
  if (Array.isArray(value)) return listWithoutBlanks(value, types);
  return isFields(value) ? fieldsWithoutBlanks(value, types) : value;
}

const MAX_SEARCH_DEPTH = 4;

/** The same for a form that a framework has parsed, such as `request.body`. */
export function bodyWithoutBlanks(data: unknown, schema: object): unknown {
  // Following the schema is slow, and most data has no blank.
  return isFields(data) && hasBlank(data, 0) ? withoutBlanks(data, [schema]) : data;
}

function hasBlank(value: unknown, depth: number): boolean {
  if (typeof value !== "object") return value === "";
  if (depth > MAX_SEARCH_DEPTH || !(Array.isArray(value) || isFields(value))) return false;
  for (const key in value)
    if (hasBlank((value as Record<string, unknown>)[key], depth + 1)) return true;
  return false;
}

/** multer and node:querystring give objects with no prototype. */
function isFields(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

function listWithoutBlanks(list: readonly unknown[], types: readonly Definition[]): unknown[] {
  const values = list.map((value, index) => {
    const schemas = types.flatMap(
      ({ items, rest, element }) => items?.[index] ?? rest ?? element ?? [],
    );
    return withoutBlanks(value, schemas);
  });
  // In a tuple, each item must keep its place.
  if (types.some(({ items }) => items)) return values;
  return values.filter((value, index) => value !== undefined || list[index] === undefined);
}

function fieldsWithoutBlanks(fields: object, types: readonly Definition[]): object {
  const entries = Object.entries(fields).map(([key, value]): [string, unknown] => {
    const schemas = types.flatMap(({ shape = {}, valueType, catchall }) =>
      Object.hasOwn(shape, key) ? shape[key] : (valueType ?? catchall ?? []),
    );
    return [key, withoutBlanks(value, schemas)];
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Undefined for absent, null for a field that may be null but not absent, or else the blank. */
function readBlank(blank: string, schemas: readonly unknown[]): string | null | undefined {
  // The function of a `z.preprocess` is the app's own way to read a blank, so it gets the blank.
  const types = schemas
    .flatMap((schema) => inputsOf(schema, false))
    .filter(({ type }) => type !== "null" && type !== "undefined");
  if (!areAll(types, NUMBER_OR_DATE)) return blank;
  const wrappers = schemas.map(wrappersOf);
  const needsNull = (own: readonly string[]): boolean =>
    own.includes("nullable") && !own.some((type) => TAKES_ABSENT.test(type));
  return wrappers.every(needsNull) ? null : undefined;
}
