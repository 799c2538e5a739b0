import {
  distinctExplanations,
  type Explanation,
  type SourceLocation,
} from "../../base/explanation";
import { LIMITS } from "../../base/limits";
import { explanationOf } from "../../errors";
import {
  contextAt,
  START_CONTEXT,
  UNKNOWN_NAME,
  advanceContext,
  type EscapeContext,
} from "../../html/escape-context";
import { correctHtml } from "../../html/corrections";
import { escapingFor } from "../escape/escaper";
import { BUILT_IN_HELPERS } from "../helpers/built-in-helpers";
import { newBody, type Body, type Environment, type Mode, type Node } from "../program";
import { LimitError } from "../render/render-state";
import { compileBlock } from "./compile-block";
import { compileCall, compilePath, isCall, locate, writtenName } from "./compile-expression";
import {
  compilePartial,
  inlinePartials,
  isInlinePartial,
  type PartialTag,
} from "./compile-partial";
import { compileMarkup, textNode } from "./compile-text";
import type { BodyCompiler, CompileScope } from "./body-compiler";
import { resolveArguments } from "./resolve-arguments";
import { simplify } from "./simplify";
import { withBodyAsPartial, type TemplateSource } from "./source";

// Compiling takes more of the call stack for each level than rendering does.
const MAX_NESTING = 400;

