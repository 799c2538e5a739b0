import { buffer } from "node:stream/consumers";
import { parseMail, readParts, type ParsedMail } from "../../read/index";

/** A row of the MIME tree. A multipart's size is that of its leaves, decoded. */
export interface TreeRow {
  readonly depth: number;
  readonly contentType: string;
  readonly name: string;
  size: number;
}

/** A mail as its recipient's client would have it. */
export interface Arrived {
  readonly raw: Buffer;
  readonly parsed: ParsedMail;
  readonly tree: TreeRow[];
}

export async function arrive(raw: Buffer): Promise<Arrived> {
  const rows = new Map<object, TreeRow>();
  for await (const part of readParts(raw)) {
    const { length } = await buffer(part.body);
    [...part.parents, part].forEach((node, depth) => {
      const row = rows.get(node) ?? {
        depth,
        contentType: node.contentType,
        name: node === part ? (part.filename ?? "") : "",
        size: 0,
      };
      row.size += length;
      rows.set(node, row);
    });
  }
  return { raw, parsed: await parseMail(raw), tree: [...rows.values()] };
}

/** The HTML for the frame, with its inline images in it. */
export function framedHtml({ html = "", attachments }: ParsedMail): string {
  return html.replace(/cid:([^\s"'()<>&]+)/g, (reference, cid) => {
    const item = attachments.find((attachment) => attachment.cid === cid);
    return item ? `data:${item.contentType};base64,${item.content.toString("base64")}` : reference;
  });
}
