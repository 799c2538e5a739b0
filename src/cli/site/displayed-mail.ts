import { buffer } from "node:stream/consumers";
import { parseMail, readParts, type ParsedMail } from "../../read/index";

/** A row of the MIME tree. A multipart's size is that of its leaves, decoded. */
interface TreeRow {
  readonly depth: number;
  readonly contentType: string;
  readonly name: string;
  size: number;
}

/** A mail as its recipient's client would have it. */
export interface DisplayedMail {
  /** For its download. */
  readonly name: string;
  readonly raw: Buffer;
  readonly parsed: ParsedMail;
  readonly tree: TreeRow[];
}

export async function parseForDisplay(raw: Buffer, name: string): Promise<DisplayedMail> {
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
  return { name, raw, parsed: await parseMail(raw), tree: [...rows.values()] };
}
