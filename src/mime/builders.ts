import { Readable } from "node:stream";
import { messageError, MessageError, reasonOf } from "../errors";
import { describeValue } from "../base/sanitize";
import { LIMITS } from "../base/limits";
import { assertOptions, stringOf } from "../base/options";
import {
  readEncoding,
  readFileInput,
  type FileInput,
  type InlineInput,
  type TransferEncoding,
} from "../content/file-input";
import { FilePart } from "./file-part";
import { chunksOf } from "../content/segments";
import { textFormat, TextPart } from "./text-part";
import { filesIn, Multipart, type Part } from "./tree";
import { loadFiles, releaseAll } from "./load-files";
import { writeEntity } from "./writer";
import type { Leaf } from "./leaf";

/**
 * A node of a MIME tree, made by the functions of `postwright/mime`. Immutable, and safe to share.
 */
export interface MimePart {
  readonly kind: "text" | "file" | "multipart";
}

/** The type and encoding of a {@link textPart}. */
export interface TextPartOptions {
  /** Default `text/plain`. */
  readonly contentType?: string;
  readonly encoding?: TransferEncoding;
}

/**
 * A body of literal text, in UTF-8. A string as `options` is the content type. Throws a
 * `MessageError`.
 */
export function textPart(text: string, options: string | TextPartOptions = {}): MimePart {
  return checked(() => {
    const given = typeof options === "string" ? { contentType: options } : options;
    assertOptions(given, ["contentType", "encoding"]);
    const content = stringOf("The text", text, LIMITS.textLength);
    const encoding = readEncoding(given.encoding);
    return new TextPart(textFormat(given.contentType ?? "text/plain", encoding, content), [
      content,
    ]);
  });
}

/** An attachment or, with a `cid`, an inline item. Throws a `MessageError`. */
export function filePart(file: FileInput | InlineInput): MimePart {
  return checked(() => new FilePart(readFileInput(file)));
}

/** Parts that are shown one after the other, such as a body and its attachments. */
export function mixed(...parts: (MimePart | readonly MimePart[])[]): MimePart {
  return multipart("mixed", parts);
}

/** Versions of the same content, the plainest first. A client shows the last that it can. */
export function alternative(...parts: (MimePart | readonly MimePart[])[]): MimePart {
  return multipart("alternative", parts);
}

/** A body, then the inline items that it refers to. */
export function related(...parts: (MimePart | readonly MimePart[])[]): MimePart {
  return multipart("related", parts);
}

/**
 * Streams a tree as a MIME entity: its Content-Type header and all below, with no From, To or Date.
 * A file that cannot be read fails the stream with a `MessageError`.
 */
export function writeMime(tree: MimePart): Readable {
  const root = checked(() => asPart(tree));
  async function* write(): AsyncGenerator<Buffer> {
    const { leaves, problems, cause } = await loadFiles(filesIn(root));
    try {
      if (problems.length > 0) throw new MessageError(problems, { cause });
      const { head, body } = writeEntity(root, (file) => leaves.get(file) as Leaf);
      yield* chunksOf([head, ...body]);
    } finally {
      releaseAll(leaves);
    }
  }
  return Readable.from(write(), { objectMode: false });
}

/** @internal */
export function asPart(value: unknown): Part {
  if (value instanceof TextPart || value instanceof FilePart || value instanceof Multipart)
    return value;
  throw new Error(
    `Expected a part made by textPart, filePart, mixed, alternative or related, got ${describeValue(value)}.`,
  );
}

function multipart(subtype: Multipart["subtype"], parts: readonly unknown[]): MimePart {
  return checked(() => {
    const children = parts.flat().map(asPart);
    if (children.length === 0) throw new Error(`${subtype}() needs at least one part.`);
    return new Multipart(subtype, children);
  });
}

function checked<T>(make: () => T): T {
  try {
    return make();
  } catch (error) {
    throw error instanceof MessageError ? error : messageError("body", reasonOf(error));
  }
}
