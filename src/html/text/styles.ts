import type { Cascade, Matches } from "../css/cascade";
import type { Declaration } from "../css/syntax";
import { hasHole } from "../holes";
import type { ParseBudget } from "../parse-budget";
import type { Element } from "../tree/element";

/** The winning value of each property that affects the derived text, in lower case. */
export type Style = ReadonlyMap<string, string>;

const SIDES = ["top", "right", "bottom", "left"];
/** A shorthand counts as the longhands that it sets. */
const LONGHANDS: ReadonlyMap<string, readonly string[]> = new Map([
  ["overflow", ["overflow-y"]],
  ["text-decoration", ["text-decoration-line"]],
  ["list-style", ["list-style-type"]],
  ["margin", SIDES.map((side) => `margin-${side}`)],
  ["padding", SIDES.map((side) => `padding-${side}`)],
]);
const PLAIN = `display visibility opacity max-height min-height height max-width min-width white-space
  flex-direction float position left vertical-align font-size line-height`;
// No keyword or length is longer than this. One huge value could be read for every element.
const MAX_VALUE_LENGTH = 200;
const AFFECTS_TEXT = new Set([...PLAIN.split(/\s+/), ...[...LONGHANDS].flat(2)]);

/** Gives the style of an element, from the sheets and its own attribute. A value may have holes. */
export function stylesOf(cascade: Cascade, budget: ParseBudget): (element: Element) => Style {
  const affectsText = ({ name }: Declaration): boolean => AFFECTS_TEXT.has(name);
  const matches = cascade.match(
    cascade.sheets
      .flatMap(({ rules }) => rules)
      .filter((rule) => rule.declarations.list.some(affectsText)),
  );
  // Elements with the same rules and the same style attribute share one result.
  const known = new Map<Matches | undefined, Map<string, Style>>();
  return (element) => {
    const matched = matches[element.index];
    const own = element.written("style") ?? "";
    const byOwn = known.get(matched) ?? new Map<string, Style>();
    let style = byOwn.get(own);
    if (style) return style;
    const { list } = cascade.ownDeclarations(own);
    budget.spend(list.length);
    const all = [...cascade.declarationsOf(matched).map(([one]) => one), ...list].filter(
      affectsText,
    );
    const ordered = all.sort((a, b) => Number(a.isImportant) - Number(b.isImportant));
    const usable = ordered.filter(
      ({ value }) => value.length <= MAX_VALUE_LENGTH || hasHole(value),
    );
    style = new Map(usable.flatMap(expand));
    known.set(matched, byOwn.set(own, style));
    return style;
  };
}

function expand({ name, value }: Declaration): [string, string][] {
  const names = LONGHANDS.get(name) ?? [name];
  const whole = value.toLowerCase();
  const isSplit = names.length === SIDES.length && !hasHole(whole);
  const [top = "", right = top, bottom = top, left = right] = isSplit ? whole.split(" ") : [whole];
  return names.map((longhand, side) => [longhand, [top, right, bottom, left][side] as string]);
}
