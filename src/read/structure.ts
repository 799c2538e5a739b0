import { Readable } from "node:stream";
import { ReadableStream } from "node:stream/web";
import { Splitter, type MimeNode, type SplitterChunk } from "@zone-eu/mailsplit";
import libmime from "libmime";
import { discard } from "../content/source";
import { bodyStartIn } from "./headers/header-end";
import { inputOf } from "./input";
import { readLimitError, type ReadContext } from "./limits";
import { feed, UntimedSplitter } from "./splitter";
import { NO_EMPTY_LINE, withHeadersApart } from "./headers/top-headers";

/** The top part's headers come first; then each leaf, followed by its bytes. */
export type StructureEvent =
  | { readonly kind: "root" | "leaf"; readonly node: MimeNode; readonly depth: number }
  | { readonly kind: "bytes"; readonly bytes: Buffer };

/** A multipart whose closing delimiter has not come yet. */
interface OpenMultipart {
  readonly node: MimeNode;
  readonly closing: string | undefined;
  /**
   * Whether no empty line followed its headers. The first delimiter was then read as a header, so
   * the first part looks like a preamble.
   */
  readonly hidesPart: boolean;
  /**
   * The bytes before its first part. They are kept in case no part comes, since they are then the
   * only content. It is "over" once a part has come, and "shown" once they were given as a leaf.
   */
  preamble: Buffer[] | "over" | "shown";
  preambleSize: number;
}

const MAX_PREAMBLE = 2 ** 20;

/** Walks a mail within its limits, and notes where its structure is damaged. */
export async function* walk(
  given: unknown,
  context: ReadContext,
): AsyncGenerator<StructureEvent, void> {
  // As a Node stream, a web stream can be cancelled while a read waits on it.
  const source = given instanceof ReadableStream ? Readable.fromWeb(given) : given;
  const splitter = new (context.isUntimed ? UntimedSplitter : Splitter)({
    ignoreEmbedded: true,
    maxHeadSize: Math.max(context.maxHeaderBytes, 1),
    maxChildNodes: Infinity,
  });
  void feed(splitter, withHeadersApart(inputOf(source, context), context));
  const tree = new Tree(context);
  // In an empty part, the splitter may give the delimiter's own line end as the body.
  let lineEnd: Buffer | undefined;
  // The part that the last delimiter began, while its headers are not complete.
  let announced: MimeNode | undefined;
  try {
    for await (const item of splitter as AsyncIterable<SplitterChunk>) {
      if (lineEnd && (item.type !== "data" || item.value[0] !== 0x2d))
        yield { kind: "bytes", bytes: lineEnd };
      lineEnd = undefined;
      // The splitter drops a part whose headers run into the next delimiter.
      if (item.type === "data" && announced && item.node !== announced) {
        announced.parseHeaders();
        if (announced.headers && announced.headers.getList().length > 0)
          yield* tree.node(announced);
      }
      announced = item.type === "data" && !item.node.headers ? item.node : undefined;
      if (item.type === "node") yield* tree.node(item);
      else if (item.type !== "body") yield* tree.between(item.node, item.value);
      else if (item.value.length <= 2 && /^\r?\n$/.test(item.value.toString()))
        lineEnd = item.value;
      else yield { kind: "bytes", bytes: item.value };
    }
    if (lineEnd) yield { kind: "bytes", bytes: lineEnd };
    yield* tree.closeDownTo(0);
  } catch (error) {
    throw (error as { code?: string })?.code === "EMAXLEN"
      ? readLimitError("too-large", "bytes of headers in one part", "maxHeaderBytes", context)
      : error;
  } finally {
    splitter.destroy();
    discard(source);
  }
}

/** Tracks which multiparts are open, and turns the splitter's items into events. */
class Tree {
  readonly #context: ReadContext;
  readonly #open: OpenMultipart[] = [];
  #parts = 0;

  constructor(context: ReadContext) {
    this.#context = context;
  }

