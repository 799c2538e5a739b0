import { decodeAttribute } from "../entities";
import { assertLength, type ParseBudget } from "../parse-budget";
import type { Cascade, Matches } from "./cascade";
import { isUnderstoodEverywhere } from "./overrides";
import type { Rule } from "./sheet";
import type { Declaration } from "./syntax";

/** The CSS that goes before and after an element's own style, which stays as it is written. */
export interface StyleAround {
  readonly before: string;
  readonly after: string;
}

/** A declaration with its rule, or with none if it is the element's own. */
type Entry = readonly [Declaration, Rule | undefined];

/**
 * Puts the declarations in cascade order, so that the last wins as the strongest would have, and
 * shorthands and fallbacks work unchanged. A sheet's important ones go last and lose that mark:
 * nothing could beat it in an attribute, not even the media query that beats it in the sheet.
 */
export function styleAround(
  written: string,
  matches: Matches,
  cascade: Cascade,
  budget: ParseBudget,
): StyleAround {
  const own = cascade.ownDeclarations(written);
  const fromRules = cascade.declarationsOf(matches);
  const declared = new Set(fromRules.map(([{ name }]) => name));
  const conflicting = own.list.filter(({ name }) => declared.has(name));
  for (const { value } of conflicting) budget.noteDependency(value);
  budget.spend(own.list.length);

  const entries: Entry[] = [...fromRules, ...conflicting.map((one): Entry => [one, undefined])];
  const needed = withoutOverridden([
    ...entries.filter(([{ isImportant }]) => !isImportant),
    ...entries.filter(([{ isImportant }]) => isImportant),
  ]);
  const write = (isImportant: boolean, mark = ""): string => {
    let css = "";
    for (const one of needed.filter((each) => each.isImportant === isImportant))
      assertLength((css += `${textOf(one, cascade)}${mark};`).length, "characters of CSS");
    return css;
  };
  // Whatever followed an unclosed string or bracket would become part of it.
  if (!own.isWhole) return { before: write(false) + write(true, " !important"), after: "" };
  const after = write(true);
  const isOpen = after !== "" && !/(?:^|;)$/.test(decodeAttribute(written).trimEnd());
  return { before: write(false), after: isOpen ? `;${after}` : after };
}

/** Resets find what a client adds by `[style*="margin: 16px 0"]`, and must not find what is inlined. */
function textOf({ writtenName, value }: Declaration, { styleSubstrings }: Cascade): string {
  if (writtenName === "") return value;
  const usual = `${writtenName}: ${value}`;
  return styleSubstrings.some((text) => usual.includes(text)) ? `${writtenName}:${value}` : usual;
}

/** The rules' declarations, less those that surely lose. Within one rule, all stay as fallbacks. */
function withoutOverridden(entries: readonly Entry[]): Declaration[] {
  const winners = new Map<string, Rule | undefined>();
  const seen = new Map<string, Map<string, Rule | undefined>>();
  const needed: Declaration[] = [];
  for (const [declaration, rule] of entries.toReversed()) {
    const { name, value } = declaration;
    const values = seen.get(name) ?? new Map<string, Rule | undefined>();
    const isOverridden = winners.has(name) && winners.get(name) !== rule;
    if (isOverridden || (values.has(value) && values.get(value) !== rule)) continue;
    seen.set(name, values.set(value, rule));
    if (isUnderstoodEverywhere(declaration)) winners.set(name, rule);
    if (rule) needed.push(declaration);
  }
  return needed.reverse();
}
