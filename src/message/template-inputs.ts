import { problemsOf, type Problem } from "../errors";
import { describeValue } from "../base/sanitize";
import { assertOptions, stringOf } from "../base/options";
import type { Helper } from "../template/helpers/helper";
import type { Environment } from "../template/program";
import { parseTemplate } from "../template/compile/source";

export function readSchema(schema: unknown): object {
  const validate = (schema as { "~standard"?: { validate?: unknown } } | null | undefined)?.[
    "~standard"
  ]?.validate;
  if (typeof validate === "function") return schema as object;
  throw new Error(`Expected a zod schema such as z.object({ ... }), got ${describeValue(schema)}.`);
}

function entriesOf(what: string, input: unknown): [string, unknown][] {
  if (typeof input === "object" && input !== null && !Array.isArray(input))
    return Object.entries(input);
  throw new Error(`Expected an object of ${what} by name, got ${describeValue(input)}.`);
}

export function withHelpers(environment: Environment, input: unknown): Environment {
  const helpers = new Map(environment.helpers);
  for (const [name, helper] of entriesOf("functions", input)) {
    if (typeof helper !== "function")
      throw new Error(`The helper "${name}" must be a function, not ${describeValue(helper)}.`);
    helpers.set(name, helper as Helper);
  }
  return { ...environment, helpers };
}

export function withPartials(
  environment: Environment,
  input: unknown,
  problems: Problem[],
): Environment {
  const partials = new Map(environment.partials);
  for (const [name, text] of entriesOf("strings", input)) {
    try {
      if (typeof text === "function")
        throw new Error(
          `The partial "${name}" is a compiled function, whose values cannot be escaped. Pass its source.`,
        );
      const source = parseTemplate(stringOf(`The partial "${name}"`, text), name);
      partials.set(name, { html: source, text: source });
    } catch (error) {
      problems.push(...problemsOf("partials", error));
    }
  }
  return { ...environment, partials };
}

// Checking a time zone takes as long as composing a mail, and there are few of them.
const knownTimeZones = new Set<string>();

/** The canonical form of a BCP 47 tag. POSIX's `de_AT` and `de_AT.UTF-8` are taken for `de-AT`. */
export function readLocale(tag: unknown): string {
  const text = stringOf("The locale", tag, 200)
    .trim()
    .replace(/[.@].*/s, "");
  if (/^[a-z]{2}(?:-[A-Z]{2})?$/.test(text)) return text;
  if (text === "C" || text === "POSIX") return "en";
  try {
    return Intl.getCanonicalLocales(text.replaceAll("_", "-"))[0] as string;
  } catch (cause) {
    throw new Error(`${describeValue(tag)} is not a locale. Write it as "de" or "de-AT".`, {
      cause,
    });
  }
}

export function readTimeZone(options: { timeZone?: unknown }): string | undefined {
  assertOptions(options, ["timeZone"]);
  if (options.timeZone == null || options.timeZone === "") return undefined;
  const timeZone = stringOf('"timeZone"', options.timeZone, 200).trim();
  try {
    if (!knownTimeZones.has(timeZone.toLowerCase())) new Intl.DateTimeFormat("en", { timeZone });
  } catch (cause) {
    throw new Error(`${describeValue(timeZone)} is not a time zone. Write it as "Europe/Berlin".`, {
      cause,
    });
  }
  knownTimeZones.add(timeZone.toLowerCase());
  return timeZone;
}
