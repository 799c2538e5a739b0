import { assertLength, type ParseBudget } from "../parse-budget";
import type { HtmlDocument } from "../tree/document";
import { names, type Element, type Tag } from "../tree/element";
import type { Cascade, Matches, Sheet } from "./cascade";
import { ElementIndex, isNameTest } from "./element-index";
import type { Rule } from "./sheet";
import { styleAround, type Entry, type StyleAround } from "./style-attribute";
import { variablesSetIn, type Declaration } from "./syntax";
import { usesVariables, Variables, type Scope } from "./variables";

/** Text that replaces a range of the source. */
interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

const NOT_SHOWN = names("base head link meta script style template title");
// Selectors for the markup that Outlook.com, Apple Mail, Gmail and others add around a mail.
const CLIENT_MARKUP = /\.ExternalClass|#MessageViewBody|#outlook|\[x-apple-|\[data-ogs[bc]|\bu ?\+/;
const MODE_ATTRIBUTE = "data-css-inline";

/**
 * Writes the rules that match each element into its `style` attribute, and takes out of the sheets
 * the rules that are then of no more use. Nothing else in the source changes.
 */
export function inlineCss(document: HtmlDocument, cascade: Cascade, budget: ParseBudget): string {
  const modeOf = (element: Element): string | undefined => element.read(MODE_ATTRIBUTE, budget);
  const sheets = cascade.sheets.filter(
    ({ element }) => !document.keptFromOutlook.has(element) && modeOf(element) !== "ignore",
  );
  const takesStyle = document.elements.map(
    (element) =>
      element.tag !== undefined &&
      !element.isCopy &&
      !NOT_SHOWN.has(element.name) &&
      modeOf(element) !== "ignore",
  );
  /** For each rule that matches anything, whether all of its elements can take a style. */
  const isFullyInlined = new Map<Rule, boolean>();
  const matches = cascade.match(
    sheets.flatMap(({ rules }) => rules),
    (rule, { index }) => {
      // Index 0 is <html>. Webmail drops that tag, and reads `:root { color-scheme }` in the sheet.
      const isInlined = index > 0 && takesStyle[index] === true;
      isFullyInlined.set(rule, isInlined && (isFullyInlined.get(rule) ?? true));
    },
  );

  const variables = variablesOf(document, sheets, budget);
  const scopes = variables?.scopes(document.elements, matches, cascade);
  const resolverFor = (scope: Scope | undefined): ((entry: Entry) => Declaration[]) | undefined =>
    variables &&
    scope &&
    (([one, rule]) => (rule && variables.staysInSheet(one) ? [] : variables.resolve(one, scope)));

  const edits: Edit[] = [];
  // Elements with the same variables, rules and own style share one result.
  const styles = new Map<Scope | undefined, Map<Matches | undefined, Map<string, StyleAround>>>();
  let length = document.source.length;
  for (const element of document.elements) {
    const matched = matches[element.index];
    const scope = scopes?.[element.index];
    if ((!matched && !scope) || !takesStyle[element.index]) continue;
    const own = element.written("style") ?? "";
    const byRules = styles.get(scope) ?? new Map<Matches | undefined, Map<string, StyleAround>>();
    const byOwn = byRules.get(matched) ?? new Map<string, StyleAround>();
    const style = byOwn.get(own) ?? styleAround(own, matched, cascade, budget, resolverFor(scope));
    styles.set(scope, byRules.set(matched, byOwn.set(own, style)));
    const edit = styleEdit(element.tag as Tag, style);
    if (!edit) continue;
    length += edit.text.length - (edit.end - edit.start);
    assertLength(length, "characters once inlined");
    edits.push(edit);
  }

  const outlook = new ElementIndex(document.outlookElements, true, budget);
  const isRemovable = (rule: Rule): boolean =>
    isFullyInlined.get(rule) === true &&
    !isStillNeeded(rule, outlook) &&
    !(variables && rule.declarations.list.some((one) => variables.staysInSheet(one)));
  return applyEdits(document.source, [
    ...edits,
    ...sheets
      .filter(({ element }) => modeOf(element) !== "keep")
      .flatMap((sheet) => removals(document.source, sheet, isRemovable)),
  ]);
}

