import type { Definition, SchemaDescription } from "./schema-description";

type Json = boolean | JsonSchema;

/** The keywords of JSON Schema that say what a value looks like, in drafts 7 and 2020-12. */
interface JsonSchema {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly anyOf?: readonly Json[];
  readonly oneOf?: readonly Json[];
  readonly allOf?: readonly Json[];
  readonly properties?: Readonly<Record<string, Json>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: Json;
  readonly patternProperties?: object;
  readonly items?: Json | readonly Json[];
  readonly prefixItems?: readonly Json[];
  readonly additionalItems?: Json;
}

interface Standard {
  readonly vendor?: string;
  readonly jsonSchema?: {
    output?(options: { target: string; libraryOptions?: object | undefined }): JsonSchema;
  };
}

interface ValibotContext {
  readonly valibotSchema: { readonly type: string };
  readonly valibotAction: { readonly kind: string; readonly type: string };
  readonly jsonSchema: JsonSchema;
}

const KEEPS_ITS_TYPE =
  /^(?:trim(?:_start|_end)?|to_(?:lower|upper)_case|to_m(?:in|ax)_value|normalize|brand|flavor|readonly)$/;

/**
 * Options for each library's conversion to JSON Schema. Without them, one date or transform makes
 * the library refuse the whole schema, or misstate its output.
 */
const LIBRARY_OPTIONS: Readonly<Record<string, object>> = {
  arktype: { fallback: () => ({}) },
  valibot: {
    errorMode: "ignore",
    overrideSchema: ({ valibotSchema, jsonSchema }: ValibotContext) =>
      valibotSchema.type === "loose_object"
        ? { ...jsonSchema, additionalProperties: true }
        : undefined,
    overrideAction: ({ valibotAction: { kind, type } }: ValibotContext) =>
      kind === "transformation" && !KEEPS_ITS_TYPE.test(type) ? {} : undefined,
  },
};

/** Undefined unless the schema gives a Standard JSON Schema for its output. */
export function fromJsonSchema(schema: object): SchemaDescription | undefined {
  const { vendor = "", jsonSchema } = (schema as { "~standard"?: Standard })["~standard"] ?? {};
  for (const target of ["draft-2020-12", "draft-07"]) {
    try {
      const root = jsonSchema?.output?.({ target, libraryOptions: LIBRARY_OPTIONS[vendor] });
      if (root) return new Reader(root).read(root);
    } catch {
      // The library may support the other draft.
    }
  }
  return undefined;
}

function described(def: Definition, optout?: string): SchemaDescription {
  return { _zod: { def, optout } };
}

class Reader {
  readonly #root: JsonSchema;
  readonly #targets = new Map<string, SchemaDescription>();

  constructor(root: JsonSchema) {
    this.#root = root;
  }

  read(json: Json | undefined): SchemaDescription {
    if (typeof json !== "object") return described({ type: json === false ? "never" : "unknown" });
    const { $ref, type, const: only } = json;
    const values = json.enum ?? (only === undefined ? undefined : [only]);
    const types = type ?? values?.map(typeOf) ?? (json.properties ? "object" : []);
    const options = [
      ...[...new Set([types].flat())].map((one) => described(this.#ofType(one, json))),
      ...[json.anyOf, json.oneOf, json.allOf]
        .flatMap((list) => list ?? [])
        .map((inner) => this.read(inner)),
      ...($ref === undefined
        ? []
        : [described({ type: "lazy", getter: () => this.#follow($ref) })]),
    ];
    return described(options.length > 0 ? { type: "union", options } : { type: "unknown" });
  }

  #ofType(type: string, json: JsonSchema): Definition {
    if (type === "object") return this.#object(json);
    if (type !== "array") return { type: type === "integer" ? "int" : type };
    const isDraft7Tuple = Array.isArray(json.items);
    const items = isDraft7Tuple ? (json.items as Json[]) : json.prefixItems;
    const rest = isDraft7Tuple ? json.additionalItems : (json.items as Json | undefined);
    if (!items) return { type, element: this.read(rest) };
    return {
      type: "tuple",
      items: items.map((item) => this.read(item)),
      rest: rest && this.read(rest),
    };
  }

  /**
   * An object that names its fields is taken to have no others unless it says so. JSON Schema would
   * allow others, but the schema's TypeScript type does not.
   */
  #object({
    properties = {},
    required = [],
    additionalProperties,
    patternProperties,
  }: JsonSchema): Definition {
    const others = patternProperties ? true : additionalProperties;
    const fields = Object.entries(properties).map(([name, json]): [string, SchemaDescription] => {
      const innerType = this.read(json);
      return [
        name,
        required.includes(name)
          ? innerType
          : described({ type: "optional", innerType }, "optional"),
      ];
    });
    if (fields.length === 0)
      return others ? { type: "record", valueType: this.read(others) } : { type: "unknown" };
    return {
      type: "object",
      shape: Object.fromEntries(fields),
      catchall: others && this.read(others),
    };
  }

  #follow(reference: string): SchemaDescription {
    let target = this.#targets.get(reference);
    if (target) return target;
    const [start, ...steps] = reference.split("/");
    let json: unknown = start === "#" ? this.#root : undefined;
    for (const step of steps)
      json = (json as Record<string, unknown> | undefined)?.[
        step.replaceAll("~1", "/").replaceAll("~0", "~")
      ];
    target = this.read(json as Json | undefined);
    this.#targets.set(reference, target);
    return target;
  }
}

function typeOf(value: unknown): string {
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : typeof value;
}
