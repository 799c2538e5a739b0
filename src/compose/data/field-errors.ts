import { Address } from "../../address/address";
import type { InternalProblem } from "../../errors";
import type { ParsedData } from "./schema";

const MAX_VALUES = 20_000;
const MAX_ATTRIBUTED = 100;

type Entry = readonly [path: string, value: unknown];

/**
 * Traces each refused address or file back to the field of the data that it came from, and gives
 * its problem a `fieldError` that a form can show beside that field.
 */
export function attributeToFields(
  problems: readonly InternalProblem[],
  data: ParsedData | undefined,
): InternalProblem[] {
  let entries: Entry[] | undefined;
  let attributed = 0;
  return problems.map((problem) => {
    const { invalidValue: refused } = problem;
    if (!refused || !data || attributed >= MAX_ATTRIBUTED) return problem;
    attributed++;
    // The form's own names come first, since a transform may have changed them.
    entries ??= [...entriesOf(data.input), ...entriesOf(data.value)];
    const matches = entries.filter(([, value]) => isSourceOf(refused.value, value));
    // Several fields may hold the same value, so prefer one with a name such as "email". An empty
    // value matches every blank field, so for it only the name counts.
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
  const address = refused.trim().toLowerCase();
  const typed = value.trim().toLowerCase();
  if (address === typed) return true;
  // The app built `${name} <${email}>`, and the email is what is wrong with it.
  if (address.endsWith(`<${typed}>`) && !Address.isValid(typed)) return true;
  // The visitor typed several addresses into one field.
  return address !== "" && typed.split(/[,;\n]/, MAX_VALUES).some((one) => one.trim() === address);
}

/** All values in the data with their paths, breadth first. */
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
