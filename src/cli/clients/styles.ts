import { Cascade, type Matches } from "../../html/css/cascade";
import type { Rule } from "../../html/css/sheet";
import type { Declaration } from "../../html/css/syntax";
import type { ParseBudget } from "../../html/parse-budget";
import type { HtmlDocument } from "../../html/tree/document";
import type { Element } from "../../html/tree/element";
import { readValue, type Value } from "./values";

/** A declaration that holds for an element. */
export interface Declared extends Value {
  readonly declaration: Declaration;
  /** The declarations of its rule or `style` attribute. */
  readonly siblings: readonly Declaration[];
  /** Undefined if it is in a `style` attribute. */
  readonly rule: { readonly start: number; readonly end: number } | undefined;
  readonly isKeptFromOutlook: boolean;
}

export interface Style {
  /** The strongest declaration of each property. */
  readonly winners: ReadonlyMap<string, Declared>;
  /** The properties that have a declaration with no new function, whether it wins or not. */
  readonly plain: ReadonlySet<string>;
  /** The strongest background colour. A client that drops a later gradient falls back to it. */
  readonly backgroundColor: string | undefined;
  readonly picture: Declared | undefined;
}

// This leaves room for about 100,000 declarations in `style` attributes that differ.
const STEPS_FOR_DECLARATION = 150;

/**
 * Gives an element's style from the sheets and its own attribute. Rules under a media query do not
 * count, since they are there for the clients that know the query.
 */
export function stylesOf(document: HtmlDocument, budget: ParseBudget): (element: Element) => Style {
  const cascade = new Cascade(document, budget);
  const sheetOf = new Map(
    cascade.sheets.flatMap(({ element, rules }) => rules.map((rule) => [rule, element] as const)),
  );
  const matches = cascade.match(cascade.sheets.flatMap(({ rules }) => rules));

  // One long value may hold for every element, so each is read once.
  const declared = new Map<Declaration, Declared>();
  const read = (declaration: Declaration, own: readonly Declaration[], rule?: Rule): Declared => {
    const sheet = rule && sheetOf.get(rule);
    const result = declared.get(declaration) ?? {
      ...readValue(declaration.value),
      declaration,
      siblings: rule?.declarations.list ?? own,
      rule: sheet && {
        start: sheet.contentStart + rule.text.start + rule.text.selectors.length,
        end: sheet.contentStart + rule.text.end,
      },
      isKeptFromOutlook: sheet !== undefined && document.keptFromOutlook.has(sheet),
    };
    declared.set(declaration, result);
    return result;
  };

  const known = new Map<Matches | undefined, Map<string, Style>>();
  return (element) => {
    const matched = matches[element.index];
    const written = element.written("style") ?? "";
    const byOwn = known.get(matched) ?? new Map<string, Style>();
    let style = byOwn.get(written);
    if (style) return style;
    const { list } = cascade.ownDeclarations(written);
    budget.spend(STEPS_FOR_DECLARATION * list.length);
    style = styleFrom([
      ...cascade.declarationsOf(matched).map(([one, rule]) => read(one, list, rule)),
      ...list.map((one) => read(one, list)),
    ]);
    known.set(matched, byOwn.set(written, style));
    return style;
  };
}

function styleFrom(weakestFirst: readonly Declared[]): Style {
  const all = weakestFirst.toSorted(
    (a, b) => Number(a.declaration.isImportant) - Number(b.declaration.isImportant),
  );
  const named = (pattern: RegExp): Declared[] =>
    all.filter(({ declaration }) => pattern.test(declaration.name));
  const image = named(/^background(?:-image)?$/).at(-1);
  return {
    winners: new Map(all.map((one) => [one.declaration.name, one])),
    plain: new Set(all.flatMap((one) => (one.newFunction ? [] : one.declaration.name))),
    backgroundColor: named(/^background(?:-color)?$/).findLast(({ color }) => color)?.color,
    picture: image?.hasPicture ? image : undefined,
  };
}
