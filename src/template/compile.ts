import { reasonOf } from "../errors";
import { didYouMean } from "../nearest";
import { BUILT_IN_HELPERS } from "./built-in-helpers";
import {
  BLOCKS,
  compileCall,
  compileExpression,
  compileHash,
  compilePath,
  locate,
  writtenName,
  type Names,
} from "./compile-expression";
import { compileMarkup, textNode } from "./compile-text";
import { escaperFor } from "./escape";
import { joinPlaces, placeAt, samePlace, START, UNKNOWN_NAME, within, type Place } from "./place";
import type { BlockNode, Body, Environment, Mode, Node, PartialNode } from "./program";
import { simplify } from "./simplify";
import { withoutLastNewline, type TemplateSource } from "./source";

/** A program that a partial tag can name, with the scope that it was written in if it has one. */
interface Fragment extends TemplateSource {
  readonly scope?: Scope;
}

interface Scope extends Names {
  /** Inline partials, `@partial-block` and a layout's `body`. */
  readonly fragments: ReadonlyMap<string, Fragment>;
  /** The partials being compiled, so that one may use itself. */
  readonly active: readonly { ast: hbs.AST.Program; place: Place; body: Body }[];
}

type PartialTag = hbs.AST.PartialStatement &
  Partial<Pick<hbs.AST.PartialBlockStatement, "program">>;

const MAX_NESTING = 50;
const BLOCK_FAULT =
  "begins and ends in different places of the HTML. Close each quote, tag and comment in the block that opens it.";

/** Turns Handlebars' syntax tree into a program. `problems` has each fault as `file:line: reason`. */
export function compileTemplate(
  source: TemplateSource,
  layout: TemplateSource | undefined,
  mode: Mode,
  environment: Environment,
): { body: Body; problems: string[] } {
  const compiler = new Compiler(mode, environment);
  const helpers = new Map([...BUILT_IN_HELPERS, ...environment.helpers]);
  const top: Scope = {
    file: source.name,
    helpers,
    params: new Map(),
    fragments: new Map(),
    active: [],
  };
  const fragments = new Map([
    ...inlinePartials(source.ast, source.name),
    ["body", { ...source, scope: top }],
  ]);
  const body = layout
    ? compiler.body(layout.ast, { ...top, file: layout.name, fragments })
    : compiler.body(source.ast, top);
  if (layout && !compiler.used.has(source.ast)) {
    compiler.problems.add(
      `${layout.name}:1: the layout leaves out the mail's content. Add {{> body}}.`,
    );
  }
  simplify(body);
  return { body, problems: [...compiler.problems] };
}

function inlinePartials(program: hbs.AST.Program | undefined, file: string): [string, Fragment][] {
  return (program?.body ?? [])
    .filter(isInlinePartial)
    .map((node) => [
      writtenName(node.params[0] as hbs.AST.Node),
      { name: file, ast: node.program },
    ]);
}

function isInlinePartial(node: hbs.AST.Node): node is hbs.AST.BlockStatement {
  const { path, params } = node as hbs.AST.BlockStatement;
  return node.type === "DecoratorBlock" && path.original === "inline" && params.length === 1;
}

class Compiler {
  readonly problems = new Set<string>();
  readonly used = new Set<hbs.AST.Program>();
  readonly #mode: Mode;
  readonly #environment: Environment;
  /** Stays at the start in a text template. */
  #place = START;

  constructor(mode: Mode, environment: Environment) {
    this.#mode = mode;
    this.#environment = environment;
  }

  body(program: hbs.AST.Program | undefined, outer: Scope, nodes: Node[] = []): Body {
    const declared = (program?.blockParams ?? []).map((name) => [name, Symbol(name)] as const);
    const scope: Scope = {
      ...outer,
      params: new Map([...outer.params, ...declared]),
      fragments: new Map([...outer.fragments, ...inlinePartials(program, outer.file)]),
    };
    program?.body.forEach((statement, index) => {
      try {
        this.#statement(statement, program.body[index + 1], scope, nodes);
      } catch (error) {
        this.problems.add(`${locate(statement, scope)}: ${reasonOf(error)}`);
      }
    });
    return { nodes, params: declared.map(([, symbol]) => symbol) };
  }

