import type { Definition, SchemaDescription } from "./schema-description";

/** The parts of a zod 3 definition that are used here. */
interface Def {
  readonly typeName?: string;
  readonly shape?: () => Record<string, unknown>;
  readonly unknownKeys?: string;
  readonly catchall?: { readonly _def: Def };
  readonly type?: unknown;
  readonly schema?: { readonly _def: Def };
  readonly innerType?: { readonly _def: Def };
  readonly effect?: { readonly type: string };
  readonly options?: Iterable<unknown> | Map<unknown, unknown>;
}

const UNKNOWN: SchemaDescription = { _zod: { def: { type: "unknown" } } };
const PREPROCESS: SchemaDescription = { _zod: { def: { type: "transform" } } };

/** Undefined for anything but a schema of zod 3. */
export function fromZod3(schema: object): SchemaDescription | undefined {
  const def = (schema as { _def?: Def })._def;
  if (!def?.typeName?.startsWith("Zod")) return undefined;
  return { _zod: { def: definitionOf(def), optout: mayBeAbsent(def) ? "optional" : undefined } };
}

function mayBeAbsent({ typeName, innerType, schema }: Def): boolean {
  if (typeName === "ZodOptional") return true;
  const inner = typeName === "ZodDefault" ? undefined : (innerType ?? schema);
  return inner !== undefined && mayBeAbsent(inner._def);
}

function definitionOf(def: Def): Definition {
  const type = (def.typeName ?? "").slice(3).toLowerCase();
  switch (type) {
    case "object": {
      const isLoose =
        def.unknownKeys === "passthrough" && def.catchall?._def.typeName === "ZodNever";
      return { type, shape: def.shape?.(), catchall: isLoose ? UNKNOWN : def.catchall };
    }
    case "array":
      return { type, element: def.type };
    case "branded":
      return { type, innerType: def.type };
    case "effects":
      return {
        type: "pipe",
        in: def.effect?.type === "preprocess" ? PREPROCESS : def.schema,
        out: def.effect?.type === "transform" ? UNKNOWN : def.schema,
      };
    case "union":
    case "discriminatedunion":
      return {
        type: "union",
        options: [...(def.options instanceof Map ? def.options.values() : (def.options ?? []))],
      };
    case "nativeenum":
      return { type: "enum" };
    default:
      // The other kinds name their parts as zod 4 does.
      return { ...def, type } as Definition;
  }
}
