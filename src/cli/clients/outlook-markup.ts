import type { HtmlDocument } from "../../html/tree/document";
import type { Element } from "../../html/tree/element";

const KINDS = { cell: /^t[dh]$/, image: /^(?:img$|v:image)/, shape: /^v:/ };

/** What the comments that only Outlook reads put in place of an element. */
export class OutlookMarkup {
  /** For each element, the offset of its tag. An implied element has that of the element before. */
  readonly #offsets: number[] = [];
  /** For each element, the index of the outermost element that begins with it. */
  readonly #outermost: number[] = [];
  /** For each kind, the offsets of such tags in the comments, in rising order. */
  readonly #tags: ReadonlyMap<string, readonly number[]>;

  constructor({ elements, outlookElements }: HtmlDocument) {
    for (const { tag, isCopy, index, parent, previous } of elements) {
      this.#offsets.push(tag && !isCopy ? tag.nameEnd : (this.#offsets.at(-1) ?? 0));
      const isFirst = parent && (!previous || isSpacer(previous));
      this.#outermost.push(isFirst ? (this.#outermost[parent.index] as number) : index);
    }
    this.#tags = new Map(
      Object.entries(KINDS).map(([kind, names]) => [
        kind,
        outlookElements.flatMap(({ name, tag }) => (tag && names.test(name) ? tag.nameEnd : [])),
      ]),
    );
  }

  /** Whether a cell opens just before the element or inside it. One further out lays out nothing in it. */
  hasTableAround({ index, lastIndex }: Element): boolean {
    return this.#isBetween("cell", index - 1, lastIndex);
  }

  /** Whether a tag of this kind stands in the element, after it, or before it or its wrappers. */
  hasStandIn(kind: "image" | "shape", { index, lastIndex }: Element): boolean {
    return this.#isBetween(kind, (this.#outermost[index] as number) - 1, lastIndex + 1);
  }

  /** Whether such a tag stands between the tags of the elements with these indexes. */
  #isBetween(kind: keyof typeof KINDS, first: number, last: number): boolean {
    const tags = this.#tags.get(kind) ?? [];
    const start = this.#offsets[first] ?? 0;
    let low = 0;
    let high = tags.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((tags[middle] as number) < start) low = middle + 1;
      else high = middle;
    }
    return (tags[low] ?? Infinity) < (this.#offsets[last] ?? Infinity);
  }
}

/** An empty cell only makes room, as the one before the picture of MJML's hero does. */
function isSpacer({ name, children }: Element): boolean {
  return name === "td" && children.every((child) => typeof child === "string" && !child.trim());
}
