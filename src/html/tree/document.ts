import type { ParseBudget } from "../parse-budget";
import { scanHtml } from "../scanner";
import { IN_TEXT, type HtmlListener, type Span } from "../tokens";
import { Element, type Attribute, type Tag } from "./element";
import { TreeBuilder } from "./tree-builder";

/** HTML as a browser reads it, with the offsets that editing its source needs. */
export interface HtmlDocument {
  readonly source: string;
  readonly body: Element;
  /** In document order, from `<html>` on. What is in a `<template>` is not among them. */
  readonly elements: readonly Element[];
  /** The start tags in conditional comments, which only Outlook sees. */
  readonly outlookElements: readonly Element[];
  /** The `<style>` elements that a condition keeps from Outlook. */
  readonly keptFromOutlook: ReadonlySet<Element>;
  readonly isQuirky: boolean;
}

// The doctypes that avoid quirks mode. HTML 4.01 Transitional does so only with its URL.
const MODERN_DOCTYPE =
  /^<!doctype\s*html(?:\s*>|\s+system|\s+public\s*["'](?:["']|-\/\/W3C\/\/DTD (?:XHTML|HTML 4\.01?\/\/|HTML 4\.01 [^"']*["']\s*["'])))/i;

const NO_ATTRIBUTES: ReadonlyMap<string, Attribute> = new Map();

export function readDocument(source: string, budget: ParseBudget): HtmlDocument {
  const tree = new TreeBuilder(budget);
  const outlookElements: Element[] = [];
  const keptFromOutlook = new Set<Element>();
  let isInCondition = false;
  let hasBegun = false;

  const tags = new TagReader(source, budget);
  const listener: HtmlListener = {
    attribute: (name, nameEnd) => tags.attribute(name, nameEnd),
    span(span) {
      if (span.state.mode !== "raw") return tags.value(span);
      if (tree.current.name !== "style") return;
      tree.current.children.push(source.slice(span.start, span.end));
      tree.current.contentStart = span.start;
      if (isInCondition) keptFromOutlook.add(tree.current);
    },
    tag(name, nameEnd, isSelfClosing) {
      const tag = tags.finish(name, nameEnd, isSelfClosing, isInCondition);
      hasBegun = true;
      if (name.startsWith("/")) tree.endTag(name.slice(1));
      else tree.startTag(tag);
    },
    text(start, end) {
      // A byte-order mark is no part of the document.
      const text = source.slice(start === 0 && source.startsWith("\ufeff") ? 1 : start, end);
      hasBegun ||= text.trim() !== "";
      tree.text(text);
    },
    comment(start, end) {
      const comment = source.slice(start, end);
      if (/^<!(?:--)?\[if\b/i.test(comment)) isInCondition = !comment.endsWith("-->");
      else if (/^<!(?:--\s*<!)?\[endif/i.test(comment)) isInCondition = false;
      else if (!hasBegun && /^<!doctype/i.test(comment))
        tree.isQuirky = !MODERN_DOCTYPE.test(comment);
      if (!comment.endsWith("-->")) budget.noteDependency(comment);
    },
    listenerInside(kind, start, end) {
      const content = source.slice(start, end);
      if (kind !== "conditional") {
        tree.current.children.push(content);
        return { span() {} };
      }
      // In `<!--[if !mso]><!-->` the comment ends at once, and the condition goes on.
      isInCondition = !/<!\[endif/i.test(content);
      return outlookListener(source, budget, outlookElements);
    },
  };
  scanHtml(IN_TEXT, source, listener);
  const { root, body, isQuirky } = tree;
  return {
    source,
    body,
    elements: numberElements(root),
    outlookElements,
    keptFromOutlook,
    isQuirky,
  };
}

function outlookListener(source: string, budget: ParseBudget, into: Element[]): HtmlListener {
  const tags = new TagReader(source, budget);
  return {
    attribute: (name, nameEnd) => tags.attribute(name, nameEnd),
    span: (span) => span.state.mode === "value" && tags.value(span),
    tag(name, nameEnd, isSelfClosing) {
      const tag = tags.finish(name, nameEnd, isSelfClosing);
      budget.countNode();
      if (!name.startsWith("/")) into.push(new Element(name, tag));
    },
  };
}

/** Gathers the attributes of one tag after another. */
class TagReader {
  readonly #source: string;
  readonly #budget: ParseBudget;
  #attributes: Map<string, Attribute> | undefined;
  #last: Attribute | undefined;
  #end: number | undefined;
  #endBefore: number | undefined;

  constructor(source: string, budget: ParseBudget) {
    this.#source = source;
    this.#budget = budget;
  }

  attribute(name: string, nameEnd: number): void {
    this.#budget.countNode();
    this.#budget.noteDependency(name);
    this.#last = { nameEnd, start: nameEnd, end: nameEnd, quote: "", value: "" };
    this.#attributes ??= new Map();
    if (!this.#attributes.has(name)) this.#attributes.set(name, this.#last);
    this.#endBefore = this.#end;
    this.#end = nameEnd;
  }

  value({ state: { quote }, start, end }: Span): void {
    const last = this.#last as Attribute;
    last.start = start;
    last.end = end;
    last.quote = quote;
    last.value = this.#source.slice(start, end);
    if (!quote) this.#budget.noteDependency(last.value);
    // In `<p a=>`, an attribute added after `a=` would become its value, so it goes before `a`.
    this.#end = quote || end > start ? end + quote.length : this.#endBefore;
  }

  finish(name: string, nameEnd: number, isSelfClosing: boolean, isInCondition = false): Tag {
    const tag = {
      name: this.#budget.noteDependency(name),
      nameEnd,
      attributes: this.#attributes ?? NO_ATTRIBUTES,
      attributesEnd: this.#end ?? nameEnd,
      isSelfClosing,
      isInCondition,
    };
    this.#attributes = undefined;
    this.#end = undefined;
    return tag;
  }
}

/** Lists the elements in document order, and sets their indexes, `parent` and `previous`. */
function numberElements(root: Element): Element[] {
  const elements: Element[] = [];
  const waiting = [root];
  while (waiting.length > 0) {
    const element = waiting.pop() as Element;
    element.index = elements.length;
    element.lastIndex = elements.length;
    elements.push(element);
    if (element.name === "template") continue;
    let next: Element | undefined;
    for (let at = element.children.length - 1; at >= 0; at--) {
      const child = element.children[at];
      if (typeof child !== "object") continue;
      child.parent = element;
      if (next) next.previous = child;
      waiting.push(child);
      next = child;
    }
  }
  for (const { parent, lastIndex } of elements.toReversed())
    if (parent && parent.lastIndex < lastIndex) parent.lastIndex = lastIndex;
  return elements;
}
