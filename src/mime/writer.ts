import { randomUUID } from "node:crypto";
import { flat } from "../encoding/text";
import type { FilePart } from "./file-part";
import { isStored, sizeOf, type Segment } from "../content/segments";
import type { Leaf } from "./leaf";
import type { Part } from "./tree";

/** A mail or a part as it goes on the wire. */
export interface Entity {
  /** The header fields, each with its CRLF. */
  readonly head: string;
  /** The empty line, and all after it. */
  readonly body: readonly Segment[];
}

/**
 * The one writer: a tree as a MIME entity, from its Content-Type to a last CRLF. Nothing is copied
 * or read here; the segments point to the leaves' bodies.
 */
export function writeEntity(
  root: Part,
  leafOfFile: (file: FilePart) => Leaf,
): Entity & { leaves: Leaf[] } {
  const leafOf = (part: Exclude<Part, { kind: "multipart" }>): Leaf =>
    part.kind === "text" ? part.leaf : leafOfFile(part);
  if (root.kind !== "multipart") {
    const leaf = leafOf(root);
    return { head: leaf.headers, body: ["\r\n", leaf.body, lastLineEnd(leaf)], leaves: [leaf] };
  }

  const segments: Segment[] = [];
  const leaves: Leaf[] = [];
  const random = randomUUID();
  let boundaries = 0;
  let head = "";
  let text = "";
  // A stack in place of recursion, so that any depth fits. A string on it is a delimiter.
  const stack: (Part | string)[] = ["\r\n", root];
  for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
    if (typeof next === "string") {
      text += next;
    } else if (next.kind === "multipart") {
      // Neither base64 nor quoted-printable can hold "=_", and an attached message cannot know the
      // random part. With the number first, no boundary is the start of another.
      const boundary = flat(`=_${boundaries}_${random}`);
      boundaries++;
      const [first] = next.children as [Part];
      text += `Content-Type: multipart/${next.subtype};`;
      if (next.subtype === "related") {
        text += ` type="${first.kind === "multipart" ? `multipart/${first.subtype}` : leafOf(first).type}";`;
      }
      text += `\r\n boundary="${boundary}"\r\n`;
      if (next === root) {
        head = text;
        text = "";
      }
      stack.push(`\r\n--${boundary}--`);
      for (const child of next.children.toReversed()) stack.push(child, `\r\n--${boundary}\r\n`);
    } else {
      const leaf = leafOf(next);
      leaves.push(leaf);
      segments.push(`${text}${leaf.headers}\r\n`, leaf.body);
      text = "";
    }
  }
  segments.push(text);
  return { head, body: segments, leaves };
}

/**
 * The line break that SMTP needs at the end of a mail, if the body lacks it. Quoted-printable gets
 * a soft break, which adds nothing to the decoded content.
 */
function lastLineEnd({ body, encoding }: Leaf): string {
  if (sizeOf(body) === 0) return "";
  if (!isStored(body) && (body.at(-1) === "\n" || body.at(-1) === 0x0a)) return "";
  return encoding === "quoted-printable" ? "=\r\n" : "\r\n";
}
