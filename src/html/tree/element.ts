import { decodeAttribute } from "../entities";
import type { ParseBudget } from "../parse-budget";

/** An attribute's offsets in the source. If it has no value, all three are the same. */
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
  /** The offset in the source where its name ends. */
  readonly nameEnd: number;
  /** The first of each name, as in a browser. */
  readonly attributes: ReadonlyMap<string, Attribute>;
  /** Where one more attribute can go. */
  readonly attributesEnd: number;
  readonly isSelfClosing: boolean;
  /** Whether it stands in a condition such as `<!--[if !mso]><!-->`, which keeps it from Outlook. */
  readonly isInCondition: boolean;
}

/** An element as a browser builds it. Text is as written, with its entities and holes. */
export class Element {
  readonly name: string;
  /** Undefined where the element is only implied, as `<tbody>` often is. */
  tag: Tag | undefined;
  /** Whether it continues a misnested element, such as an unclosed `<b>`, and shares its tag. */
  isCopy = false;
  children: (Element | string)[] = [];
  /** For a `<style>`, the offset of its text in the source. */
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

  /** An attribute's decoded value. It notes in the budget that a decision rests on the value. */
  read(attribute: string, budget: ParseBudget): string | undefined {
    const value = this.written(attribute);
    return value && decodeAttribute(budget.noteDependency(value));
  }
}

export function names(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}