  *node(node: MimeNode): Generator<StructureEvent> {
    const context = this.#context;
    let depth = 0;
    for (let above = node.parentNode; above; above = above.parentNode) depth++;
    if (depth > context.maxDepth)
      throw readLimitError("too-deep", "levels of nesting", "maxDepth", context);
    if (depth > 0) this.#parts++;
    if (this.#parts > context.maxParts)
      throw readLimitError("too-many-parts", "parts", "maxParts", context);
    if (depth === 0) yield { kind: "root", node, depth };
    yield* this.closeDownTo(depth);
    const parent = this.#open.at(-1);
    if (parent?.hidesPart && Array.isArray(parent.preamble)) yield* this.#showPreamble(parent);
    if (parent) parent.preamble = "over";
    if (!node.multipart) {
      yield { kind: "leaf", node, depth };
      const stray = strayLines(node);
      if (stray === "") return;
      context.warn("missing-boundary", NO_EMPTY_LINE);
      yield { kind: "bytes", bytes: Buffer.from(stray, "latin1") };
      return;
    }
    const type = node.headers ? node.headers.getFirst("content-type") : "";
    const boundary = libmime
      .parseHeaderValue(type, { stripComments: true })
      .params.boundary?.trimEnd();
    this.#open.push({
      node,
      closing: boundary ? `--${boundary}--` : undefined,
      hidesPart: strayLines(node).includes(`--${boundary}`),
      preamble: [],
      preambleSize: 0,
    });
  }

  /** Takes delimiters, preambles and epilogues. The splitter may give several lines at once. */
  *between(node: MimeNode, bytes: Buffer): Generator<StructureEvent> {
    const closings = this.#open.map(({ closing }) => (closing ? indexOfLine(bytes, closing) : -1));
    const top = this.#open.at(-1);
    if (top?.node === node && top.preamble !== "over") {
      const own = bytes.subarray(0, Math.min(bytes.length, ...closings.filter((at) => at >= 0)));
      if (top.preamble === "shown") {
        yield { kind: "bytes", bytes: own };
      } else {
        top.preamble.push(own);
        top.preambleSize += own.length;
        if (top.preambleSize > MAX_PREAMBLE) yield* this.#showPreamble(top);
      }
    }
    for (let level = closings.length - 1; level >= 0; level--) {
      if (closings[level] === -1) continue;
      yield* this.closeDownTo(level + 1);
      yield* this.#pop(true);
    }
  }

  *closeDownTo(depth: number): Generator<StructureEvent> {
    while (this.#open.length > depth) yield* this.#pop(false);
  }

  *#pop(isClosed: boolean): Generator<StructureEvent> {
    const top = this.#open.at(-1) as OpenMultipart;
    if (Array.isArray(top.preamble)) yield* this.#showPreamble(top);
    else if (!isClosed && top.preamble === "over") {
      this.#context.warn(
        "truncated",
        "A multipart has no closing boundary, so its last part may be cut off.",
      );
    }
    this.#open.pop();
  }

  *#showPreamble(top: OpenMultipart): Generator<StructureEvent> {
    this.#context.warn(
      "missing-boundary",
      top.hidesPart
        ? NO_EMPTY_LINE
        : "A multipart has no parts that its boundary marks, so it is read as plain text.",
    );
    yield { kind: "leaf", node: top.node, depth: this.#open.length - 1 };
    yield { kind: "bytes", bytes: Buffer.concat(top.preamble as Buffer[]) };
    top.preamble = "shown";
  }
}

/** The lines at the end of a header block that are no headers. */
function strayLines(node: MimeNode): string {
  const lines = node.headers ? node.headers.getList().map(({ line }) => line) : [];
  const start = bodyStartIn(lines);
  const stray = start < 0 ? "" : lines.slice(start).join("\r\n");
  return stray.trim() === "" ? "" : `${stray}\r\n`;
}

/** Where `text` stands as a whole line, or -1. */
function indexOfLine(bytes: Buffer, text: string): number {
  const wanted = Buffer.from(text);
  for (let at = 0, end; at < bytes.length; at = end + 1) {
    end = bytes.indexOf(0x0a, at);
    if (end < 0) end = bytes.length;
    const after = at + wanted.length;
    if (after > end || wanted.compare(bytes, at, after) !== 0) continue;
    if (/^[ \t]*(?:[\r\n]|$)/.test(bytes.toString("latin1", after, after + 80))) return at;
  }
  return -1;
}
