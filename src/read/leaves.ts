import type { MimeNode } from "@zone-eu/mailsplit";
import libmime from "libmime";
import { decodeWords } from "../encoding/decode-words";
import { Base64Decoder, QuotedPrintableDecoder } from "../encoding/decoders";
import type { Encoder } from "../encoding/encoder";
import { describeValue } from "../base/sanitize";
import { MailHeaders } from "./headers/headers";
import type { ReadContext } from "./limits";
import { walk, type StructureEvent } from "./structure";

/** What the headers of a part say about it. */
export interface PartInfo {
  readonly headers: MailHeaders;
  /** In lower case, with no parameters. */
  readonly contentType: string;
  readonly charset: string | undefined;
  /** As the sender wrote it. It may hold a path, so never save to it unchecked. */
  readonly filename: string | undefined;
  /** With no angle brackets. */
  readonly cid: string | undefined;
  /** Whether it is meant to be shown within the body. */
  readonly inline: boolean;
  /** How many multiparts it is inside. */
  readonly depth: number;
  /** Those multiparts, outermost first. Parts in the same multipart share its object. */
  readonly parents: readonly { readonly contentType: string }[];
}

/** @internal A leaf whose bytes can be pulled until the next leaf is asked for. */
export interface ParsedLeaf {
  readonly info: PartInfo;
  readonly node: MimeNode;
  /** The next decoded bytes, or undefined at the end. */
  readonly read: () => Promise<Buffer | undefined>;
}

/** @internal */
export function headersOf(node: MimeNode): MailHeaders {
  return new MailHeaders(node.headers ? node.headers.getList() : [], node.charset || undefined);
}

/** @internal Each leaf in turn. What the consumer leaves unread is skipped. */
export async function* leavesOf(
  source: unknown,
  context: ReadContext,
  onRoot?: (node: MimeNode) => void,
): AsyncGenerator<ParsedLeaf, void> {
  const events = walk(source, context);
  // The loop below and a leaf's `read` share the next event. If it is a failure, both get it.
  let ahead: Promise<IteratorResult<StructureEvent, void>> | undefined;
  async function peek(): Promise<StructureEvent | undefined> {
    ahead ??= events.next();
    return (await ahead).value ?? undefined;
  }
  let current: MimeNode | undefined;

  function reader(node: MimeNode, depth: number): ParsedLeaf["read"] {
    let decoder = decoderFor(node, context);
    return async () => {
      const event = current === node ? await peek() : undefined;
      if (current !== node) return undefined;
      if (event?.kind === "bytes") {
        ahead = undefined;
        return decoder ? decoder.write(event.bytes) : event.bytes;
      }
      // Inside a multipart, the missing closing boundary gives this warning already.
      if (depth === 0 && decoder instanceof Base64Decoder && decoder.isCutOff)
        context.warn("truncated", "The base64 content is cut off.");
      const rest = decoder?.end();
      decoder = undefined;
      return rest;
    };
  }

  try {
    for (let event = await peek(); event; event = await peek()) {
      ahead = undefined;
      if (event.kind === "root") onRoot?.(event.node);
      if (event.kind !== "leaf") continue;
      const { node, depth } = event;
      current = node;
      yield { info: describe(node, depth), node, read: reader(node, depth) };
      current = undefined;
    }
  } finally {
    // This is not awaited, because it would hang while a read waits on a silent source.
    events.return().catch(() => undefined);
  }
}

/** @internal Every leaf with its whole content. */
export async function readLeaves(
  source: unknown,
  context: ReadContext,
  onRoot: (node: MimeNode) => void,
): Promise<[ParsedLeaf, Buffer][]> {
  const leaves: [ParsedLeaf, Buffer][] = [];
  for await (const leaf of leavesOf(source, context, onRoot)) {
    const chunks: Buffer[] = [];
    for (let chunk = await leaf.read(); chunk; chunk = await leaf.read()) chunks.push(chunk);
    leaves.push([leaf, Buffer.concat(chunks)]);
  }
  return leaves;
}

function decoderFor({ encoding }: MimeNode, context: ReadContext): Encoder | undefined {
  const name = (encoding || "").replace(/["';\s]/g, "");
  if (name === "base64") return new Base64Decoder();
  if (name === "quoted-printable") return new QuotedPrintableDecoder();
  if (!/^(?:|[78]-?bits?|binary)$/.test(name))
    context.warn(
      "unknown-encoding",
      `The transfer encoding ${describeValue(name)} is unknown, so that part is left as it is.`,
    );
  return undefined;
}

function describe(node: MimeNode, depth: number): PartInfo {
  const headers = headersOf(node);
  const filename = bareNameIn(headers) ?? (node.filename || undefined);
  const written = headers.raw("content-id")[0] ?? "";
  const cid =
    written
      .slice(written.indexOf("<") + 1)
      .split(">", 1)[0]
      ?.trim() || undefined;
  return {
    headers,
    contentType: typeOf(node, headers, filename),
    charset: node.charset || undefined,
    filename,
    cid,
    inline: node.disposition ? node.disposition === "inline" : cid !== undefined,
    depth,
    parents: parentsOf(node),
  };
}

/**
 * A part's content type. In a digest the default is a message (RFC 2046 §5.1.5). A malformed type
 * means plain text (RFC 2045 §5.2), unless a file name tells more.
 */
function typeOf(node: MimeNode, headers: MailHeaders, filename: string | undefined): string {
  if (node.parentNode && node.parentNode.multipart === "digest" && !headers.has("content-type"))
    return "message/rfc822";
  // A multipart is a leaf only if no parts were found in it.
  if (node.multipart) return "text/plain";
  const written = node.contentType || "";
  const type = /^[^\s/;,]+\/[^\s;,]+/.exec(written)?.[0];
  if (type) return type;
  if (filename) return libmime.detectMimeType(filename);
  // Some programs write a file extension as the type: "Content-Type: pdf".
  const byExtension =
    node.encoding === "base64" &&
    /^(?!text$|plain$)\w+$/.test(written) &&
    libmime.detectMimeType(written);
  return byExtension && byExtension !== "application/octet-stream" ? byExtension : "text/plain";
}

/**
 * Reads an unquoted file name with parentheses, such as `filename=report (1).pdf`. mailsplit would
 * drop "(1)" as a comment. Here only what follows the extension is a comment.
 */
function bareNameIn(headers: MailHeaders): string | undefined {
  const fields = `${headers.raw("content-disposition")[0]};${headers.raw("content-type")[0] ?? ""}`;
  if (!fields.includes("(")) return undefined;
  const unquoted = fields.slice(0, 4_000).replace(/"[^"]*"/g, '""');
  const [, star, value = ""] =
    /;\s{0,80}(?:file)?name(\*\d{0,3}\*?)?=([^;]*)/i.exec(unquoted) ?? [];
  if (star !== undefined || value.includes('"') || !value.includes("(")) return undefined;
  return decodeWords(value.trim().replace(/(?<=\.\w{1,8}) {0,8}\([^()]*\)$/, ""));
}

// A cache, so that the parts of one multipart get the same object as their parent.
const containers = new WeakMap<MimeNode, { readonly contentType: string }>();

function parentsOf(node: MimeNode): PartInfo["parents"] {
  const parents = [];
  for (let above = node.parentNode; above; above = above.parentNode) {
    const container = containers.get(above) ?? { contentType: above.contentType || "" };
    containers.set(above, container);
    parents.push(container);
  }
  return parents.reverse();
}
