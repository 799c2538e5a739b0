import type * as Ast from "css-tree";
import { names } from "../tree/element";
import { selectorParser, utilities } from "./css-tree";

/** One condition on an element. */
export type SelectorTest =
  | { readonly kind: "tag" | "id" | "class"; readonly name: string }
  | AttributeTest
  | NthTest
  | { readonly kind: "is" | "not" | "has"; readonly list: readonly Selector[] }
  | { readonly kind: "root" | "empty" | "link" };

export interface AttributeTest {
  readonly kind: "attribute";
  readonly name: string;
  /** Such as `^=`, or "" where the attribute only has to be there. */
  readonly operator: string;
  readonly value: string;
  readonly ignoresCase: boolean;
}

/** The element's position among its siblings is `step * n + offset`. */
export interface NthTest {
  readonly kind: "nth";
  readonly step: number;
  readonly offset: number;
  readonly fromEnd: boolean;
  /** Which siblings count. */
  readonly among: "all" | "type" | readonly Selector[];
}

interface Compound {
  /** Its relation to the compound before it. The first compound has " ", except in `:has()`. */
  readonly combinator: string;
  readonly tests: SelectorTest[];
}

export interface Selector {
  readonly compounds: readonly Compound[];
  specificity: number;
  /** False for `:hover`, `::before` and all else that a `style` attribute cannot say. */
  isStatic: boolean;
}

// Specificity is one number, with ten bits for each of its three counts.
const ID = 2 ** 20;
const CLASS = 2 ** 10;
const TYPE = 1;

const STATES = names(`active after autofill before checked default defined dir disabled enabled
  first-letter first-line focus focus-visible focus-within hover in-range indeterminate invalid lang
  open optional out-of-range placeholder-shown read-only read-write required target valid visited
  -webkit-any-link -webkit-autofill`);

// HTML compares the values of these without regard to case.
const CASELESS = names(`align bgcolor charset clear color dir face frame hreflang lang media method
  nowrap rel rules scope shape target type valign`);

/** Undefined if a browser might drop the rule. One invalid selector spoils its whole list. */
export function readSelectors(text: string): Selector[] | undefined {
  if (text.trimEnd().endsWith(",") || nestsTooDeep(text)) return undefined;
  try {
    return listOf(selectorParser()(text, { context: "selectorList" }), false);
  } catch {
    return undefined;
  } finally {
    // The parser keeps its last source, which is a slice of a sheet that may hold a mail's values.
    selectorParser()("*", { context: "selectorList" });
  }
}

const MAX_NESTING = 30;

function nestsTooDeep(text: string): boolean {
  let depth = 0;
  for (const [token] of text.matchAll(/\\.|"[^"]*"|'[^']*'|[()]/gs)) {
    if (token === "(") depth++;
    if (token === ")") depth--;
    if (depth > MAX_NESTING) return true;
  }
  return false;
}

function refuse(): never {
  throw new Error("This selector is not valid.");
}

function decode(name: string): string {
  return name.includes("\\") ? utilities().ident.decode(name) : name;
}

function listOf(node: Ast.CssNode | null | undefined, isRelative: boolean): Selector[] {
  if (node?.type !== "SelectorList" || node.children.isEmpty) refuse();
  return node.children.toArray().map((child) => selectorOf(child as Ast.Selector, isRelative));
}

const MAX_PARTS = 500;

function selectorOf({ children }: Ast.Selector, isRelative: boolean): Selector {
  const nodes = children.toArray();
  if (nodes.length === 0 || nodes.length > MAX_PARTS) refuse();
  const compounds: Compound[] = [];
  const selector = { compounds, specificity: 0, isStatic: true };
  nodes.forEach((node, index) => {
    const beginsCompound = index === 0 || nodes[index - 1]?.type === "Combinator";
    if (node.type === "Combinator") {
      const isLoose =
        (beginsCompound && !(isRelative && index === 0)) || index === nodes.length - 1;
      if (isLoose || !/^[ >+~]$/.test(node.name)) refuse();
      compounds.push({ combinator: node.name, tests: [] });
      return;
    }
    if (index === 0) compounds.push({ combinator: " ", tests: [] });
    if (node.type === "TypeSelector" && !beginsCompound) refuse();
    compounds.at(-1)?.tests.push(...testsOf(node, selector));
  });
  return selector;
}