/** Undefined if no CSS of the document has a `var()`. */
function variablesOf(
  { source, elements }: HtmlDocument,
  inlined: readonly Sheet[],
  budget: ParseBudget,
): Variables | undefined {
  if (!usesVariables(source)) return undefined;
  const cssOf = ({ name, children: [css] }: Element): string =>
    name === "style" && typeof css === "string" ? budget.noteDependency(css) : "";
  if (!elements.some((one) => usesVariables(cssOf(one) + (one.written("style") ?? ""))))
    return undefined;
  const rulesOf = new Map(inlined.map(({ element, rules }) => [element, rules]));
  const dynamic = elements.flatMap((element) => {
    const css = cssOf(element);
    if (!css.includes("--")) return [];
    const settled = rulesOf.get(element)?.filter(isUnconditional) ?? [];
    const cuts = settled.map(({ text: { start, end } }) => ({ start, end, text: "" }));
    return variablesSetIn(applyEdits(css, cuts));
  });
  return new Variables(new Set(dynamic), budget);
}

/** Whether all of a rule applies to the same elements in every client and state. */
function isUnconditional({ selectors, declarations, text }: Rule): boolean {
  return (
    declarations.isWhole &&
    !CLIENT_MARKUP.test(text.selectors) &&
    selectors.length > 0 &&
    selectors.every(({ isStatic }) => isStatic)
  );
}

/**
 * Whether a rule must stay in its sheet although it has been inlined. It must if:
 * - a part of it could not be inlined, such as a nested rule or a `:hover` selector;
 * - it is also for markup that a client adds;
 * - it is `!important`, since the inlined copy is not, and would lose to other important rules;
 * - it may match markup inside `<!--[if mso]>`, which is never edited.
 */
function isStillNeeded(rule: Rule, outlook: ElementIndex): boolean {
  return (
    !isUnconditional(rule) ||
    rule.declarations.list.some(({ isImportant }) => isImportant) ||
    rule.selectors.some(({ compounds }) => {
      const named = compounds.at(-1)?.tests.filter(isNameTest) ?? [];
      return named.length > 0 && named.every((test) => outlook.find(test).size > 0);
    })
  );
}

function styleEdit(
  { attributes, attributesEnd }: Tag,
  { before, rewritten, after }: StyleAround,
): Edit | undefined {
  if (before === "" && rewritten === undefined && after === "") return undefined;
  const own = attributes.get("style");
  const quote = own?.quote || '"';
  const written = own?.quote ? own.value : (own?.value ?? "").replaceAll('"', "&quot;");
  const value = rewritten === undefined ? written : escapeIn(quote, rewritten);
  const text = escapeIn(quote, before) + value + escapeIn(quote, after);
  if (!own) return { start: attributesEnd, end: attributesEnd, text: ` style="${text}"` };
  return own.quote
    ? { start: own.start, end: own.end, text }
    : { start: own.nameEnd, end: own.end, text: `="${text}"` };
}

const ENTITIES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};

function escapeIn(quote: string, css: string): string {
  return css.replace(quote === '"' ? /[&<>"]/g : /[&<>']/g, (found) => ENTITIES[found] as string);
}

/** The edits that remove rules from a sheet, each with the blanks before it. */
function removals(source: string, sheet: Sheet, isRemovable: (rule: Rule) => boolean): Edit[] {
  const { contentStart, children } = sheet.element;
  // Browsers ignore an @import that follows a rule. The first rule stays, to keep it ignored.
  const hasLateImport = (children[0] as string | undefined)?.includes(
    "@import",
    sheet.rules[0]?.text.end,
  );
  return sheet.rules
    .slice(hasLateImport ? 1 : 0)
    .filter(isRemovable)
    .map(({ text }) => {
      let start = contentStart + text.start;
      while (start > contentStart && /\s/.test(source.charAt(start - 1))) start--;
      return { start, end: contentStart + text.end, text: "" };
    });
}

function applyEdits(source: string, edits: Edit[]): string {
  const parts: string[] = [];
  let at = 0;
  for (const { start, end, text } of edits.sort((a, b) => a.start - b.start)) {
    parts.push(source.slice(at, start), text);
    at = end;
  }
  return parts.join("") + source.slice(at);
}
