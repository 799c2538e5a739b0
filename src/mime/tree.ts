import { MessageError, type Problem } from "../errors";
import { LIMITS } from "../base/limits";
import type { FilePart } from "./file-part";
import type { TextPart } from "./text-part";

export class Multipart {
  readonly kind = "multipart";
  readonly subtype: "mixed" | "alternative" | "related";
  readonly children: readonly Part[];
  /** The number of parts in this tree, including this one. */
  readonly count: number;

  /** Throws past the limit on parts, which also bounds the depth of every walk. */
  constructor(subtype: Multipart["subtype"], children: readonly Part[]) {
    this.subtype = subtype;
    this.children = children;
    this.count = children.reduce(
      (sum, child) => sum + (child.kind === "multipart" ? child.count : 1),
      1,
    );
    if (this.count > LIMITS.parts) throw new MessageError([tooManyParts("body")]);
  }
}

export type Part = TextPart | FilePart | Multipart;

export function tooManyParts(field: string): Problem {
  const message = `The message is past the limit of ${LIMITS.parts} parts. Use fewer, or put files in an archive.`;
  return { field, message };
}

/** A multipart of the children. A single child is returned as it is, and none gives undefined. */
export function nest(subtype: Multipart["subtype"], children: readonly Part[]): Part | undefined {
  return children.length > 1 ? new Multipart(subtype, children) : children[0];
}

/** The files in a tree, in order. */
export function filesIn(root: Part): FilePart[] {
  const files: FilePart[] = [];
  const stack = [root];
  for (let part = stack.pop(); part; part = stack.pop()) {
    if (part.kind === "file") files.push(part);
    else if (part.kind === "multipart") stack.push(...part.children.toReversed());
  }
  return files;
}
