import { decodeAttribute } from "../entities";
import { assertLength, type ParseBudget } from "../parse-budget";
import type { Cascade, Matches } from "./cascade";
import { isUnderstoodEverywhere } from "./overrides";
import type { Rule } from "./sheet";
import type { Declaration } from "./syntax";

/** The CSS that goes before and after an element's own style. */
export interface StyleAround {
  readonly before: string;
  /** Replaces the own style, if a `var()` in it is known. Otherwise that stays as it is written. */
  readonly rewritten: string | undefined;
  readonly after: string;
}

/** A declaration with its rule, or with none if it is the element's own. */
export type Entry = readonly [Declaration, Rule | undefined];

/**
 * Puts the declarations in cascade order, weakest first, so that shorthands and fallbacks work as
 * they did in the sheet. A sheet's `!important` declarations go last and lose that mark. With the
 * mark, an inline style would win even over a media query that overrides it in the sheet.
 */
export function styleAround(
  written: string,
  matches: Matches | undefined,
  cascade: Cascade,
  budget: ParseBudget,
  resolve?: (entry: Entry) => Declaration[],
): StyleAround {
  const own = cascade.ownDeclarations(written);
  let ownList = own.list;
  let fromRules = cascade.declarationsOf(matches);
  let rewritten: string | undefined;
  if (resolve) {
    fromRules = fromRules.flatMap((entry) =>
      resolve(entry).map((one): [Declaration, Rule] => [one, entry[1]]),
    );
    if (own.isWhole) ownList = own.list.flatMap((one) => resolve([one, undefined]));
    if (ownList.some((one, index) => one !== own.list[index])) {
      budget.noteDependency(written);
      rewritten = ownList
        .map((one) => `${textOf(one, cascade)}${one.isImportant ? " !important" : ""};`)
        .join("");
    }
  }
  const declared = new Set(fromRules.map(([{ name }]) => name));
  const conflicting = ownList.filter(({ name }) => declared.has(name));
  for (const { value } of conflicting) budget.noteDependency(value);
  budget.spend(own.list.length);

  const entries: Entry[] = [...fromRules, ...conflicting.map((one): Entry => [one, undefined])];
  const needed = withoutOverridden([
    ...entries.filter(([{ isImportant }]) => !isImportant),
    ...entries.filter(([{ isImportant }]) => isImportant),
  ]);
  const write = (isImportant: boolean, mark = ""): string => {
    let css = "";
    for (const declaration of needed) {
      if (declaration.isImportant !== isImportant) continue;
      css += `${textOf(declaration, cascade)}${mark};`;
      assertLength(css.length, "characters of CSS");
    }
    return css;
  };
  // Whatever followed an unclosed string or bracket would become part of it.
  if (!own.isWhole)
    return { before: write(false) + write(true, " !important"), rewritten, after: "" };
  const after = write(true);
  const isOpen = after !== "" && !/(?:^|;)$/.test(rewritten ?? decodeAttribute(written).trimEnd());
  return { before: write(false), rewritten, after: isOpen ? `;${after}` : after };
}

/**
 * CSS resets use selectors such as `[style*="margin: 16px 0"]` to find markup that a client adds.
 * A declaration that such a selector would find is written without the blank after its colon.
 */
function textOf({ writtenName, value }: Declaration, { styleSubstrings }: Cascade): string {
  if (writtenName === "") return value;
  const usual = `${writtenName}: ${value}`;
  return styleSubstrings.some((text) => usual.includes(text)) ? `${writtenName}:${value}` : usual;
}

/**
 * The rules' declarations, without those that are overridden in every client. A declaration never
 * overrides another of its own rule, since `background: red; background: var(--a)` is a fallback.
 */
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
