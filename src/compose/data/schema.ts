import { problemsOf, type InternalProblem } from "../../errors";
import { fieldsOf, isForm, takesFields, withFormMethods } from "./form-data";
import type { Schema } from "./standard-schema";

interface Result {
  readonly value?: unknown;
  readonly issues?: readonly {
    message: string;
    path?: readonly (PropertyKey | { key: PropertyKey })[];
  }[];
}

/** @internal */
export interface ParsedData {
  /** What the schema was given: for a form, its fields. */
  readonly input: unknown;
  readonly value: unknown;
  readonly problems: readonly InternalProblem[];
}

type Parsing = ParsedData | Promise<ParsedData>;

/** @internal The schema's output. A promise only if the schema is asynchronous. */
export function parseData(schema: object | undefined, data: unknown): Parsing {
  if (!isForm(data))
    return schema ? validate(schema, data) : { input: data, value: data, problems: [] };
  const fields = fieldsOf(data, schema);
  if (!schema) return { input: fields, value: withFormMethods(fields, data), problems: [] };
  // A schema may be written for the form itself, and not every one tells. One that refuses a value
  // as a whole was written for the other.
  const isRefusedWhole = ({ problems }: ParsedData): boolean =>
    problems.length > 0 && problems.every(({ field }) => field === "data");
  if (takesFields(schema)) {
    return andThen(validate(schema, fields), (first) =>
      isRefusedWhole(first) && !isOfZod(schema)
        ? andThen(validate(schema, data), (second) => (second.problems.length > 0 ? first : second))
        : first,
    );
  }
  return andThen(validate(schema, data), (first) =>
    first.problems.length === 0
      ? { ...first, input: fields }
      : andThen(validate(schema, fields), (second) =>
          isRefusedWhole(second) && !isRefusedWhole(first) ? first : second,
        ),
  );
}

/** Only zod says what its input is. The others describe their output. */
function isOfZod(schema: object): boolean {
  return "_zod" in schema || "_def" in schema;
}

function andThen(parsing: Parsing, next: (parsed: ParsedData) => Parsing): Parsing {
  return parsing instanceof Promise ? parsing.then(next) : next(parsing);
}

function validate(schema: object, input: unknown): Parsing {
  const failed = (error: unknown): ParsedData => ({
    input,
    value: undefined,
    problems: problemsOf("data", error),
  });
  try {
    const result = (schema as Schema)["~standard"].validate(input) as Result | PromiseLike<Result>;
    return "then" in result
      ? Promise.resolve(result).then((later) => parsed(input, later), failed)
      : parsed(input, result);
  } catch (error) {
    return failed(error);
  }
}

// A visitor can send a list with an error in each of a million items.
const MAX_ISSUES = 1_000;

function parsed(input: unknown, { value, issues }: Result): ParsedData {
  const problems = [...(issues ?? [])].slice(0, MAX_ISSUES).map(({ message, path = [] }) => {
    const keys = [...path].map((step) => String(typeof step === "object" ? step.key : step));
    // No visitor can make the app pass no data at all.
    const fieldError = input === undefined ? undefined : { path: keys.join("."), message };
    return { field: ["data", ...keys].join("."), message, fieldError };
  });
  return { input, value, problems };
}
