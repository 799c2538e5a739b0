import { assertLength, htmlLimitError, type ParseBudget } from "../parse-budget";
import type { Element } from "../tree/element";
import type { Cascade, Matches } from "./cascade";
import { readDeclarations, splitAtVariables, variableName, type Declaration } from "./syntax";

/** The custom properties of an element. One that sets none has the scope of its parent. */
export interface Scope {
  readonly parent: Scope | undefined;
  readonly declared: Declared;
  readonly computed: Map<string, Value>;
  readonly children: Map<Declared, Scope>;
}

/** The winning value of each custom property that an element sets. */
type Declared = ReadonlyMap<string, string>;

interface Value {
  /** With no `var()` left. Undefined if a variable has neither a value nor a fallback. */
  readonly plain: string | undefined;
  /** Whether it may be different in a client, as in a dark theme. */
  readonly isDynamic: boolean;
}

const UNSET: Value = { plain: undefined, isDynamic: false };
// This is for cycles and for a `var()` that is not valid, which are left to the client.
const UNKNOWN: Value = { plain: undefined, isDynamic: true };
const INHERITS = /^(?:inherit|unset|revert|revert-layer)$/i;
const MAX_DEPTH = 200;
const STEPS_FOR_CHARACTER = 10;

export function usesVariables(css: string): boolean {
  return /var\(/i.test(css);
}

/** Works out the custom properties of a document, as CSS Variables §2 and §3 say. */
export class Variables {
  readonly #dynamic: ReadonlySet<string>;
  readonly #budget: ParseBudget;
  /** The properties that are being computed, outermost first. */
  readonly #open: { scope: Scope; name: string; isCyclic: boolean }[] = [];

  /** `dynamic` has the names that are set by CSS that is not inlined, such as a media query. */
  constructor(dynamic: ReadonlySet<string>, budget: ParseBudget) {
    this.#dynamic = dynamic;
    this.#budget = budget;
  }

  /** Whether this sets a dynamic property. Inlined, it would beat the rule that changes it. */
  staysInSheet({ name }: Declaration): boolean {
    return name.startsWith("--") && this.#dynamic.has(variableName(name));
  }

  /** The scope of each element, by its index. */
  scopes(
    elements: readonly Element[],
    matches: readonly (Matches | undefined)[],
    cascade: Cascade,
  ): Scope[] {
    const root = newScope(undefined, new Map());
    const known = new Map<Matches | undefined, Map<string, Declared>>();
    const scopes: Scope[] = [];
    for (const element of elements) {
      const matched = matches[element.index];
      const own = element.written("style") ?? "";
      const byOwn = known.get(matched) ?? new Map<string, Declared>();
      const declared = byOwn.get(own) ?? this.#declared(matched, own, cascade);
      known.set(matched, byOwn.set(own, declared));
      const parent = (element.parent && scopes[element.parent.index]) ?? root;
      const scope =
        declared.size === 0
          ? parent
          : (parent.children.get(declared) ?? newScope(parent, declared));
      parent.children.set(declared, scope);
      scopes[element.index] = scope;
    }
    return scopes;
  }

  /**
   * What to write for a declaration: itself if its value is not known, and else its plain form.
   *
   * A dynamic value is followed by its `var()` form, with the plain values as fallbacks. Gmail is
   * reported to keep `var()` but drop the custom properties, so a bare `var(--a)` there would undo
   * the plain declaration before it.
   */
  resolve(declaration: Declaration, scope: Scope): Declaration[] {
    const { name, value } = declaration;
    if (name === "" || name.startsWith("--") || !usesVariables(value)) return [declaration];
    const { plain, isDynamic, withFallbacks } = this.#substitute(value, scope, 0);
    if (!plain) return [declaration];
    return (isDynamic ? [plain, withFallbacks] : [plain]).map((text) => ({
      ...declaration,
      // Reading it again gives it the blanks and quotes of any other value.
      value: readDeclarations(`${name}:${text}`).list[0]?.value ?? value,
    }));
  }

  #declared(matches: Matches | undefined, own: string, cascade: Cascade): Declared {
    const { list } = cascade.ownDeclarations(own);
    this.#budget.spend(list.length);
    return new Map(
      [...cascade.declarationsOf(matches).map(([one]) => one), ...list]
        .filter(({ name }) => name.startsWith("--"))
        .sort((a, b) => Number(a.isImportant) - Number(b.isImportant))
        .map(({ name, value }) => [variableName(name), value]),
    );
  }

  #substitute(css: string, scope: Scope, depth: number): Value & { withFallbacks: string } {
    if (depth > MAX_DEPTH)
      throw htmlLimitError("levels of var() in one value", MAX_DEPTH, "Write the value itself");
    this.#budget.noteDependency(css);
    this.#budget.spend(STEPS_FOR_CHARACTER * css.length);
    const parts = splitAtVariables(css);
    if (!parts) return { ...UNKNOWN, withFallbacks: css };
    const plain: (string | undefined)[] = [];
    let withFallbacks = "";
    let isDynamic = false;
    for (const part of parts) {
      if (typeof part === "string") {
        plain.push(part);
        withFallbacks += part;
        continue;
      }
      const name = variableName(part.name);
      const found = this.#lookUp(name, scope, depth + 1);
      const fallback =
        found.plain === undefined && part.fallback !== undefined
          ? this.#substitute(part.fallback, scope, depth + 1)
          : undefined;
      const text = found.plain ?? fallback?.plain;
      this.#budget.spend(STEPS_FOR_CHARACTER * (text?.length ?? 0));
      plain.push(text);
      isDynamic ||= this.#dynamic.has(name) || found.isDynamic || fallback?.isDynamic === true;
      // The author's fallback stays, since a dark theme may unset the property to switch to it.
      const second = fallback?.withFallbacks ?? part.fallback ?? text;
      withFallbacks += second === undefined ? `var(${part.name})` : `var(${part.name}, ${second})`;
      assertLength(withFallbacks.length, "characters of CSS");
    }
    const isKnown = plain.every((text) => text !== undefined);
    return { plain: isKnown ? joinTokens(plain) : undefined, isDynamic, withFallbacks };
  }

  #lookUp(name: string, from: Scope, depth: number): Value {
    for (let scope: Scope | undefined = from; scope; scope = scope.parent) {
      this.#budget.spend(4);
      const css = scope.declared.get(name);
      if (css === undefined || INHERITS.test(css)) continue;
      if (/^initial$/i.test(css)) break;
      return scope.computed.get(name) ?? this.#compute(name, css, scope, depth);
    }
    return UNSET;
  }

  /** A property is computed where it is set, and the result is what descendants inherit. */
  #compute(name: string, css: string, scope: Scope, depth: number): Value {
    this.#budget.spend(20 + this.#open.length);
    const start = this.#open.findIndex((open) => open.scope === scope && open.name === name);
    if (start >= 0) {
      for (const open of this.#open.slice(start)) open.isCyclic = true;
      return UNKNOWN;
    }
    this.#open.push({ scope, name, isCyclic: false });
    const substituted = this.#substitute(css, scope, depth);
    const value = this.#open.pop()?.isCyclic ? UNKNOWN : substituted;
    scope.computed.set(name, value);
    return value;
  }
}

function newScope(parent: Scope | undefined, declared: Declared): Scope {
  return { parent, declared, computed: new Map(), children: new Map() };
}

/** Puts a blank between texts that would run into one token: `var(--n)px` is not a length. */
function joinTokens(texts: readonly string[]): string {
  let css = "";
  let last = "";
  for (const text of texts) {
    if (/[^ (,/][^ ),/]|\/\*/.test(last + text.charAt(0))) css += " ";
    css += text;
    last = text.at(-1) ?? last;
  }
  return css.trim();
}
