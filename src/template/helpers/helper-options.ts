import type { Explanation, SourceLocation } from "../../base/explanation";
import type { Locales } from "./file-language";

/** The last argument of an app's helper. */
export interface HelperOptions {
  readonly name: string;
  readonly hash: Record<string, unknown>;
  readonly data: Readonly<Record<string, unknown>>;
  readonly locale: string;
  readonly timeZone: string;
  readonly lookupProperty: (owner: unknown, key: string) => unknown;
  /** Only for a block. */
  fn?: RenderBlock;
  inverse?: RenderBlock;
}

/** The `hash` of a built-in helper that is given none. */
export const NO_OPTIONS: HelperOptions["hash"] = Object.freeze({});

/** The last argument of a built-in helper. */
export interface FormatOptions extends Pick<HelperOptions, "hash" | "timeZone"> {
  readonly locales: Locales;
  /** Where the helper is called, and the rendering that takes its warnings. */
  readonly location: SourceLocation;
  readonly state: { warn(warning: Explanation & { code: string; location: SourceLocation }): void };
}

/** A built-in helper of one value, which is not null. */
export type ValueFormat = (
  value: unknown,
  options: FormatOptions,
  second: unknown,
  third: unknown,
) => unknown;

export type RenderBlock = (
  context: unknown,
  options?: { data?: HelperOptions["data"]; blockParams?: unknown[] },
) => string;
