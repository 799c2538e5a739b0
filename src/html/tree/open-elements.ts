import { LIMITS } from "../../base/limits";
import { htmlLimitError, type ParseBudget } from "../parse-budget";
import { Element, type Tag } from "./element";
import { TABLE_FRAME, TABLE_PARTS } from "./kinds";

/** An element whose end has not come yet. */
export interface OpenElement {
  readonly element: Element;
  readonly level: number;
  /** The nearest table or part of one, itself included. */
  readonly tablePart: OpenElement | undefined;
  readonly table: Element | undefined;
  /** Whether its content is SVG or MathML. */
  readonly isForeign: boolean;
}

/** The standard's stack of open elements, and the insertion of nodes at its top. */
export class OpenElements {
  readonly #stack: OpenElement[] = [];
  readonly #byElement = new Map<Element, OpenElement>();
  readonly #counts = new Map<string, number>();
  readonly #budget: ParseBudget;
  readonly #onClose: (element: Element) => void;

  constructor(budget: ParseBudget, onClose: (element: Element) => void) {
    this.#budget = budget;
    this.#onClose = onClose;
  }

  get top(): OpenElement {
    return this.#stack[this.#stack.length - 1] as OpenElement;
  }

  has(name: string): boolean {
    return Boolean(this.#counts.get(name));
  }

  of(element: Element): OpenElement | undefined {
    return this.#byElement.get(element);
  }

  /** The nearest open element of a name, unless one of `scope` is in the way. */
  find(name: string, scope: ReadonlySet<string>): OpenElement | undefined {
    if (!this.has(name)) return undefined;
    for (let level = this.#stack.length - 1; level >= 0; level--) {
      const open = this.#stack[level] as OpenElement;
      if (open.element.name === name) return open;
      if (scope.has(open.element.name)) break;
      this.#budget.spend(2);
    }
    return undefined;
  }

  /** The elements that are open inside one, outermost first. */
  inside({ level }: OpenElement): Element[] {
    this.#budget.spend(20 * (this.#stack.length - level - 1));
    return this.#stack.slice(level + 1).map(({ element }) => element);
  }

  create(name: string, tag?: Tag): Element {
    this.#budget.countNode();
    return new Element(name, tag);
  }

  /** Adds a node to the current element, or before the table if a table part cannot hold it. */
  append(node: Element | string, mayFosterParent = true): void {
    const { element, table } = this.top;
    if (!mayFosterParent || !table || !TABLE_FRAME.has(element.name)) {
      element.children.push(node);
      if (typeof node !== "string") node.parent = element;
      return;
    }
    const { children } = table.parent as Element;
    children.splice(children.lastIndexOf(table), 0, node);
    if (typeof node !== "string") node.parent = table.parent;
  }

  push(element: Element): void {
    const level = this.#stack.length;
    if (level > LIMITS.htmlDepth)
      throw htmlLimitError("elements inside each other", LIMITS.htmlDepth, "Close its tags");
    const { name } = element;
    const outer = name === "template" ? undefined : this.#stack[level - 1];
    const open = {
      element,
      level,
      tablePart: outer?.tablePart,
      table: name === "table" ? element : outer?.table,
      isForeign:
        name === "svg" ||
        name === "math" ||
        (outer?.isForeign === true && !/^(?:foreignobject|desc|title|m[inos]|mtext)$/.test(name)),
    };
    if (name === "table" || TABLE_PARTS.has(name)) open.tablePart = open;
    this.#stack.push(open);
    this.#byElement.set(element, open);
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1);
  }

  /** Closes an element and all that is open inside it. */
  close({ level }: OpenElement): void {
    while (this.#stack.length > level) {
      const { element } = this.#stack.pop() as OpenElement;
      this.#byElement.delete(element);
      this.#counts.set(element.name, (this.#counts.get(element.name) as number) - 1);
      this.#onClose(element);
    }
  }

  closeInside({ level }: OpenElement): void {
    const inner = this.#stack[level + 1];
    if (inner) this.close(inner);
  }
}
