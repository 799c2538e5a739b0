/**
 * A field of the data. Getters of a class count, as on ORM rows. Its methods do not, nor does
 * anything that leads to a constructor or prototype. A function in the data itself is called.
 */
export function readField(owner: unknown, key: string): unknown {
  if (owner == null || typeof owner === "function" || key === "__proto__") return undefined;
  const value = (owner as Record<string, unknown>)[key];
  if (typeof value !== "function") return value;
  return key !== "constructor" && Object.hasOwn(owner, key) ? value.call(owner) : undefined;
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

/** A value as text. Throws on what would show as "[object Object]", "NaN" or "Invalid Date". */
export function printable(value: unknown): string {
  if (typeof value === "string") return value;
  if (value == null) return "";
  if (Array.isArray(value)) return value.map(printable).join(",");
  const text =
    Object.getPrototypeOf(value) === null
      ? "[object Object]"
      : (value as { toString(): string }).toString();
  if (text === "[object Promise]") throw new Error("it is a promise. Await it before you send.");
  if (text.startsWith("[object ")) throw new Error("it is an object. Name one of its fields.");
  if (/^(?:NaN|-?Infinity|Invalid Date)$/.test(text))
    throw new Error(`it is ${text}. Check the data.`);
  return text;
}
