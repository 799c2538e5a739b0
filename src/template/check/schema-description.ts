/**
 * What a schema says about its output, in zod 4's format. Schemas of other libraries are converted
 * to it. Each `unknown` here is an inner schema: pass it to `definitionOf`.
 */
export interface Definition {
  readonly type: string;
  /** Whether it converts its input, as `z.coerce.number()` does. */
  readonly coerce?: boolean;
  readonly shape?: Readonly<Record<string, unknown>>;
  readonly catchall?: unknown;
  readonly element?: unknown;
  readonly items?: readonly unknown[];
  readonly rest?: unknown;
  readonly valueType?: unknown;
  readonly innerType?: unknown;
  readonly in?: unknown;
  readonly out?: unknown;
  readonly options?: readonly unknown[];
  readonly left?: unknown;
  readonly right?: unknown;
  readonly getter?: () => unknown;
}

/** How zod 4 holds a definition. The other readers make their inner schemas look the same. */
export interface SchemaDescription {
  readonly _zod: { readonly def: Definition; readonly optout?: string | undefined };
}
