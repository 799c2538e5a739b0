/**
 * What a schema says about its output, in the terms of zod 4, into which the others are read. What
 * stands for an inner schema here goes through `definitionOf` in turn.
 */
export interface Definition {
  readonly type: string;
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
