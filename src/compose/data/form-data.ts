import { isUnusedInput } from "../../content/uploads";
import { isOptional } from "../../template/check/definition";
import { withoutBlanks } from "./form-blanks";
import { areAll, takesEmptyText, typesOf, wrappersOf } from "./schema-inputs";

/** A form as a web framework gives it. */
export type Form = FormData | URLSearchParams;

/** @internal */
export function isForm(value: unknown): value is Form {
  const tag = (value as { [Symbol.toStringTag]?: unknown } | null | undefined)?.[
    Symbol.toStringTag
  ];
  return tag === "FormData" || tag === "URLSearchParams";
}

type Entry = readonly [name: string, value: unknown];

const MAX_NESTING = 10;

const LISTS = /^(?:array|tuple)$/;

/** @internal A form as a plain object. A key is a list if it repeats, or if the schema says so. */
export function fieldsOf(form: Form, schema: object | undefined): Record<string, unknown> {
  // React adds fields of its own to a server action's form.
  const entries = [...(form as Iterable<Entry>)].filter(
    ([name, value]) => !isUnusedInput(value) && !name.startsWith("$ACTION_"),
  );
  const fields = objectOf(entries, schema, 0);
  return withoutBlanks(fields, schema) as Record<string, unknown>;
}

/**
 * Builds an object from a form's entries. A name such as `address.city` is split only if the schema
 * declares `address` as an object or a list.
 */
function objectOf(
  entries: readonly Entry[],
  schema: unknown,
  depth: number,
): Record<string, unknown> {
  const declared = new Map(typesOf(schema).flatMap(({ shape = {} }) => Object.entries(shape)));
  const containers = new Set(
    [...declared].flatMap(([key, field]) =>
      areAll(typesOf(field), /^(?:array|tuple|object|record)$/) ? key : [],
    ),
  );
  const lists = new Map<string, unknown[]>();
  const nested = new Map<string, Entry[]>();
  for (const [name, value] of entries) {
    const [head, rest] = splitName(name);
    if (declared.has(name) || !containers.has(head) || depth >= MAX_NESTING)
      append(lists, name, value);
    else if (rest === "") append(lists, head, value);
    else append(nested, head, [rest, value]);
  }
  const fields = new Map(
    [...lists].map(([key, list]): Entry => [key, list.length > 1 ? list : list[0]]),
  );
  for (const [key, field] of declared) {
    const flat = lists.get(key) ?? [];
    const inner = nested.get(key);
    const value = inner
      ? nestedValue([...flat.map((one): Entry => ["", one]), ...inner], field, depth + 1)
      : declaredValue(flat, field);
    if (value === undefined) fields.delete(key);
    else fields.set(key, value);
  }
  return Object.fromEntries(fields);
}

/**
 * Splits off a name's first step: `items.0.name` gives "items" and "0.name", `items[0][name]` gives
 * "items" and "0[name]", and `tags[]` gives "tags" and "".
 */
function splitName(name: string): [head: string, rest: string] {
  const at = name.search(/[.[]/);
  if (at < 0) return [name, ""];
  const rest = name.slice(at + 1);
  return [name.slice(0, at), name[at] === "[" ? rest.replace("]", "") : rest];
}

function append<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/**
 * The object or list for entries with nested names. A list's items are sorted by their numbers, and
 * gaps are closed, since the page may have removed some rows.
 */
function nestedValue(entries: readonly Entry[], field: unknown, depth: number): unknown {
  const types = typesOf(field);
  if (!areAll(types, LISTS)) return objectOf(entries, field, depth);
  const items = new Map<string, Entry[]>();
  for (const [name, value] of entries) {
    const [index, rest] = splitName(name);
    append(items, index, [rest, value]);
  }
  const element = depth < MAX_NESTING ? types[0]?.element : undefined;
  const holdsLists = areAll(typesOf(element), LISTS);
  return [...items]
    .sort(([a], [b]) => (Number(a) || 0) - (Number(b) || 0))
    .flatMap(([, own]) =>
      holdsLists || own.some(([rest]) => rest !== "")
        ? [nestedValue(own, element, depth + 1)]
        : own.map(([, value]) => value),
    );
}

/**
 * The value for a field of the schema, from all that was sent under its name. Undefined if absent.
 */
function declaredValue(sent: readonly unknown[], field: unknown): unknown {
  const types = typesOf(field);
  const isList = areAll(types, LISTS);
  const items = isList ? types.flatMap(({ element }) => typesOf(element)) : types;
  // Some parsers give an unused file input as "". Schemas have no common type for a file, so each
  // type that could stand for one counts.
  const takesFiles = areAll(items, /^(?:file|blob|instance|custom|any|unknown)$/);
  const dropsEmpty = takesFiles && sent.includes("") && !takesEmptyText(field);
  const values = dropsEmpty ? sent.filter((value) => value !== "") : [...sent];
  if (values.length > 0) return isList || sent.length > 1 ? values : values[0];
  // A group of checkboxes with none checked sends nothing.
  const [type = ""] = wrappersOf(field);
  const mayBeAbsent = isOptional(field) || /^(?:default|prefault|optional|nullish)$/.test(type);
  return isList && !mayBeAbsent ? [] : undefined;
}

/** @internal With no schema, a function may also read the fields as it would from the form. */
export function withFormMethods(
  fields: Record<string, unknown>,
  form: Form,
): Record<string, unknown> {
  for (const name of ["get", "getAll", "has"] as const)
    if (!Object.hasOwn(fields, name))
      Object.defineProperty(fields, name, { value: form[name].bind(form) });
  return fields;
}
