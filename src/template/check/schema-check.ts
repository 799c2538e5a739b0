import { didYouMean } from "../../base/did-you-mean";
import { distinctExplanations, type Explanation } from "../../base/explanation";
import type { BlockNode, Body, Expression, Node, PartialNode, Path } from "../program";
import {
  elementOf,
  fieldOf,
  isAlways,
  keysOf,
  optionalNames,
  SCALAR,
  shapeOf,
  UNKNOWN,
  type Shape,
} from "./shape";

export interface SchemaReport {
  readonly problems: readonly Explanation[];
  /** For each path, how many of its leading parts the schema names. */
  readonly declared: ReadonlyMap<Path, number>;
  readonly optionalNames: ReadonlySet<string>;
}

interface Typed {
  readonly shape: Shape;
  readonly declared: boolean;
}

/** The renderer's scope, with shapes in place of values. */
interface Scope {
  readonly context: Shape;
  readonly locals: ReadonlyMap<string, Typed>;
  readonly parent: Scope | undefined;
  readonly params: ReadonlyMap<symbol, Shape>;
}

const NOT_KNOWN: Typed = { shape: UNKNOWN, declared: false };
const DATA_VARIABLES = ["root", "index", "key", "first", "last", "locale", "lang", "dir"];

/** Checks every path of a program against the output of a schema, with no data. */
export function checkAgainstSchema(body: Body, schema: unknown): SchemaReport {
  const checker = new Checker(shapeOf(schema));
  checker.body(body, {
    context: checker.root,
    locals: new Map(),
    parent: undefined,
    params: new Map(),
  });
  return {
    problems: distinctExplanations(checker.problems),
    declared: checker.declared,
    optionalNames: optionalNames(schema),
  };
}

function enter(scope: Scope, context: Shape, body?: Body, values: readonly Shape[] = []): Scope {
  const bound =
    body?.params.map((param, index) => [param, values[index] ?? UNKNOWN] as const) ?? [];
  return {
    context,
    locals: new Map(),
    parent: scope,
    params: new Map([...scope.params, ...bound]),
  };
}

/** A scope where neither the context nor the number of levels above it can be known. */
function opaque(scope: Scope, body: Body): Scope {
  const inner = enter(scope, UNKNOWN, body);
  // It is its own parent, so any number of "../" leads to an unknown context.
  return Object.assign(inner, { parent: inner });
}

/**
 * In a partial that has `key=value` arguments, `{{#if subtitle}}` may test for an argument that
 * this caller left out. Such a name is added to the scope, unless it looks like a typo.
 */
function withOptionalArgument({ kind, value }: BlockNode, scope: Scope): Scope {
  if (
    kind !== "if" ||
    scope.locals.size === 0 ||
    value.kind !== "path" ||
    value.from !== "context" ||
    value.depth > 0
  )
    return scope;
  const [name = "", more] = value.parts;
  const isNew = !more && !scope.locals.has(name) && !fieldOf(scope.context, name);
  if (!isNew || didYouMean(name, [...keysOf(scope.context), ...scope.locals.keys()])) return scope;
  return { ...scope, locals: new Map([...scope.locals, [name, NOT_KNOWN]]) };
}

class Checker {
  readonly problems: Explanation[] = [];
  readonly declared = new Map<Path, number>();
  readonly root: Shape;
  readonly #active: Body[] = [];

  constructor(root: Shape) {
    this.root = root;
  }

  body(body: Body, scope: Scope): void {
    // A partial that uses itself is followed once more, since its context differs there.
    const isActiveTwice = this.#active.indexOf(body) !== this.#active.lastIndexOf(body);
    if (isActiveTwice) return;
    this.#active.push(body);
    for (const node of body.nodes) this.#node(node, scope);
    this.#active.pop();
  }

  #node(node: Node, scope: Scope): void {
    if (node.kind === "value") {
      const { shape } = this.#expression(node.value, scope);
      if (isAlways(shape, /^object$/)) {
        const fields = keysOf(shape).join(", ");
        this.#report(node, `"${node.written}" is an object. Name one of its fields: ${fields}.`);
      } else if (isAlways(shape, /^array$/) && isAlways(elementOf(shape), /^object$/)) {
        this.#report(node, `"${node.written}" is a list of objects. Loop over it with {{#each}}.`);
      }
    } else if (node.kind === "helper") {
      this.#expression(node.call, scope);
      for (const body of [node.body, node.inverse]) this.body(body, opaque(scope, body));
    } else if (node.kind === "partial") {
      this.#partial(node, scope);
    } else if ("inverse" in node) {
      const outer = withOptionalArgument(node, scope);
      this.body(node.body, this.#inside(node, outer));
      this.body(node.inverse, outer);
    }
  }

