// Fields hold one text, one HTML and a list of files. This finds them in a MIME tree, and refuses a
// tree that says more than they can.
import libmime from "libmime";
import { describeValue } from "../base/sanitize";
import { extensionOf } from "../content/media-type";
import type { ParsedLeaf, PartInfo } from "../read/leaves";
import { newReadContext } from "../read/limits";
import { textOf } from "../read/parse-mail";
import { cannotCarry } from "./cannot-carry";
import { plainName } from "./headers";

/** A file, an inline image or an invitation. */
export interface FieldAttachment {
  readonly filename: string;
  /** With its parameters, as in "text/calendar; charset=utf-8; method=REQUEST". */
  readonly contentType: string;
  readonly content: Buffer;
  /** For an inline item, the id that the HTML uses after "cid:". Otherwise undefined. */
  readonly cid: string | undefined;
}

interface Content {
  readonly text: string | undefined;
  readonly html: string | undefined;
  readonly attachments: FieldAttachment[];
}

const PLAIN_MULTIPART = /^multipart\/(?:mixed|alternative|related)$/;
const HINT = "Use only text(), html(), attach(), embed() and calendar().";

export function contentOf(leaves: readonly (readonly [ParsedLeaf, Buffer])[]): Content {
  const bodies = new Map<string, { info: PartInfo; text: string }>();
  const attachments: FieldAttachment[] = [];
  for (const [leaf, content] of leaves) {
    const { info } = leaf;
    const unplaced = unplacedType(leaf);
    if (unplaced && /signed|encrypted|pkcs7/.test(unplaced))
      throw cannotCarry(
        "signed or encrypted mail",
        "Use SMTP, or an API that takes the mail's bytes, such as Mailgun's.",
      );
    if (unplaced) throw cannotCarry(`a part of the type ${describeValue(unplaced)}`, HINT);
    if (!isBody(leaf)) {
      attachments.push(attachmentOf(info, content));
      continue;
    }
    const isVersion = (other: { info: PartInfo }): boolean =>
      other.info.contentType !== info.contentType && shareAlternative(other.info, info);
    if (![...bodies.values()].every(isVersion)) throw cannotCarry("a body in several pieces", HINT);
    const text = textOf(leaf, content, info.charset, newReadContext({}, Infinity));
    bodies.set(info.contentType, { info, text });
  }
  return { text: bodies.get("text/plain")?.text, html: bodies.get("text/html")?.text, attachments };
}

function isBody({ node, info }: ParsedLeaf): boolean {
  const isNamed = node.disposition === "attachment" || info.filename !== undefined;
  return /^text\/(?:plain|html)$/.test(info.contentType) && !isNamed;
}

/** The type that gives a leaf a role for which there is no field. */
function unplacedType(leaf: ParsedLeaf): string | undefined {
  const { contentType, parents } = leaf.info;
  // Such as multipart/signed, whose signature holds only for these very bytes.
  const special = parents.find((parent) => !PLAIN_MULTIPART.test(parent.contentType));
  if (special) return special.contentType;
  if (parents.length === 0 && contentType.includes("pkcs7")) return contentType;
  // A further version of the body, such as AMP. An invitation also works as a file.
  const isVersion = parents.at(-1)?.contentType === "multipart/alternative";
  return isVersion && !isBody(leaf) && contentType !== "text/calendar" ? contentType : undefined;
}

/** Whether two bodies are versions of one another. */
function shareAlternative(first: PartInfo, second: PartInfo): boolean {
  const nearest = first.parents.findLast((parent) => second.parents.includes(parent));
  return nearest?.contentType === "multipart/alternative";
}

function attachmentOf(info: PartInfo, content: Buffer): FieldAttachment {
  const { params } = libmime.parseHeaderValue(info.headers.raw("content-type")[0] ?? "");
  delete params.name;
  const stem = info.contentType === "text/calendar" ? "invite" : "attachment";
  const isInline = info.inline || info.parents.at(-1)?.contentType === "multipart/related";
  return {
    filename: plainName(info.filename ?? stem + extensionOf(info.contentType)),
    contentType: libmime.buildHeaderValue({ value: info.contentType, params }),
    content,
    cid: isInline ? info.cid : undefined,
  };
}
