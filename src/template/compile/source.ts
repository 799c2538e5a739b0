import { fileError } from "../../base/explanation";
import { messageOf } from "../../errors";
import { lazy } from "../../base/lazy";
import { LIMITS } from "../../base/limits";
import { stringOf } from "../../base/options";
import { describeValue } from "../../base/sanitize";

// Only the parser is used. It keeps no state, so nothing touches an app's own Handlebars.
const handlebars = lazy(
  () =>
    require("handlebars/dist/cjs/handlebars/compiler/base.js") as Pick<
      typeof import("handlebars"),
      "parse"
    >,
);

/** A parsed template or partial. */
export interface TemplateSource {
  /** What errors call it: a file, or a field such as `html`. */
  readonly name: string;
  readonly ast: hbs.AST.Program;
  /** Editors end a file with a newline, which is no part of a partial used in mid-line. */
  readonly isFile?: boolean;
}

/** Throws `name:line: reason` if the text does not parse. */
export function parseTemplate(text: string, name: string): TemplateSource {
  try {
    stringOf("it", text, LIMITS.templateLength);
    if (nestsTooDeep(text)) throw new RangeError();
    return { name, ast: handlebars().parse(text) };
  } catch (cause) {
    const reason = messageOf(cause);
    const line =
      (cause as { lineNumber?: number }).lineNumber ?? /on line (\d+)/.exec(reason)?.[1] ?? 1;
    throw fileError(
      name,
      Number(line),
      `the template does not parse: ${cause instanceof RangeError ? "its blocks or brackets nest too deep. Flatten them." : explain(reason.slice(0, 1_000))}`,
      { cause },
    );
  }
}

// Twice what compiles, since this count also takes in comments and strings.
const MAX_NESTING = 800;

/** The parser takes time with the square of the depth. */
function nestsTooDeep(text: string): boolean {
  // How many levels each open block has: an {{else if}} adds one.
  const blocks: number[] = [];
  let [depth, brackets, isInTag] = [0, 0, false];
  for (const [token, sigil] of text.matchAll(
    /\{\{~?([#/]|\^(?![~}])|\s{0,9}else\s{1,9}(?![\s~}]))?|\}\}|[()]/g,
  )) {
    if (token === "(" || token === ")") brackets += isInTag ? (token === "(" ? 1 : -1) : 0;
    else [brackets, isInTag] = [0, token !== "}}"];
    if (sigil === "/") depth -= blocks.pop() ?? 0;
    else if (sigil) blocks.push((sigil.length > 1 ? (blocks.pop() ?? 0) : 0) + 1);
    if (sigil && sigil !== "/") depth++;
    if (depth + brackets > MAX_NESTING) return true;
  }
  return false;
}

function explain(reason: string): string {
  const mismatch = /^(.*) doesn't match (.*?)(?: - \d+:\d+)?$/.exec(reason);
  if (mismatch)
    return `{{#${mismatch[1]}}} is closed by {{/${mismatch[2]}}}. Close blocks in order.`;
  if (reason.endsWith("got 'EOF'"))
    return "it ends inside a block or a tag. Add the missing {{/...}} or }}.";
  const near = reason.split("\n")[1];
  return near === undefined ? reason : `check the braces near ${describeValue(near)}.`;
}

export function withoutLastNewline(ast: hbs.AST.Program): hbs.AST.Program {
  const last = ast.body.at(-1) as hbs.AST.ContentStatement | undefined;
  if (last?.type !== "ContentStatement") return ast;
  const trimmed = { ...last, value: last.value.replace(/\n$/, "") };
  return { ...ast, body: [...ast.body.slice(0, -1), trimmed] };
}

/** A layout with each `{{{body}}}` turned into `{{> body}}`, or undefined if it has none. */
export function withBodyAsPartial(ast: hbs.AST.Program | undefined): hbs.AST.Program | undefined {
  const body = ast?.body.map((node) => {
    const { path, params, escaped } = node as hbs.AST.MustacheStatement;
    const isBody =
      node.type === "MustacheStatement" && (path as hbs.AST.PathExpression).original === "body";
    if (isBody && !escaped && params.length === 0)
      return { ...node, type: "PartialStatement", name: path };
    const { program, inverse } = node as Partial<hbs.AST.BlockStatement>;
    const [first, second] = [withBodyAsPartial(program), withBodyAsPartial(inverse)];
    return first || second
      ? { ...node, program: first ?? program, inverse: second ?? inverse }
      : node;
  });
  return ast && body?.some((node, index) => node !== ast.body[index])
    ? { ...ast, body }
    : undefined;
}
