import { problemsOf, type InternalProblem } from "../../errors";
import { withoutBlanks } from "./form-blanks";
import { fieldsOf, isForm, withFormMethods, type Form } from "./form-data";
import { hasCoercion, takesFields } from "./schema-inputs";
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
  if (!isForm(data)) {
    if (!schema) return { input: data, value: data, problems: [] };
    // A form that a framework has parsed is a plain object. Only coercion lets its blanks through.
    return validate(schema, hasCoercion(schema) ? withoutBlanks(data, schema) : data);
  }
  const fields = fieldsOf(data, schema);
  if (!schema) return { input: fields, value: withFormMethods(fields, data), problems: [] };
  // A schema may expect the fields, as z.object() does, or the form itself, as
  // z.instanceof(FormData) does. Not every schema says which, so the likelier input is tried first.
  return takesFields(schema)
    ? tryFieldsFirst(schema, data, fields)
    : tryFormFirst(schema, data, fields);
}

function tryFieldsFirst(schema: object, form: Form, fields: object): Parsing {
  return andThen(validate(schema, fields), (ofFields) => {
    if (isOfZod(schema) || !isWrongKindOfInput(ofFields)) return ofFields;
    // The schema may take a form and only give an object. If it refuses the form too, the problems
    // with the fields are the ones to report.
    return andThen(validate(schema, form), (ofForm) => (isValid(ofForm) ? ofForm : ofFields));
  });
}

function tryFormFirst(schema: object, form: Form, fields: object): Parsing {
  return andThen(validate(schema, form), (ofForm) => {
    if (isValid(ofForm)) return { ...ofForm, input: fields };
    return andThen(validate(schema, fields), (ofFields) => {
      // z.preprocess(Object.fromEntries, ...) finds a bad field in the form, but cannot read the
      // fields at all. Then the form's problems are the ones that help the visitor.
      const expectsForm = isWrongKindOfInput(ofFields) && !isWrongKindOfInput(ofForm);
      return expectsForm ? ofForm : ofFields;
    });
  });
}

function isValid({ problems }: ParsedData): boolean {
  return problems.length === 0;
}

/** Whether the schema refused its input as a whole, and named no field in it. */
function isWrongKindOfInput({ problems }: ParsedData): boolean {
  return problems.length > 0 && problems.every(({ field }) => field === "data");
}

/**
 * Only for zod is `takesFields` certain. For other libraries it may have read the output's type.
 */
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
    // Passing no data at all is the app's mistake, so it gets no message for the visitor.
    const fieldError = input === undefined ? undefined : { path: keys.join("."), message };
    return { field: ["data", ...keys].join("."), message, fieldError };
  });
  return { input, value, problems };
}
