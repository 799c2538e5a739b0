import { LoadContext } from "../content/spool";
import { reasonOf, type InternalProblem, type InvalidValue } from "../errors";
import type { FilePart } from "./file-part";
import type { Leaf } from "./leaf";

/** Encoded files by their part. */
export type Leaves = ReadonlyMap<FilePart, Leaf>;

export function releaseAll(leaves: Leaves): void {
  for (const leaf of leaves.values()) leaf.release?.();
}

/** The invalid file, and what to tell a visitor who uploaded it. */
export function invalidFile(value: unknown): InvalidValue {
  return {
    value,
    message: "This file cannot be used. Choose it again, or choose another.",
    likelyName: /file|upload|attach/i,
  };
}

export interface Loaded {
  readonly leaves: Leaves;
  readonly problems: readonly InternalProblem[];
  readonly cause: unknown;
}

/**
 * Loads files side by side. Each that fails adds a problem; the first such error is the `cause`.
 */
export async function loadFiles(
  files: Iterable<FilePart>,
  signal?: AbortSignal,
  load = (file: FilePart, loading: LoadContext): Promise<Leaf> => file.load(loading),
): Promise<Loaded> {
  const distinct = [...new Set(files)];
  const loading = new LoadContext(signal);
  const results = await Promise.allSettled(distinct.map((file) => load(file, loading)));
  const leaves = new Map<FilePart, Leaf>();
  const problems: InternalProblem[] = [];
  let cause: unknown;
  for (const [index, file] of distinct.entries()) {
    const result = results[index];
    if (result?.status === "fulfilled") {
      leaves.set(file, result.value);
      continue;
    }
    cause ??= result?.reason;
    const field = file.cid === undefined ? "attachments" : "inline";
    problems.push({
      field,
      message: `${file.label}: ${reasonOf(result?.reason)}`,
      invalidValue: file.upload === undefined ? undefined : invalidFile(file.upload),
    });
  }
  return { leaves, problems, cause };
}
