import { createHash } from "node:crypto";
import { fileError } from "../base/explanation";
import { reasonOf } from "../errors";
import { describeValue } from "../base/sanitize";
import { assertTagsKept } from "./lost-tags";

/** Turns the source of an HTML template into Handlebars HTML. `path` is within the folder. */
export type Transform = (source: string, path: string) => string | Promise<string>;

/**
 * The name of a symbol on the map that `postwright build` writes. It holds the results of the
 * build's transform, each under the digest of its path and source.
 */
export const TRANSFORMED_KEY = "postwright.transformed";

export function digestOf(source: string, path: string): string {
  return createHash("sha256").update(`${path}\n${source}`).digest("base64url").slice(0, 22);
}

/**
 * A transform that replays the results stored in a built map, so that the app need not ship MJML.
 * They were checked by the release that built them, and are not checked again.
 */
export function builtTransform(map: object): Transform | undefined {
  const results = (map as Record<symbol, Record<string, string> | undefined>)[
    Symbol.for(TRANSFORMED_KEY)
  ];
  return results && ((source, path) => results[digestOf(source, path)] ?? source);
}

/** The app's transform, with an error at the file for whatever is wrong with its result. */
export function checkedTransform(transform: Transform): Transform {
  return (source, path) => applyTransform(transform, source, path);
}

async function applyTransform(transform: Transform, source: string, path: string): Promise<string> {
  let result: unknown;
  try {
    result = await transform(source, path);
  } catch (cause) {
    throw fileError(path, 1, `transform failed: ${reasonOf(cause)}`, { cause });
  }
  if (typeof result !== "string" || result.trim() === "")
    throw fileError(
      path,
      1,
      `transform must give the HTML as a string, not ${describeValue(result)}. From MJML, return its "html".`,
    );
  assertTagsKept(source, result, path);
  return result;
}
