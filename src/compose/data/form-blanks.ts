import type { Definition } from "../../template/check/schema-description";
import { areAll, inputsOf, wrappersOf } from "./schema-inputs";

// A browser sends "" for an input that was left blank, and coercion would turn that into 0.

const NUMBER_OR_DATE = /^(?:number|int|bigint|date)$/;
const TAKES_ABSENT = /^(?:optional|exact_optional|nullish|default|prefault)$/;

// Each level of a recursive union multiplies the schemas that may apply to a value.
const MAX_DEPTH = 10;
const MAX_SCHEMAS = 100;

/** The data without the blanks that stand where a number or a date is wanted. */
export function withoutBlanks(data: unknown, schema: unknown): unknown {
  return readValue(data, [schema], 0);
}

/** Inside a union, several schemas may apply. A value with no such blank is returned as it is. */
function readValue(value: unknown, schemas: readonly unknown[], depth: number): unknown {
  if (schemas.length === 0 || schemas.length > MAX_SCHEMAS || depth > MAX_DEPTH) return value;
  if (typeof value === "string") return value.trim() === "" ? readBlank(value, schemas) : value;
  if (!Array.isArray(value) && !isFields(value)) return value;
  const types = schemas.flatMap((schema) => inputsOf(schema, false));
  return Array.isArray(value)
    ? readList(value, types, depth + 1)
    : readFields(value, types, depth + 1);
}

function readList(
  list: readonly unknown[],
  types: readonly Definition[],
  depth: number,
): readonly unknown[] {
  const values = list.map((value, index) => {
    const schemas = types.flatMap(
      ({ items, rest, element }) => items?.[index] ?? rest ?? element ?? [],
    );
    return readValue(value, schemas, depth);
  });
  if (values.every((value, index) => Object.is(value, list[index]))) return list;
  // In a tuple, each item must keep its place.
  if (types.some(({ items }) => items)) return values;
  return values.filter((value, index) => value !== undefined || list[index] === undefined);
}

function readFields(fields: object, types: readonly Definition[], depth: number): object {
  // Descriptors keep what the app's object has beside its values, and call no getter.
  const descriptors = new Map(Object.entries(Object.getOwnPropertyDescriptors(fields)));
  let isChanged = false;
  for (const [key, descriptor] of descriptors) {
    const schemas = types.flatMap(({ shape = {}, valueType, catchall }) =>
      Object.hasOwn(shape, key) ? shape[key] : (valueType ?? catchall ?? []),
    );
    const value = readValue(descriptor.value, schemas, depth);
    if (Object.is(value, descriptor.value)) continue;
    isChanged = true;
    if (value === undefined) descriptors.delete(key);
    else descriptor.value = value;
  }
  return isChanged ? Object.defineProperties({}, Object.fromEntries(descriptors)) : fields;
}

/** A plain object. Body parsers also make them with no prototype, or with an empty one. */
function isFields(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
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