/** Turns Handlebars' syntax tree into a program. */
export function compileTemplate(
  source: TemplateSource,
  layout: TemplateSource | undefined,
  mode: Mode,
  environment: Environment,
): { body: Body; errors: Explanation[] } {
  const compiler = new Compiler(mode, environment);
  const helpers = new Map([...BUILT_IN_HELPERS, ...environment.helpers]);
  const top: CompileScope = {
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
  let body: Body;
  try {
    body = layout
      ? compiler.body(layout.ast, { ...top, file: layout.name, fragments })
      : compiler.body(source.ast, top);
  } catch (error) {
    const location = { file: source.name, line: 1 };
    return { body: newBody(), errors: [{ ...explanationOf(error), location }] };
  }
  if (layout && !compiler.used.has(source.ast)) {
    const ast = withBodyAsPartial(layout.ast);
    if (ast) return compileTemplate(source, { ...layout, ast }, mode, environment);
    compiler.errors.push({
      location: { file: layout.name, line: 1 },
      reason: "the layout leaves out the mail's content. Add {{> body}} or {{{body}}}.",
    });
  }
  if (!compiler.mayRecurse) resolveArguments(body, mode);
  simplify(body);
  return { body, errors: distinctExplanations(compiler.errors) };
}

function extended<Value>(
  map: ReadonlyMap<string, Value>,
  added: readonly (readonly [string, Value])[],
): ReadonlyMap<string, Value> {
  return added.length === 0 ? map : new Map([...map, ...added]);
}

class Compiler implements BodyCompiler {
  readonly errors: Explanation[] = [];
  readonly used = new Set<hbs.AST.Program>();
  readonly mode: Mode;
  readonly environment: Environment;
  /** Stays at the start in a text template. */
  escapeContext = START_CONTEXT;
  mayRecurse = false;
  /** Whether a text template has had an "=" that may end the name of a link's parameter. */
  #mayHaveQuery = false;
  #depth = 0;
  #nodes = 0;

  constructor(mode: Mode, environment: Environment) {
    this.mode = mode;
    this.environment = environment;
  }

  fork(escapeContext: EscapeContext): Compiler {
    const compiler = new Compiler(this.mode, this.environment);
    compiler.escapeContext = escapeContext;
    compiler.#mayHaveQuery = this.#mayHaveQuery;
    return compiler;
  }

  body(program: hbs.AST.Program | undefined, outer: CompileScope, nodes: Node[] = []): Body {
    const declared = (program?.blockParams ?? []).map((name) => [name, Symbol(name)] as const);
    const scope: CompileScope = {
      ...outer,
      params: extended(outer.params, declared),
      fragments: extended(outer.fragments, inlinePartials(program, outer.file)),
    };
    this.#count(program);
    program?.body.forEach((statement, index) => {
      try {
        this.#statement(statement, program.body[index + 1], scope, nodes);
      } catch (error) {
        if (error instanceof LimitError) throw error;
        this.errors.push({ ...explanationOf(error), location: locate(statement, scope) });
      }
    });
    this.#depth--;
    return newBody(
      nodes,
      declared.map(([, symbol]) => symbol),
    );
  }

  #count(program: hbs.AST.Program | undefined): void {
    this.#depth++;
    this.#nodes += program?.body.length ?? 0;
    if (this.#depth > MAX_NESTING)
      throw new LimitError(`blocks and partials nest more than ${MAX_NESTING} deep. Flatten them.`);
    if (this.#nodes > LIMITS.templateNodes)
      throw new LimitError(
        `with its partials, the template has more than ${LIMITS.templateNodes} tags and texts. Use loops.`,
      );
  }

  #statement(
    node: hbs.AST.Node,
    next: hbs.AST.Node | undefined,
    scope: CompileScope,
    nodes: Node[],
  ): void {
    if (node.type === "ContentStatement") {
      const { value } = node as hbs.AST.ContentStatement;
      // In `<{{email}}>` the value must not become the name of a tag.
      const isTagOpener =
        this.mode === "html" && (next as Partial<hbs.AST.MustacheStatement> | undefined)?.escaped;
      this.text(
        isTagOpener ? value.replace(/<(\/?)$/, "&lt;$1") : value,
        locate(node, scope),
        nodes,
      );
    } else if (node.type === "MustacheStatement") {
      const following =
        next?.type === "ContentStatement" ? (next as hbs.AST.ContentStatement).value : undefined;
      this.#value(node as hbs.AST.MustacheStatement, following, scope, nodes);
    } else if (node.type === "BlockStatement") {
      nodes.push(compileBlock(this, node as hbs.AST.BlockStatement, scope));
    } else if (node.type.startsWith("Partial")) {
      // Handlebars strips the line end after a tag that stands alone on its line, and marks the
      // next node.
      const isMidLine = next !== undefined && !(next as { rightStripped?: boolean }).rightStripped;
      compilePartial(this, node as PartialTag, isMidLine, scope, nodes);
    } else if (node.type !== "CommentStatement" && !isInlinePartial(node)) {
      throw new Error('decorators other than {{#*inline "name"}} are not supported. Use a helper.');
    }
  }

  text(text: string, location: SourceLocation, nodes: Node[]): void {
    if (text === "") return;
    if (this.mode === "html") {
      this.escapeContext = compileMarkup(correctHtml(text), this.escapeContext, location, nodes);
      return;
    }
    nodes.push(textNode(text));
    this.#mayHaveQuery ||= /(?:^|[^\s=])=(?![\s=])/.test(text);
  }

  #value(
    node: hbs.AST.MustacheStatement,
    following: string | undefined,
    scope: CompileScope,
    nodes: Node[],
  ): void {
    const value = isCall(node, scope, this.environment)
      ? compileCall(node, scope)
      : compilePath(node.path, scope);
    const isHtml = this.mode === "html";
    // In `<a href={{url}}>` the value itself begins an attribute value, with no quote.
    if (this.escapeContext.mode === "before-value") {
      this.escapeContext = contextAt({ ...this.escapeContext, mode: "value" });
      nodes.push({ kind: "open", state: this.escapeContext, location: locate(node, scope) });
    }
    const escapeContext = this.escapeContext;
    const escaping = isHtml && node.escaped ? escapingFor(escapeContext, following) : undefined;
    const inMarkup = isHtml && escapeContext.mode === "text";
    const mayBeInLink = !isHtml && node.escaped && (this.#mayHaveQuery || following?.[0] === "/");
    nodes.push({
      kind: "value",
      value,
      escaping,
      inText: mayBeInLink ? { following: following ?? "" } : undefined,
      inMarkup,
      written: writtenName(node.path),
      location: locate(node, scope),
    });
    // The value is not known yet, so a letter stands in for it to find the context after it.
    if (escapeContext.mode === "value" || escapeContext.mode === "raw")
      this.escapeContext = advanceContext(escapeContext, "x");
    else if (["tag", "attr-name", "after-name"].includes(escapeContext.mode)) {
      this.escapeContext = { ...escapeContext, mode: "attr-name", attr: UNKNOWN_NAME };
    }
  }
}
