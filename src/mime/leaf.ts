import type { Explanation } from "../base/explanation";
import type { Segment } from "../content/segments";

/** A part that is ready for the wire. */
export interface Leaf {
  readonly type: string;
  /** Its header fields, each with its CRLF. */
  readonly headers: string;
  readonly encoding: string;
  readonly body: Segment;
  /** The content of an HTML file. If the file serves as a body, its `cid:` links are checked. */
  readonly markup?: Buffer | undefined;
  /** Why the file may not open or show as it should. */
  readonly warning?: (Explanation & { readonly code: string }) | undefined;
  /** Frees a temporary file that only this leaf uses. */
  readonly release?: () => void;
}
