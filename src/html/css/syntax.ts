import { tokenizer, utilities } from "./css-tree";

/** One item of a rule or a `style` attribute. */
export interface Declaration {
  /** As written, but in lower case unless it is a custom property. "" if the item has no colon. */
  readonly name: string;
  /** Templates write `Margin` for a client that drops `margin`. */
  readonly writtenName: string;
  /** On one line, without comments or `!important`. */
  readonly value: string;
  readonly isImportant: boolean;
}

export interface Declarations {
  readonly list: readonly Declaration[];
  /** False if the list leaves out a nested rule, or an item with an unclosed string or bracket. */
  readonly isWhole: boolean;
}

/** A style rule at the top level of a sheet, or in `@media screen`. */
export interface RuleText {
  readonly selectors: string;
  readonly block: string;
  readonly start: number;
  readonly end: number;
}

/** A `var()` in a value. */
interface Reference {
  readonly name: string;
  readonly fallback: string | undefined;
}

/** Calls `visit` for each token, with the number of brackets around it. */
function eachToken(
  css: string,
  visit: (type: number, start: number, end: number, depth: number) => void,
): void {
  const { tokenize, tokenTypes: types } = tokenizer();
  const closers: number[] = [];
  tokenize(css, (type, start, end) => {
    if (closers.length > 0 && type === closers[closers.length - 1]) closers.pop();
    visit(type, start, end, closers.length);
    if (type === types.LeftCurlyBracket) closers.push(types.RightCurlyBracket);
    else if (type === types.LeftSquareBracket) closers.push(types.RightSquareBracket);
    else if (type === types.LeftParenthesis || type === types.Function)
      closers.push(types.RightParenthesis);
  });
}

/** Whether a list of media queries, such as `screen, print`, holds on every screen. */
export function isEveryScreen(queries: string): boolean {
  return queries.split(",").some((query) => /^(?:only\s+)?(?:all|screen)$/i.test(query.trim()));
}

/**
 * Splits a sheet as CSS Syntax §5.4 does, errors included. At-rules are passed over, except that
 * `@media screen` sets no condition, so its rules count as the sheet's own.
 */
export function readRules(css: string): RuleText[] {
  const types = tokenizer().tokenTypes;
  const between: number[] = [types.WhiteSpace, types.Comment, types.CDO, types.CDC];
  const rules: RuleText[] = [];
  let start: number | undefined;
  let brace: number | undefined;
  let isAtRule = false;
  /** How many `@media screen` blocks are open. */
  let level = 0;
  const finish = (blockEnd: number, end: number): void => {
    if (start !== undefined && brace !== undefined && !isAtRule) {
      const selectors = css.slice(start, brace);
      rules.push({ selectors, block: css.slice(brace + 1, blockEnd), start, end });
    }
    start = undefined;
    brace = undefined;
  };
  eachToken(css, (type, from, to, depth) => {
    if (depth < level) {
      level = depth;
      start = undefined;
      return;
    }
    if (depth > level || (start === undefined && between.includes(type))) return;
    if (start === undefined) {
      start = from;
      isAtRule = type === types.AtKeyword;
    }
    if (type === types.LeftCurlyBracket && isAtRule && isForEveryScreen(css.slice(start, from))) {
      level++;
      start = undefined;
    } else if (type === types.LeftCurlyBracket) brace = from;
    else if (brace !== undefined || (isAtRule && type === types.Semicolon)) finish(from, to);
  });
  finish(css.length, css.length);
  return rules;
}

function isForEveryScreen(prelude: string): boolean {
  return /^@media\s/i.test(prelude) && isEveryScreen(prelude.slice("@media".length));
}

/** Splits a rule's block or a `style` attribute. Values are not checked, since clients differ. */
export function readDeclarations(css: string): Declarations {
  const types = tokenizer().tokenTypes;
  const list: Declaration[] = [];
  let isWhole = true;
  let name: string | undefined;
  let text = "";
  let isValid = true;
  let hasPendingBlank = false;
  const finish = (): void => {
    if (!isValid) isWhole = false;
    else if (text !== "" || name?.startsWith("--")) list.push(declaration(name ?? "", text));
    name = undefined;
    text = "";
    isValid = true;
  };
  // This ends up false if an unclosed string, comment or bracket swallows the appended semicolon.
  let isClosed = false;
  eachToken(`${css};`, (type, start, end, depth) => {
    const isCustom = name?.startsWith("--") ?? false;
    isClosed = depth === 0 && type === types.Semicolon;
    if (isClosed) return finish();
    if (type === types.WhiteSpace || type === types.Comment) {
      hasPendingBlank = true;
      return;
    }
    if (depth === 0 && type === types.Colon && name === undefined) {
      name = text;
      text = "";
      return;
    }
    const token = css.slice(start, end);
    if (type === types.BadString || type === types.BadUrl || token === "\\") isValid = false;
    if (hasPendingBlank && text !== "") text += " ";
    hasPendingBlank = false;
    // Most attributes are in double quotes, and some clients misread &quot; in a style.
    text += !isCustom && /^"[^"'\\]*"$/.test(token) ? `'${token.slice(1, -1)}'` : token;
    if (depth === 0 && type === types.RightCurlyBracket && !isCustom) {
      isValid = false;
      finish();
    }
  });
  return { list, isWhole: isWhole && isClosed };
}

function declaration(name: string, text: string): Declaration {
  const value = text.replace(/ ?! ?important$/i, "");
  return {
    name: name.startsWith("--") ? name : name.toLowerCase(),
    writtenName: name,
    value,
    isImportant: value !== text,
  };
}

/** Splits a declaration's value at its outermost `var()`s. Undefined if one is not valid. */
export function splitAtVariables(value: string): (string | Reference)[] | undefined {
  const parts: (string | Reference | undefined)[] = [];
  let at = 0;
  let openDepth: number | undefined;
  eachToken(value, (_, start, end, depth) => {
    if (openDepth === undefined && value.slice(start, end).toLowerCase() === "var(") {
      parts.push(value.slice(at, start));
      openDepth = depth;
      at = end;
    } else if (depth === openDepth) {
      const [, name, fallback] = /^ ?(--[^ ,]+) ?(?:, ?(.*))?$/s.exec(value.slice(at, start)) ?? [];
      parts.push(name === undefined ? undefined : { name, fallback });
      openDepth = undefined;
      at = end;
    }
  });
  parts.push(value.slice(at));
  return parts.every((part) => part !== undefined) ? parts : undefined;
}

/** The custom properties that any CSS may set, which are all that it names outside `var()`. */
export function variablesSetIn(css: string): string[] {
  const types = tokenizer().tokenTypes;
  const found: string[] = [];
  let previous = "";
  eachToken(css, (type, start, end) => {
    if (type === types.WhiteSpace || type === types.Comment) return;
    const token = css.slice(start, end);
    if (token.startsWith("--") && previous.toLowerCase() !== "var(")
      found.push(variableName(token));
    previous = token;
  });
  return found;
}

/** A custom property's name without its escapes. Its case counts. */
export function variableName(written: string): string {
  return written.includes("\\") ? utilities().ident.decode(written) : written;
}
