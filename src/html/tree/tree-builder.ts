import { withoutHoles } from "../holes";
import type { ParseBudget } from "../parse-budget";
import { Element, type Tag } from "./element";
import { Formatting } from "./formatting";
import * as kinds from "./kinds";
import { OpenElements, type OpenElement } from "./open-elements";

const NOT_BLANK = /[^\t\n\f\r ]/;

/** How deep each part stands in its table. */
const TABLE_RANKS: Readonly<Record<string, number>> = {
  table: 0,
  tbody: 1,
  thead: 1,
  tfoot: 1,
  caption: 1,
  colgroup: 1,
  tr: 2,
  td: 3,
  th: 3,
};
const IMPLIED_PARENTS: Readonly<Record<string, string>> = {
  col: "colgroup",
  tr: "tbody",
  td: "tr",
  th: "tr",
};

/**
 * Builds the tree that a browser builds, even where tags are missing or out of order, because that
 * is the tree that selectors match. It does not recurse, and it charges its searches to the budget.
 */
export class TreeBuilder {
  readonly root = new Element("html");
  readonly head = new Element("head");
  readonly body = new Element("body");
  /** Whether the doctype is missing or old, which changes a few rules. */
  isQuirky = true;
  #hasBody = false;
  #hasForm = false;
  readonly #budget: ParseBudget;
  readonly #open: OpenElements;
  readonly #formatting: Formatting;

