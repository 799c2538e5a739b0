import { LIMITS } from "../../base/limits";
import { decodeAttribute } from "../entities";
import { holesIn } from "../holes";
import { htmlLimitError, type ParseBudget } from "../parse-budget";
import type { HtmlDocument } from "../tree/document";
import type { Element } from "../tree/element";
import { Matcher } from "./match";
import { readSheet, type Rule } from "./sheet";
import { isEveryScreen, readDeclarations, type Declaration, type Declarations } from "./syntax";

/** A `<style>` that applies on every screen. */
export interface Sheet {
  readonly element: Element;
  readonly rules: readonly Rule[];
}

/** A linked list of an element's rules, strongest first. Elements with the same rules share it. */
export interface Matches {
  readonly rule: Rule;
  readonly weaker: Matches | undefined;
}

const NO_DECLARATIONS: Declarations = { list: [], isWhole: true };
const STEPS_FOR_SELECTOR = 500;
const STEPS_FOR_CHARACTER = 4;
const STYLE_SUBSTRING_SELECTOR = /\[style\*=["']([^"']{1,100})/;
const MAX_STYLE_SUBSTRINGS = 20;
// Next to these, a plain value could become part of an escape, entity, comment or function name.
const UNSURE_WITH_HOLES = /[\\&*!]|\0[\w-]*\(/;

/** Which declarations hold for the elements of a document. */
export class Cascade {
  readonly #document: HtmlDocument;
  readonly #budget: ParseBudget;
  readonly #matcher: Matcher;
  readonly #own = new Map<string, Declarations>();
  readonly sheets: readonly Sheet[];
  /** The texts that selectors such as `[style*="margin: 16px 0"]` look for. */
  readonly styleSubstrings: readonly string[];

  constructor(document: HtmlDocument, budget: ParseBudget) {
    this.#document = document;
    this.#budget = budget;
    this.#matcher = new Matcher(document, budget);
    this.sheets = this.#readSheets();
    this.styleSubstrings = this.sheets
      .flatMap(({ rules }) =>
        rules.flatMap(({ text }) => STYLE_SUBSTRING_SELECTOR.exec(text.selectors)?.[1] ?? []),
      )
      .slice(0, MAX_STYLE_SUBSTRINGS);
  }

  /** The matches of each element, by its index. Calls `onMatch` for each rule and its elements. */
  match(
    rules: readonly Rule[],
    onMatch?: (rule: Rule, element: Element) => void,
  ): (Matches | undefined)[] {
    const matches = new Array<Matches | undefined>(this.#document.elements.length);
    const selectors = rules.flatMap((rule) => {
      const { selectors: text } = rule.text;
      this.#budget.spend(STEPS_FOR_SELECTOR * text.split(",").length + 20 * text.length);
      return rule.selectors
        .filter(({ isStatic }) => isStatic)
        .map((selector) => ({ rule, selector }));
    });
    // The sort is stable, so of two equally specific rules the later one stays the stronger.
    for (const { rule, selector } of selectors.sort(
      (a, b) => a.selector.specificity - b.selector.specificity,
    )) {
      const extended = new Map<Matches | undefined, Matches>();
      for (const element of this.#matcher.select(selector)) {
        const weaker = matches[element.index];
        if (!extended.has(weaker)) {
          this.#budget.spend(20);
          extended.set(weaker, { rule, weaker });
        }
        matches[element.index] = extended.get(weaker);
        onMatch?.(rule, element);
      }
    }
    return matches;
  }

  /** The declarations of the rules, from the weakest rule to the strongest, each with its rule. */
  declarationsOf(matches: Matches | undefined): [Declaration, Rule][] {
    const rules = new Set<Rule>();
    for (let at = matches; at; at = at.weaker) {
      this.#budget.spend(2 + 10 * at.rule.declarations.list.length);
      rules.add(at.rule);
    }
    return [...rules]
      .reverse()
      .flatMap((rule) =>
        rule.declarations.list.map((selector): [Declaration, Rule] => [selector, rule]),
      );
  }

  /** Parses a `style` attribute. A hole may stand in a value. One in a name rules out a plan. */
  ownDeclarations(written: string): Declarations {
    if (written === "") return NO_DECLARATIONS;
    let own = this.#own.get(written);
    if (own) return own;
    this.#budget.spend(STEPS_FOR_CHARACTER * written.length);
    own = readDeclarations(decodeAttribute(written));
    this.#own.set(written, own);
    const holes = holesIn(written);
    if (holes.length === 0) return own;
    for (const index of holes) this.#budget.styleHoles.add(index);
    if (!own.isWhole || UNSURE_WITH_HOLES.test(written)) this.#budget.noteDependency(written);
    for (const { name, value } of own.list) this.#budget.noteDependency(name || value);
    return own;
  }

  #readSheets(): Sheet[] {
    let length = 0;
    return this.#document.elements
      .filter((element) => element.name === "style" && this.#isForScreens(element))
      .map((element) => {
        const [css] = element.children;
        const text = typeof css === "string" ? this.#budget.noteDependency(css) : "";
        length += text.length;
        if (length > LIMITS.cssLength)
          throw htmlLimitError("characters of CSS", LIMITS.cssLength, "Remove unused rules");
        return { element, rules: readSheet(text) };
      });
  }

  #isForScreens(style: Element): boolean {
    const read = (name: string): string =>
      style.read(name, this.#budget)?.trim().toLowerCase() ?? "";
    return ["", "text/css"].includes(read("type")) && isEveryScreen(read("media") || "all");
  }
}