  #inside(node: BlockNode, scope: Scope): Scope {
    const { shape } = this.#expression(node.value, scope);
    if (node.kind === "if" || (node.kind === "section" && isAlways(shape, /^boolean$/)))
      return scope;
    if (node.kind === "each" && node.value.kind === "path" && isAlways(shape, "scalar")) {
      const { written } = node.value;
      this.#report(node, `"${written}" is not a list in the schema. Use {{#if}} or {{#with}}.`);
      return opaque(scope, node.body);
    }
    if (node.kind === "each" || (node.kind === "section" && isAlways(shape, /^(?:array|tuple)$/))) {
      return enter(scope, elementOf(shape), node.body, [elementOf(shape), SCALAR]);
    }
    if (node.kind === "section" && !isAlways(shape, /^(?:object|record|string|number)$/))
      return opaque(scope, node.body);
    const inner = enter(scope, shape, node.body, [shape]);
    // {{#with this}} adds no level for "../".
    return shape === scope.context && shape !== UNKNOWN
      ? { ...scope, params: inner.params }
      : inner;
  }

  #partial(node: PartialNode, scope: Scope): void {
    const context = node.context ? this.#expression(node.context, scope).shape : scope.context;
    const inner = context === scope.context ? scope : enter(scope, context);
    const locals = node.hash.map(([key, value]) => [key, this.#expression(value, scope)] as const);
    if ("nodes" in node.target)
      this.body(node.target, { ...inner, locals: new Map([...inner.locals, ...locals]) });
    else this.#expression(node.target.name, scope);
  }

  #expression(expression: Expression, scope: Scope): Typed {
    if (expression.kind === "path") return this.#path(expression, scope);
    if (expression.kind === "literal") return { shape: SCALAR, declared: true };
    for (const arg of expression.args) this.#expression(arg, scope);
    for (const [, value] of expression.hash) this.#expression(value, scope);
    return NOT_KNOWN;
  }

  #path(path: Path, scope: Scope): Typed {
    const start = this.#start(path, scope);
    if (!start) return NOT_KNOWN;
    let { shape } = start;
    let declared = start.declared ? start.read : 0;
    for (let index = start.read; index < path.parts.length; index++) {
      const key = path.parts[index] as string;
      const field = fieldOf(shape, key);
      if (!field) {
        const locals = index === 0 ? scope.locals.keys() : [];
        const hint = this.#hintFor(path, key, [...keysOf(shape), ...locals], scope);
        this.#report(path, `"${path.written}" is not in the schema.${hint}`);
        return NOT_KNOWN;
      }
      shape = field.shape;
      if (field.declared) declared = index + 1;
    }
    this.declared.set(path, declared);
    return { shape, declared: declared === path.parts.length };
  }

  /** Where a path begins, and how many of its parts that took. */
  #start(path: Path, scope: Scope): (Typed & { read: number }) | undefined {
    const [first = ""] = path.parts;
    if (typeof path.from === "symbol")
      return { shape: scope.params.get(path.from) ?? UNKNOWN, declared: true, read: 0 };
    if (path.from === "data") {
      if (first === "root") return { shape: this.root, declared: true, read: 1 };
      // A block helper may bring variables of its own.
      const hint =
        DATA_VARIABLES.includes(first) || scope.context === UNKNOWN
          ? ""
          : didYouMean(first, DATA_VARIABLES);
      if (hint) this.#report(path, `"${path.written}" is not a variable.${hint}`);
      return undefined;
    }
    let found: Scope | undefined = scope;
    for (let up = 0; up < path.depth; up++) found = found?.parent;
    if (!found) {
      this.#report(path, `"${path.written}" goes above the top of the data. Take out a "../".`);
      return undefined;
    }
    // In a partial with arguments, `this` is the context and the arguments merged, and has no
    // shape.
    if (first === "" && found.locals.size > 0) return undefined;
    const local = found.locals.get(first);
    return local ? { ...local, read: 1 } : { shape: found.context, declared: true, read: 0 };
  }

  /**
   * What to say about a `key` that the schema lacks. `candidates` are the names that it has there.
   */
  #hintFor(path: Path, key: string, candidates: readonly string[], scope: Scope): string {
    if (path.from === "context" && path.depth === 0 && path.parts[0] === key) {
      if (scope.parent && fieldOf(scope.parent.context, key)?.declared)
        return ` Did you mean "../${path.written}"?`;
      if (fieldOf(this.root, key)?.declared) return ` Did you mean "@root.${path.written}"?`;
    }
    if (candidates.length === 0) return "";
    return didYouMean(key, candidates) || ` There it has: ${[...new Set(candidates)].join(", ")}.`;
  }

  #report({ location }: Pick<Path, "location">, reason: string): void {
    this.problems.push({ location, reason });
  }
}
