import type { ParseBudget } from "../parse-budget";
import type { Element } from "./element";
import { SCOPE, SPECIAL } from "./kinds";
import type { OpenElement, OpenElements } from "./open-elements";

// The standard sets these three: in its "Noah's Ark clause", and for its outer and inner loop.
const MAX_ALIKE = 3;
const MAX_ROUNDS = 8;
const MAX_COPIED = 3;

/**
 * Tags such as `<b>` and `<a>` go on past the end of the block that they were left open in. This is
 * the HTML standard's list of active formatting elements, with its "adoption agency algorithm".
 */
export class Formatting {
  #active: Element[] = [];
  readonly #outer: Element[][] = [];
  readonly #open: OpenElements;
  readonly #budget: ParseBudget;

  constructor(open: OpenElements, budget: ParseBudget) {
    this.#open = open;
    this.#budget = budget;
  }

  /** Starts an empty list inside an element such as `<td>`. The standard inserts a marker here. */
  suspend(): void {
    this.#outer.push(this.#active);
    this.#active = [];
  }

  resume(): void {
    this.#active = this.#outer.pop() ?? [];
  }

  add(element: Element): void {
    this.#budget.spend(this.#active.length);
    const named = this.#active.filter(({ name }) => name === element.name);
    if (named.length >= MAX_ALIKE) {
      const alike = named.filter((other) => this.#haveSameAttributes(element, other));
      if (alike.length >= MAX_ALIKE) this.#replace(alike[0] as Element);
    }
    this.#active.push(element);
  }

  /** Whether a formatting element was closed only by the end of its parent: `<p><b>a</p>`. */
  get isInterrupted(): boolean {
    const last = this.#active[this.#active.length - 1];
    return last !== undefined && !this.#open.of(last);
  }

  /** Opens a copy of each interrupted element, for the content that comes next. */
  reopen(): void {
    if (!this.isInterrupted) return;
    const first = this.#active.findLastIndex((element) => this.#open.of(element)) + 1;
    for (let index = first; index < this.#active.length; index++) {
      const copy = this.#copy(this.#active[index] as Element);
      this.#active[index] = copy;
      this.#open.append(copy);
      this.#open.push(copy);
    }
  }

  /** Ends the last formatting element of a name. False if there is none. */
  end(name: string): boolean {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      this.#budget.spend(this.#active.length);
      const element = this.#active.findLast((active) => active.name === name);
      if (!element) return round > 0;
      const open = this.#open.of(element);
      if (open && !this.#open.find(name, SCOPE)) break;
      const inside = open ? this.#open.inside(open) : [];
      const block = inside.findIndex((inner) => SPECIAL.has(inner.name));
      if (open && block >= 0) {
        this.#moveInto(open, inside, block);
      } else {
        if (open) this.#open.close(open);
        this.#replace(element);
        break;
      }
    }
    return true;
  }

  /** Turns `<b><p>x` into `<b></b><p><b>x`, so that the `<b>` can end while the `<p>` goes on. */
  #moveInto(open: OpenElement, inside: readonly Element[], blockIndex: number): void {
    const block = inside[blockIndex] as Element;
    const between: Element[] = [];
    inside.slice(0, blockIndex).forEach((element, index) => {
      this.#budget.spend(this.#active.length);
      if (!this.#active.includes(element)) return;
      const copy = blockIndex - index <= MAX_COPIED ? this.#copy(element) : undefined;
      this.#replace(element, copy);
      if (copy) between.push(copy);
    });
    const siblings = (block.parent as Element).children;
    siblings.splice(siblings.lastIndexOf(block), 1);
    const copy = this.#copy(open.element);
    copy.children = block.children;
    this.#budget.spend(copy.children.length);
    for (const child of copy.children) if (typeof child !== "string") child.parent = copy;
    block.children = [];

    const innermost = between.at(-1);
    this.#replace(open.element, innermost ? undefined : copy);
    if (innermost) this.#active.splice(this.#active.indexOf(innermost) + 1, 0, copy);
    this.#open.close(open);
    for (const element of [...between, block, copy]) {
      this.#open.append(element);
      this.#open.push(element);
    }
    for (const element of inside.slice(blockIndex + 1)) this.#open.push(element);
  }

  #copy({ name, tag }: Element): Element {
    const copy = this.#open.create(name, tag);
    copy.isCopy = true;
    return copy;
  }

  #replace(element: Element, by?: Element): void {
    this.#active.splice(this.#active.lastIndexOf(element), 1, ...(by ? [by] : []));
  }

  #haveSameAttributes(a: Element, b: Element): boolean {
    const names = [...(a.tag?.attributes.keys() ?? [])];
    this.#budget.spend(4 + names.length);
    return (
      names.length === b.tag?.attributes.size &&
      names.every((name) => {
        const one = a.written(name) ?? "";
        const other = b.written(name);
        this.#budget.spend((one.length + (other?.length ?? 0)) >> 5);
        return (
          other !== undefined &&
          this.#budget.noteDependency(one) === this.#budget.noteDependency(other)
        );
      })
    );
  }
}
