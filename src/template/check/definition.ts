import type { Definition, SchemaDescription } from "./schema-description";
import { fromJsonSchema } from "./json-schema";
import { fromZod3 } from "./zod3";

const descriptions = new WeakMap<object, SchemaDescription | undefined>();

function describe(schema: unknown): SchemaDescription | undefined {
  if (schema === null || (typeof schema !== "object" && typeof schema !== "function"))
    return undefined;
  if ("_zod" in schema) return schema as SchemaDescription;
  if (!descriptions.has(schema))
    descriptions.set(schema, fromZod3(schema) ?? fromJsonSchema(schema));
  return descriptions.get(schema);
}

/** Undefined unless it is a schema of zod 3 or 4, or one that gives a Standard JSON Schema. */
export function definitionOf(schema: unknown): Definition | undefined {
  return describe(schema)?._zod.def;
}

/** Whether a field with this schema may be absent from the output. */
export function isOptional(schema: unknown): boolean {
  return describe(schema)?._zod.optout === "optional";
}
