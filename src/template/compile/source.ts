import { fileError } from "../../base/explanation";
import { messageOf } from "../../errors";
import { lazy } from "../../base/lazy";
import { LIMITS } from "../../base/limits";
import { stringOf } from "../../base/options";
import { describeValue } from "../../base/sanitize";

// Only the parser is used. It keeps no settings, so nothing touches an app's own Handlebars.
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
  /** Editors end a file with a newline. It is dropped where the file is a partial in mid-line. */
  readonly isFile?: boolean;
}

/** Throws `name:line: reason` if the text does not parse. */
export function parseTemplate(text: string, name: string): TemplateSource {
  try {
    stringOf("it", text, LIMITS.templateLength);
    // The parser also throws a RangeError, if it overflows the stack.
    if (nestsTooDeep(text)) throw new RangeError();
    return { name, ast: handlebars().parse(text) };
  } catch (cause) {
    const reason = messageOf(cause);
    const line =
      (cause as { lineNumber?: number }).lineNumber ?? /on line (\d+)/.exec(reason)?.[1] ?? 1;
    const detail =
      cause instanceof RangeError
        ? "its blocks or brackets nest too deep. Flatten them."
        : explain(reason.slice(0, 1_000));
    throw fileError(name, Number(line), `the template does not parse: ${detail}`, { cause });
  } finally {
    // The parser keeps its last source, and a template that is made for one mail holds its text.
    handlebars().parse("");
  }
}

// Twice the compiler's limit, because this rough count also sees tags in comments and strings.
const MAX_NESTING = 800;

// The start of a tag, with "#", "^", "/" or the "else" of {{else if}}; its end; or a bracket.
const NESTING_TOKEN = /\{\{~?([#/]|\^(?![~}])|\s{0,9}else\s{1,9}(?![\s~}]))?|\}\}|[()]/g;

/** Checked before parsing, because the parser's time grows with the square of the depth. */
function nestsTooDeep(text: string): boolean {
  // How many levels each open block has: an {{else if}} adds one.
  const blocks: number[] = [];
  let depth = 0;
  let brackets = 0;
  let isInTag = false;
  for (const [token, sigil] of text.matchAll(NESTING_TOKEN)) {
    if (token === "(" || token === ")") {
      if (isInTag) brackets += token === "(" ? 1 : -1;
    } else {
      brackets = 0;
      isInTag = token !== "}}";
    }
    if (sigil === "/") {
      depth -= blocks.pop() ?? 0;
    } else if (sigil) {
      const earlierLevels = sigil.includes("else") ? (blocks.pop() ?? 0) : 0;
      blocks.push(earlierLevels + 1);
      depth++;
    }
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
    const newProgram = withBodyAsPartial(program);
    const newInverse = withBodyAsPartial(inverse);
    if (!newProgram && !newInverse) return node;
    return { ...node, program: newProgram ?? program, inverse: newInverse ?? inverse };
  });
  return ast && body?.some((node, index) => node !== ast.body[index])
    ? { ...ast, body }
    : undefined;
}
