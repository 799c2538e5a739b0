import { withoutHoles } from "../holes";
import type { ParseBudget } from "../parse-budget";
import type { HtmlDocument } from "../tree/document";
import type { Element } from "../tree/element";
import { ElementIndex, isNameTest } from "./element-index";
import type { AttributeTest, NthTest, Selector, SelectorTest } from "./selector";

type Elements = readonly Element[];

/**
 * Matches selectors against one document. It narrows whole lists of elements, one compound after
 * another, so a selector costs time in proportion to the document, however deep or wide that is.
 */
export class Matcher {
  readonly #all: Elements;
  readonly #index: ElementIndex;
  readonly #budget: ParseBudget;

  constructor({ elements, isQuirky }: HtmlDocument, budget: ParseBudget) {
    this.#all = elements;
    this.#index = new ElementIndex(elements, isQuirky, budget);
    this.#budget = budget;
  }

  /** In document order. */
  select({ compounds }: Selector): Elements {
    let found: Elements | undefined;
    for (const { combinator, tests } of compounds) {
      const isRelated = found && relationTo(found, combinator);
      found = this.#passing(tests, isRelated);
      if (found.length === 0) break;
    }
    return found ?? [];
  }

  #passing(tests: readonly SelectorTest[], isRelated?: (element: Element) => boolean): Elements {
    const named = tests.filter(isNameTest).map((test) => this.#index.find(test));
    const [fewest, ...others] = named.sort((a, b) => a.size - b.size);
    let found = fewest ? [...fewest] : this.#all;
    this.#budget.spend(found.length * (2 + 2 * tests.length));
    if (isRelated) found = found.filter(isRelated);
    for (const set of others) found = found.filter((element) => set.has(element));
    for (const test of tests)
      if (!isNameTest(test) && found.length > 0) found = found.filter(this.#predicate(test));
    return found;
  }

  #predicate(test: SelectorTest): (element: Element) => boolean {
    switch (test.kind) {
      case "attribute":
        return (element) => element.has(test.name) && this.#hasValue(element, test);
      case "nth":
        return this.#nthPredicate(test);
      case "is":
      case "not":
      case "has": {
        const found = new Set(
          test.list.flatMap((inner) =>
            test.kind === "has" ? this.#anchorsOf(inner) : this.select(inner),
          ),
        );
        return (element) => found.has(element) === (test.kind !== "not");
      }
      case "empty":
        return (element) => this.#isEmpty(element);
      case "link":
        return (element) => /^(?:a|area)$/.test(element.name) && element.has("href");
      default:
        return (element) => !element.parent;
    }
  }

  #hasValue(element: Element, { name, operator, value, ignoresCase }: AttributeTest): boolean {
    if (operator === "") return true;
    const written = element.read(name, this.#budget) ?? "";
    this.#budget.spend((element.written(name)?.length ?? 0) >> 2);
    const found = ignoresCase ? written.toLowerCase() : written;
    if (operator === "=") return found === value;
    if (operator === "|=") return found === value || found.startsWith(`${value}-`);
    if (value === "") return false;
    if (operator === "~=") return found.split(/[\t\n\f\r ]/).includes(value);
    if (operator === "^=") return found.startsWith(value);
    return operator === "$=" ? found.endsWith(value) : found.includes(value);
  }

  #isEmpty({ children }: Element): boolean {
    this.#budget.spend(children.length);
    if (children.some((child) => typeof child !== "string" || withoutHoles(child))) return false;
    for (const child of children) this.#budget.noteDependency(child as string);
    return true;
  }

  #nthPredicate({ step, offset, fromEnd, among }: NthTest): (element: Element) => boolean {
    const counts = typeof among === "object" && this.#predicate({ kind: "is", list: among });
    const positions = new Map<Element, number>();
    const numberSiblings = (element: Element): void => {
      const siblings = element.parent?.children ?? [element];
      const seen = new Map<string, number>();
      this.#budget.spend(4 * siblings.length);
      for (const sibling of fromEnd ? siblings.toReversed() : siblings) {
        if (typeof sibling === "string") continue;
        const group = among === "type" ? sibling.name : "";
        // Positions begin at 1. A sibling that `:nth-child(… of S)` does not count gets 0.
        const position = !counts || counts(sibling) ? (seen.get(group) ?? 0) + 1 : 0;
        if (position > 0) seen.set(group, position);
        positions.set(sibling, position);
      }
    };
    return (element) => {
      if (!positions.has(element)) numberSiblings(element);
      const position = positions.get(element) ?? 0;
      if (position === 0) return false;
      if (step === 0) return position === offset;
      const n = (position - offset) / step;
      return n >= 0 && Number.isInteger(n);
    };
  }

  /** The elements that `:has(selector)` matches. It works from the last compound to the first. */
  #anchorsOf({ compounds }: Selector): Elements {
    let anchors: Set<Element> | undefined;
    for (const { combinator, tests } of compounds.toReversed()) {
      const later = anchors;
      const found = this.#passing(tests, later && ((element) => later.has(element)));
      const link = combinator === " " || combinator === ">" ? "parent" : "previous";
      anchors = new Set();
      for (const element of found) {
        for (let at = element[link]; at && !anchors.has(at); at = at[link]) {
          anchors.add(at);
          if (combinator === ">" || combinator === "+") break;
        }
      }
      this.#budget.spend(4 * anchors.size);
    }
    return [...(anchors ?? [])];
  }
}

/**
 * Returns a test of whether an element is related to one of `earlier` as the combinator says. The
 * test must be called in document order, because for descendants it walks `earlier` only once.
 */
function relationTo(earlier: Elements, combinator: string): (element: Element) => boolean {
  if (combinator === " ") {
    let next = 0;
    let reach = -1;
    return ({ index }) => {
      for (; next < earlier.length; next++) {
        const outer = earlier[next] as Element;
        if (outer.index >= index) break;
        reach = Math.max(reach, outer.lastIndex);
      }
      return index <= reach;
    };
  }
  if (combinator === "~") {
    const firsts = new Map(earlier.toReversed().map(({ parent, index }) => [parent, index]));
    return ({ parent, index }) => index > (firsts.get(parent) ?? Infinity);
  }
  const set = new Set<Element | undefined>(earlier);
  return (element) => set.has(combinator === ">" ? element.parent : element.previous);
}