  #statement(
    node: hbs.AST.Node,
    next: hbs.AST.Node | undefined,
    scope: Scope,
    nodes: Node[],
  ): void {
    if (node.type === "ContentStatement") {
      const { value } = node as hbs.AST.ContentStatement;
      // In `<{{email}}>` the value must not become the name of a tag.
      const isTagOpener =
        this.#mode === "html" && (next as Partial<hbs.AST.MustacheStatement> | undefined)?.escaped;
      this.#text(
        isTagOpener ? value.replace(/<(\/?)$/, "&lt;$1") : value,
        locate(node, scope),
        nodes,
      );
    } else if (node.type === "MustacheStatement") {
      this.#value(node as hbs.AST.MustacheStatement, scope, nodes);
    } else if (node.type === "BlockStatement") {
      nodes.push(this.#block(node as hbs.AST.BlockStatement, scope));
    } else if (node.type.startsWith("Partial")) {
      // Handlebars takes the line end after a tag that stands alone on its line.
      const isMidLine = next !== undefined && !(next as { rightStripped?: boolean }).rightStripped;
      this.#partial(node as PartialTag, isMidLine, scope, nodes);
    } else if (node.type !== "CommentStatement" && !isInlinePartial(node)) {
      throw new Error('decorators other than {{#*inline "name"}} are not supported. Use a helper.');
    }
  }

  #text(text: string, at: string, nodes: Node[]): void {
    if (text === "") return;
    if (this.#mode === "text") nodes.push(textNode(text));
    else this.#place = compileMarkup(text, this.#place, at, nodes);
  }

  /** A bare name is data unless the app has a helper of that name: `{{date}}` is a common field. */
  #isCall(node: hbs.AST.MustacheStatement | hbs.AST.BlockStatement, scope: Scope): boolean {
    const name = writtenName(node.path);
    return (
      node.params.length > 0 ||
      Boolean(node.hash) ||
      (this.#environment.helpers.has(name) && !scope.params.has(name))
    );
  }

  #value(node: hbs.AST.MustacheStatement, scope: Scope, nodes: Node[]): void {
    const value = this.#isCall(node, scope)
      ? compileCall(node, scope)
      : compilePath(node.path, scope);
    const isHtml = this.#mode === "html";
    if (this.#place.mode === "before-value") {
      this.#place = placeAt({ ...this.#place, mode: "value" });
      nodes.push({ kind: "open" });
    }
    const place = this.#place;
    const escape =
      isHtml && node.escaped ? escaperFor(place, value.kind === "call" && value.isOwn) : undefined;
    const inMarkup = isHtml && place.mode === "text";
    nodes.push({
      kind: "value",
      value,
      escape,
      inMarkup,
      written: writtenName(node.path),
      at: locate(node, scope),
    });
    if (place.mode === "value" || place.mode === "raw") this.#place = within(place, "x");
    else if (["tag", "attr-name", "after-name"].includes(place.mode)) {
      this.#place = { ...place, mode: "attr-name", attr: UNKNOWN_NAME };
    }
  }

  #block(node: hbs.AST.BlockStatement, scope: Scope): Node {
    const name = writtenName(node.path);
    const at = locate(node, scope);
    const inMarkup = this.#mode === "html" && this.#place.mode === "text";
    const isBuiltIn = BLOCKS.includes(name) && !this.#environment.helpers.has(name);
    if (!isBuiltIn && this.#isCall(node, scope)) {
      return {
        kind: "helper",
        call: compileCall(node, scope),
        inMarkup,
        at,
        ...this.#branches(node, scope, true),
      };
    }
    const [argument, extra] = node.params;
    if (isBuiltIn && (!argument || extra))
      throw new Error(`{{#${name}}} takes exactly one argument.`);
    if (argument && writtenName(argument) === "@partial-block" && /^(?:if|unless)$/.test(name)) {
      // This is known now, and the other branch may not compile.
      const body = this.body(
        scope.fragments.has("@partial-block") === (name === "if") ? node.program : node.inverse,
        scope,
      );
      return { kind: "partial", context: undefined, hash: [], indent: "", target: body, at };
    }
    const value = argument ? compileExpression(argument, scope) : compilePath(node.path, scope);
    const includeZero = compileHash(node.hash, scope).some(
      ([key, given]) => key === "includeZero" && given.kind === "literal" && given.value,
    );
    const { body, inverse } = this.#branches(node, scope, name === "each" || !isBuiltIn);
    if (isBuiltIn && name === "unless")
      return { kind: "if", value, includeZero, body: inverse, inverse: body, at };
    return {
      kind: isBuiltIn ? (name as BlockNode["kind"]) : "section",
      value,
      includeZero,
      body,
      inverse,
      at,
    };
  }

  /** A body that repeats must also be safe where it left off. */
  #branches(
    node: hbs.AST.BlockStatement,
    scope: Scope,
    repeats: boolean,
  ): { body: Body; inverse: Body } {
    const join = (a: Place, b: Place): Place => {
      const joined = joinPlaces(a, b);
      if (!joined)
        this.problems.add(`${locate(node, scope)}: {{#${writtenName(node.path)}}} ${BLOCK_FAULT}`);
      return joined ?? a;
    };
    const before = this.#place;
    let body = this.body(node.program, scope);
    const again = repeats ? join(before, this.#place) : before;
    // A URL that a loop builds is checked whole at its end, so its first value may stay as it is.
    if (!samePlace(again, before) && again.url !== "path") {
      this.#place = again;
      body = this.body(node.program, scope);
    }
    const afterBody = this.#place;
    this.#place = before;
    const inverse = this.body(node.inverse, scope);
    this.#place = join(this.#place, afterBody);
    return { body, inverse };
  }

  #partial(node: PartialTag, isMidLine: boolean, scope: Scope, nodes: Node[]): void {
    const at = locate(node, scope);
    const [argument, extra] = node.params;
    if (extra)
      throw new Error("a partial takes one context at most. Pass more values as key=value.");
    const context = argument && compileExpression(argument, scope);
    const hash = compileHash(node.hash, scope);
    // Indenting every line would change preformatted HTML, and gain nothing.
    const indent = this.#mode === "text" ? (node.indent ?? "") : "";
    if (this.#mode === "html") this.#text(node.indent ?? "", at, nodes);
    const target =
      node.name.type === "SubExpression"
        ? this.#namedByData(node, scope)
        : this.#include(writtenName(node.name), node, scope, isMidLine);
    nodes.push({ kind: "partial", context, hash, indent, target, at });
  }

  #namedByData(node: PartialTag, scope: Scope): PartialNode["target"] {
    const place = this.#place;
    const bodies = new Map<string, Body>();
    const resolve = (name: string): Body => {
      const known = bodies.get(name);
      if (known) return known;
      const compiler = new Compiler(this.#mode, this.#environment);
      compiler.#place = place;
      const body = compiler.#include(name, node, scope);
      if (!samePlace(place, compiler.#place))
        throw new Error(`the partial "${name}" ${BLOCK_FAULT}`);
      if (compiler.problems.size > 0) throw new Error([...compiler.problems].join(" "));
      // A block that stands in for a missing partial answers to any name, so it is not kept.
      if (!node.program) bodies.set(name, body);
      return body;
    };
    return { name: compileExpression(node.name, scope), resolve };
  }

  /** A partial is compiled anew at each use, since its escaping depends on where it stands. */
  #include(name: string, node: PartialTag, scope: Scope, isMidLine = false): Body {
    const block: Fragment | undefined = node.program && {
      name: scope.file,
      ast: node.program,
      scope,
    };
    const { partials } = this.#environment;
    const fragment: Fragment | undefined =
      scope.fragments.get(name) ?? partials.get(name)?.[this.#mode] ?? block;
    if (!fragment) {
      const mend = didYouMean(name, [...partials.keys(), ...scope.fragments.keys()]);
      throw new Error(
        `there is no partial "${name}".${mend || ` Add it with partials(), or as partials/${name}.${this.#mode}.hbs.`}`,
      );
    }
    this.used.add(fragment.ast);
    const ast = isMidLine && fragment.isFile ? withoutLastNewline(fragment.ast) : fragment.ast;
    if (fragment.scope) return this.body(ast, fragment.scope);

    const place = this.#place;
    const running = block
      ? undefined
      : scope.active.find((entry) => entry.ast === fragment.ast && samePlace(entry.place, place));
    if (running) return running.body;
    if (scope.active.length >= MAX_NESTING)
      throw new Error(`the partial "${name}" includes itself without end.`);
    const body: Body = { nodes: [], params: [] };
    const fragments = new Map([...scope.fragments, ...inlinePartials(node.program, scope.file)]);
    if (block) fragments.set("@partial-block", block);
    const active = [...scope.active, { ast: fragment.ast, place, body }];
    this.body(
      ast,
      { ...scope, file: fragment.name, params: new Map(), fragments, active },
      body.nodes,
    );
    return body;
  }
}
