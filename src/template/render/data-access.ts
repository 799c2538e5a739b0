import { isDate } from "node:util/types";
import { reasonOf } from "../../errors";
import { describeValue } from "../../base/sanitize";

/**
 * A field of the data. Getters of a class count, as on ORM rows. Its methods do not, nor does
 * anything that leads to a constructor or prototype. A function in the data itself is called.
 */
export function readField(owner: unknown, key: string): unknown {
  if (owner == null || typeof owner === "function" || key === "__proto__") return undefined;
  const value = (owner as Record<string, unknown>)[key];
  if (typeof value !== "function") return value;
  if (key === "constructor" || !Object.hasOwn(owner, key)) return undefined;
  try {
    return value.call(owner);
  } catch (cause) {
    const hint = "It is given no arguments and no block; for those, add it with helpers().";
    throw new Error(
      `the function ${describeValue(key)} in the data failed: ${reasonOf(cause)}. ${hint}`,
      { cause },
    );
  }
}

/** What `{{#each}}` walks: the values, with their keys unless those are positions. */
export function entriesOf(value: unknown): {
  values: readonly unknown[];
  keys?: readonly string[];
} {
  if (Array.isArray(value)) return { values: value };
  if (typeof value !== "object" || value === null) return { values: [] };
  if (Symbol.iterator in value) return { values: [...(value as Iterable<unknown>)] };
  return { values: Object.values(value), keys: Object.keys(value) };
}

/** Handlebars' rule for `{{#if}}`: an empty array is false too. */
export function isTruthy(value: unknown, includeZero: boolean): boolean {
  return Array.isArray(value) ? value.length > 0 : Boolean(value) || (includeZero && value === 0);
}

/** What a helper returns for HTML that is ready, such as a Handlebars `SafeString`. */
export interface SafeHtml {
  toHTML(): string;
}

export function isSafeHtml(value: unknown): value is SafeHtml {
  return (
    typeof value === "object" && typeof (value as Partial<SafeHtml> | null)?.toHTML === "function"
  );
}

const MAX_LIST_DEPTH = 20;

/** A value as text. Throws on what would show as "[object Object]", "NaN" or "Invalid Date". */
export function printable(value: unknown, depth = 0): string {
  if (typeof value === "string") return value;
  if (value == null) return "";
  if (typeof value === "number" && Number.isFinite(value)) return String(value);
  if (Array.isArray(value)) {
    if (depth > MAX_LIST_DEPTH)
      throw new Error("it is a list of lists that nest too deep to show.");
    return value.map((item) => printable(item, depth + 1)).join(",");
  }
  const printed = value as Printed;
  if (typeof value === "object") {
    if (typeof printed.then === "function")
      throw new Error("it is a promise. Await it before you send.");
    if (!hasOwnText(value)) throw new Error("it is an object. Name one of its fields.");
  }
  if (isInvalidNumber(printed)) throw new Error(`it is ${printed.toString()}. Check the data.`);
  return printed.toString();
}

/** What decimals, and the dates of dayjs, luxon and their kin, have in common. */
interface Printed {
  readonly then?: unknown;
  readonly isFinite?: unknown;
  toString(): string;
}

/**
 * Whether an object has a `toString` other than that of `Object.prototype`. That prototype is
 * recognised by having none itself, because an object from a `vm` context has a different one.
 */
function hasOwnText(value: object): boolean {
  let owner: object | null = value;
  while (owner && !Object.hasOwn(owner, "toString"))
    owner = Object.getPrototypeOf(owner) as object | null;
  const isInherited = owner !== value && owner !== null && Object.getPrototypeOf(owner) === null;
  return typeof value.toString === "function" && !isInherited;
}

function isInvalidNumber(value: Printed): boolean {
  if (typeof value.isFinite === "function") return value.isFinite.call(value) === false;
  const number: unknown = isDate(value) ? value.getTime() : numberOf(value);
  return typeof number === "number" && !Number.isFinite(number);
}

/** The result of `valueOf`, or undefined if that throws, as it does for Temporal's objects. */
function numberOf(value: object): unknown {
  try {
    return value.valueOf();
  } catch {
    return undefined;
  }
}