/** Also adds to the selector's specificity, and notes what makes it dynamic. */
function testsOf(node: Ast.CssNode, selector: Selector): SelectorTest[] {
  switch (node.type) {
    case "TypeSelector":
      if (node.name.includes("|")) refuse();
      if (node.name === "*") return [];
      selector.specificity += TYPE;
      return [{ kind: "tag", name: decode(node.name).toLowerCase() }];
    case "IdSelector":
      if (/^-?(?:\d|$)/.test(node.name)) refuse();
      selector.specificity += ID;
      return [{ kind: "id", name: decode(node.name) }];
    case "ClassSelector":
      selector.specificity += CLASS;
      return [{ kind: "class", name: decode(node.name) }];
    case "AttributeSelector":
      selector.specificity += CLASS;
      return [attributeTest(node)];
    case "PseudoClassSelector":
      return pseudoClassTests(node, selector);
    case "PseudoElementSelector":
      if (/^-(?!webkit-)/i.test(node.name)) refuse();
      selector.isStatic = false;
      return [];
    default:
      return refuse();
  }
}

function attributeTest({ name, matcher, value, flags }: Ast.AttributeSelector): AttributeTest {
  const attribute = decode(name.name).toLowerCase();
  if (attribute.includes("|") || (flags && flags.toLowerCase() !== "i")) refuse();
  const ignoresCase = Boolean(flags) || CASELESS.has(attribute);
  const text = value?.type === "Identifier" ? decode(value.name) : (value?.value ?? "");
  return {
    kind: "attribute",
    name: attribute,
    operator: matcher ?? "",
    value: ignoresCase ? text.toLowerCase() : text,
    ignoresCase,
  };
}

function pseudoClassTests(node: Ast.PseudoClassSelector, selector: Selector): SelectorTest[] {
  const name = node.name.toLowerCase();
  const argument = node.children?.first;
  const inner = (list: Selector[], counts = true): Selector[] => {
    if (counts) selector.specificity += list.reduce((a, b) => Math.max(a, b.specificity), 0);
    selector.isStatic &&= list.every(({ isStatic }) => isStatic);
    return list;
  };
  if (name === "where") return [{ kind: "is", list: inner(listOf(argument, false), false) }];
  if (name === "is" || name === "not" || name === "has")
    return [{ kind: name, list: inner(listOf(argument, name === "has")) }];

  selector.specificity += CLASS;
  const [, which, kind] = /^(first|last|only|nth|nth-last)-(child|of-type)$/.exec(name) ?? [];
  if (which) {
    const nth = argument?.type === "Nth" ? argument : undefined;
    if (which.startsWith("nth") !== Boolean(nth) || (nth?.selector && kind !== "child")) refuse();
    const siblings = kind === "child" ? "all" : "type";
    const among = nth?.selector ? inner(listOf(nth.selector, false)) : siblings;
    const [step, offset] = nth ? formulaOf(nth) : [0, 1];
    const ends = which === "only" ? [false, true] : [which.endsWith("last")];
    return ends.map((fromEnd) => ({ kind: "nth", step, offset, fromEnd, among }));
  }
  if (STATES.has(name)) selector.isStatic = false;
  else if (node.children) refuse();
  else if (name === "root" || name === "empty") return [{ kind: name }];
  else if (name === "link" || name === "any-link") return [{ kind: "link" }];
  else refuse();
  return [];
}

function formulaOf({ nth }: Ast.Nth): [step: number, offset: number] {
  if (nth.type === "AnPlusB") return [Number(nth.a ?? 0), Number(nth.b ?? 0)];
  return [2, nth.name.toLowerCase() === "odd" ? 1 : 0];
}
