import type { ParseBudget } from "../parse-budget";
import type { Element } from "../tree/element";
import type { SelectorTest } from "./selector";

type Kind = "tag" | "id" | "class";
type NameTest = Extract<SelectorTest, { kind: Kind }>;

export function isNameTest(test: SelectorTest): test is NameTest {
  return test.kind === "tag" || test.kind === "id" || test.kind === "class";
}

const NONE: ReadonlySet<Element> = new Set();

/** Finds elements by tag, id or class, in their given order. Each index is built on first use. */
export class ElementIndex {
  readonly #elements: readonly Element[];
  readonly #ignoresCase: boolean;
  readonly #budget: ParseBudget;
  readonly #byKind = new Map<Kind, Map<string, Set<Element>>>();

  constructor(elements: readonly Element[], ignoresCase: boolean, budget: ParseBudget) {
    this.#elements = elements;
    this.#ignoresCase = ignoresCase;
    this.#budget = budget;
  }

  find({ kind, name }: NameTest): ReadonlySet<Element> {
    const index = this.#byKind.get(kind) ?? this.#build(kind);
    return index.get(this.#ignoresCase ? name.toLowerCase() : name) ?? NONE;
  }

  #build(kind: Kind): Map<string, Set<Element>> {
    const index = new Map<string, Set<Element>>();
    for (const element of this.#elements) {
      const value = kind === "tag" ? element.name : element.read(kind, this.#budget);
      if (!value) continue;
      if (kind !== "tag") this.#budget.spend(2 * value.length);
      const key = this.#ignoresCase ? value.toLowerCase() : value;
      for (const name of kind === "class" ? key.split(/[\t\n\f\r ]+/) : [key]) {
        const found = index.get(name);
        if (found) found.add(element);
        else index.set(name, new Set([element]));
      }
    }
    this.#byKind.set(kind, index);
    return index;
  }
}