  constructor(budget: ParseBudget) {
    this.#budget = budget;
    this.#open = new OpenElements(budget, ({ name }) => {
      if (kinds.FORMATTING_MARKERS.has(name)) this.#formatting.resume();
    });
    this.#formatting = new Formatting(this.#open, budget);
    this.root.children.push(this.head, this.body);
    this.#open.push(this.root);
    this.#open.push(this.head);
  }

  get current(): Element {
    return this.#open.top.element;
  }

  text(text: string): void {
    const { name } = this.current;
    const isOutOfPlace = this.#isInHead() || kinds.TABLE_FRAME.has(name) || name === "colgroup";
    if (isOutOfPlace || this.#formatting.isInterrupted) {
      // Whether there is any text here changes the tree.
      const fixed = withoutHoles(text);
      if (!NOT_BLANK.test(fixed)) {
        this.#budget.noteDependency(text);
        if (isOutOfPlace) return;
      }
      this.#enterContent();
      this.#formatting.reopen();
    }
    this.#budget.countNode();
    this.#open.append(text);
  }

  startTag(tag: Tag): void {
    const { name } = tag;
    if (this.#open.top.isForeign) {
      if (!kinds.LEAVES_FOREIGN.has(name) && !kinds.TABLE_PARTS.has(name))
        return this.#insert(name, tag, tag.isSelfClosing);
      while (this.#open.top.isForeign) this.#open.close(this.#open.top);
    }
    if (name === "html" || name === "head" || name === "body") {
      if (name === "body") this.#enterContent();
      const element = name === "html" ? this.root : this[name];
      element.tag ??= tag;
    } else if (kinds.IN_HEAD.has(name) && (name !== "noscript" || this.#isInHead())) {
      if (!this.#isInHead()) this.#enterContent();
      const isEmpty = kinds.VOID.has(name) || (name === "title" && tag.isSelfClosing);
      this.#insert(name, tag, isEmpty, !/^(?:script|style|template)$/.test(name));
    } else if (kinds.TABLE_PARTS.has(name)) {
      if (this.#isInHead()) this.#enterContent();
      if (this.#open.top.tablePart) this.#startTablePart(name, tag);
    } else if (name !== "frame" && name !== "frameset") {
      this.#enterContent();
      this.#startContent(tag);
    }
  }

  endTag(name: string): void {
    if (name === "br") {
      this.#enterContent();
      this.#formatting.reopen();
      this.#insert(name, undefined, true);
    } else if (name === "p") {
      if (this.#isInHead()) return;
      this.#enterContent();
      if (!this.#close(name, kinds.BUTTON_SCOPE)) this.#insert(name, undefined, true);
    } else if (name === "table" || kinds.TABLE_PARTS.has(name)) {
      this.#close(name, kinds.TABLE_SCOPE);
    } else if (kinds.HEADINGS.has(name)) {
      const found = [...kinds.HEADINGS].flatMap((any) => this.#open.find(any, kinds.SCOPE) ?? []);
      if (found.length > 0) this.#open.close(found.reduce((a, b) => (a.level > b.level ? a : b)));
    } else if (name === "form") {
      this.#endForm();
    } else if (kinds.FORMATTING.has(name)) {
      if (!this.#formatting.end(name)) this.#close(name, kinds.SPECIAL);
    } else if (name === "html" || name === "body") {
      if (this.#isInHead()) this.#enterContent();
    } else if (name !== "head") {
      const scope = kinds.SPECIAL.has(name) ? kinds.SCOPE : kinds.SPECIAL;
      this.#close(name, name === "li" ? kinds.LIST_SCOPE : scope);
    }
  }

  #isInHead(): boolean {
    return !this.#hasBody && !this.#open.has("template");
  }

  /** Leaves the head or a column group, neither of which holds content. */
  #enterContent(): void {
    if (this.#isInHead()) {
      this.#open.close(this.#open.of(this.head) as OpenElement);
      this.#open.push(this.body);
      this.#hasBody = true;
    } else if (this.current.name === "colgroup") {
      this.#open.close(this.#open.top);
    }
  }

  #startContent(tag: Tag): void {
    const { name } = tag;
    const isInFrame = kinds.TABLE_FRAME.has(this.#open.top.tablePart?.element.name ?? "");
    if (name === "table" && isInFrame) this.#close(name, kinds.TABLE_SCOPE);
    if (name === "form") {
      if (this.#hasForm) return;
      this.#hasForm = true;
      if (isInFrame) return this.#insert(name, tag, true, false);
    }
    this.#closeEndedBy(name);
    if (!kinds.CLOSES_PARAGRAPH.has(name) && !/^(?:textarea|iframe|noembed)$/.test(name))
      this.#formatting.reopen();
    const mayCloseItself = /^(?:svg|math|textarea|xmp|iframe|noembed)$/.test(name);
    this.#insert(name, tag, kinds.VOID.has(name) || (mayCloseItself && tag.isSelfClosing));
    if (kinds.FORMATTING.has(name)) this.#formatting.add(this.current);
  }

  /** Closes the elements that a start tag of this name ends. */
  #closeEndedBy(name: string): void {
    if (name === "li") this.#close(name, kinds.ITEM_SCOPE);
    else if (name === "dd" || name === "dt") {
      if (!this.#close("dd", kinds.ITEM_SCOPE)) this.#close("dt", kinds.ITEM_SCOPE);
    } else if (name === "a" || name === "nobr") this.#formatting.end(name);
    else if (name === "button") this.#close(name, kinds.SCOPE);
    else if ((name === "option" || name === "optgroup") && this.current.name === "option")
      this.#open.close(this.#open.top);

    if (kinds.CLOSES_PARAGRAPH.has(name) && !(name === "table" && this.isQuirky))
      this.#close("p", kinds.BUTTON_SCOPE);
    if (kinds.HEADINGS.has(name) && kinds.HEADINGS.has(this.current.name))
      this.#open.close(this.#open.top);
  }

  /** Closes or implies table parts until the new one fits: `<table><td>` gets a tbody and a tr. */
  #startTablePart(name: string, tag: Tag | undefined): void {
    const rank = TABLE_RANKS[name] ?? 2;
    const holds = ({ element }: OpenElement): boolean =>
      name === "col"
        ? element.name === "table" || element.name === "colgroup"
        : kinds.TABLE_FRAME.has(element.name) && (TABLE_RANKS[element.name] as number) < rank;
    let outer = this.#open.top.tablePart;
    while (outer && !holds(outer)) {
      this.#open.close(outer);
      outer = this.#open.top.tablePart;
    }
    if (!outer) return;
    this.#open.closeInside(outer);
    if ((TABLE_RANKS[outer.element.name] as number) < rank - 1)
      this.#startTablePart(IMPLIED_PARENTS[name] as string, undefined);
    this.#insert(name, tag, name === "col", false);
  }

  /** What is open inside a form stays open. */
  #endForm(): void {
    const form = this.#hasForm ? this.#open.find("form", kinds.SCOPE) : undefined;
    this.#hasForm = false;
    if (!form) return;
    while (/^(?:dd|dt|li|optgroup|option|p)$/.test(this.current.name))
      this.#open.close(this.#open.top);
    const inside = this.#open.inside(form);
    this.#open.close(form);
    for (const element of inside) this.#open.push(element);
  }

  #insert(name: string, tag: Tag | undefined, isEmpty: boolean, mayFosterParent = true): void {
    const element = this.#open.create(name, tag);
    this.#open.append(element, mayFosterParent);
    if (isEmpty) return;
    this.#open.push(element);
    if (kinds.FORMATTING_MARKERS.has(name)) this.#formatting.suspend();
  }

  #close(name: string, scope: ReadonlySet<string>): boolean {
    const open = this.#open.find(name, scope);
    if (open) this.#open.close(open);
    return open !== undefined;
  }
}
