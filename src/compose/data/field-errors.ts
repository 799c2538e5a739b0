import { Address } from "../../address/address";
import type { InternalProblem } from "../../errors";
import type { ParsedData } from "./schema";

const MAX_VALUES = 20_000;
const MAX_ATTRIBUTED = 100;

type Entry = readonly [path: string, value: unknown];

/** Gives each problem whose refused address or file stands in the data a message for that field. */
export function attributeToFields(
  problems: readonly InternalProblem[],
  data: ParsedData | undefined,
): InternalProblem[] {
  let entries: Entry[] | undefined;
  let attributed = 0;
  return problems.map((problem) => {
    const { invalidValue: refused } = problem;
    if (!refused || !data || ++attributed > MAX_ATTRIBUTED) return problem;
    // The form's own names come first, since a transform may have changed them.
    entries ??= [...entriesOf(data.input), ...entriesOf(data.value)];
    const matches = entries.filter(([, value]) => isSourceOf(refused.value, value));
    // A visitor may have typed the same into several fields.
    const [path] =
      matches.find(([key]) => refused.likelyName.test(key)) ??
      (refused.value === "" ? [] : (matches[0] ?? []));
    return path === undefined
      ? problem
      : { ...problem, fieldError: { path, message: refused.message } };
  });
}

function isSourceOf(refused: unknown, value: unknown): boolean {
  if (typeof refused !== "string" || typeof value !== "string") {
    const { content, buffer } = Object(refused) as { content?: unknown; buffer?: unknown };
    return value != null && [refused, content, buffer].includes(value);
  }
  const [whole, part] = [refused.trim().toLowerCase(), value.trim().toLowerCase()];
  if (whole === part || (whole.endsWith(`<${part}>`) && !Address.isValid(part))) return true;
  // One of several that were typed into one field.
  return whole !== "" && part.split(/[,;\n]/, MAX_VALUES).some((item) => item.trim() === whole);
}

/** The values in the data with their paths, the nearest first. */
function entriesOf(data: unknown): Entry[] {
  const entries: Entry[] = [["", data]];
  for (const [path, value] of entries) {
    const isPlain = typeof value === "object" && value !== null && !ArrayBuffer.isView(value);
    for (const [key, inner] of isPlain ? Object.entries(value) : []) {
      if (entries.length >= MAX_VALUES) return entries.slice(1);
      entries.push([path === "" ? key : `${path}.${key}`, inner]);
    }
  }
  return entries.slice(1);
}
