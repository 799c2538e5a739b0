import type { Explanation, SourceLocation } from "../../base/explanation";
import type { EscapeContext } from "../../html/escape-context";
import type { Body, Environment, Mode, Node } from "../program";
import type { Names } from "./compile-expression";
import type { TemplateSource } from "./source";

/** A program that a partial tag can name, with the scope that it was written in if it has one. */
export interface Fragment extends TemplateSource {
  readonly scope?: CompileScope;
}

export interface CompileScope extends Names {
  /** Inline partials, `@partial-block` and a layout's `body`. */
  readonly fragments: ReadonlyMap<string, Fragment>;
  /** The partials being compiled, so that one may use itself. */
  readonly active: readonly { ast: hbs.AST.Program; escapeContext: EscapeContext; body: Body }[];
}

/** What compiling a block or a partial needs of the compiler. */
export interface BodyCompiler {
  readonly mode: Mode;
  readonly environment: Environment;
  /** Where in the HTML the next node stands. */
  escapeContext: EscapeContext;
  /** What is wrong with the template, whatever the data. */
  readonly errors: Explanation[];
  /** The programs that have been included. */
  readonly used: Set<hbs.AST.Program>;
  /** Whether a partial may use itself, so that its body stands in two places. */
  mayRecurse: boolean;
  body(program: hbs.AST.Program | undefined, scope: CompileScope, nodes?: Node[]): Body;
  text(text: string, location: SourceLocation, nodes: Node[]): void;
  /** A new compiler that starts in this context. */
  fork(escapeContext: EscapeContext): BodyCompiler;
}

export const UNBALANCED_BLOCK =
  "begins and ends in different places of the HTML. Close each quote, tag and comment in the block that opens it.";
