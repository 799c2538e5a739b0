import { decodeAttribute } from "../entities";
import type { ParseBudget } from "../parse-budget";

/** Where an attribute stands in the source. One with no value has all three offsets the same. */
export interface Attribute {
  readonly nameEnd: number;
  /** Inside the quotes. */
  start: number;
  end: number;
  quote: string;
  /** As written, with its entities and holes. */
  value: string;
}

/** A start tag as it is written. */
export interface Tag {
  readonly name: string;
  /** The first of each name, as in a browser. */
  readonly attributes: ReadonlyMap<string, Attribute>;
  /** Where one more attribute can go. */
  readonly attributesEnd: number;
  readonly isSelfClosing: boolean;
}

/** An element as a browser builds it. Text is as written, with its entities and holes. */
export class Element {
  readonly name: string;
  /** Undefined where the element is only implied, as `<tbody>` often is. */
  tag: Tag | undefined;
  /** Whether it goes on with an element that was closed too early, and shares that one's tag. */
  isCopy = false;
  children: (Element | string)[] = [];
  /** Of a `<style>`: where its text is in the source. */
  contentStart = 0;

  // Set when the tree is whole.
  parent: Element | undefined;
  previous: Element | undefined;
  /** Its number in document order, and that of its last descendant. */
  index = 0;
  lastIndex = 0;

  constructor(name: string, tag?: Tag) {
    this.name = name;
    this.tag = tag;
  }

  has(attribute: string): boolean {
    return this.tag?.attributes.has(attribute) ?? false;
  }

  /** An attribute's value as written. */
  written(attribute: string): string | undefined {
    return this.tag?.attributes.get(attribute)?.value;
  }

  /** An attribute's value, to decide something from. */
  read(attribute: string, budget: ParseBudget): string | undefined {
    const value = this.written(attribute);
    return value && decodeAttribute(budget.noteDependency(value));
  }
}

export function names(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}
