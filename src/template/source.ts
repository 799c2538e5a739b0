import { reasonOf } from "../errors";
import { lazy } from "../lazy";

// Only the parser is used. It keeps no state, so nothing touches an app's own Handlebars.
const handlebars = lazy(() => require("handlebars") as typeof import("handlebars"));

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
    return { name, ast: handlebars().parse(text) };
  } catch (cause) {
    const reason = reasonOf(cause);
    const line =
      (cause as { lineNumber?: number }).lineNumber ?? /on line (\d+)/.exec(reason)?.[1] ?? 1;
    throw new Error(`${name}:${line}: the template does not parse: ${explain(reason)}`, { cause });
  }
}

function explain(reason: string): string {
  const mismatch = /^(.*) doesn't match (.*?)(?: - \d+:\d+)?$/.exec(reason);
  if (mismatch)
    return `{{#${mismatch[1]}}} is closed by {{/${mismatch[2]}}}. Close blocks in order.`;
  if (reason.endsWith("got 'EOF'"))
    return "it ends inside a block or a tag. Add the missing {{/...}} or }}.";
  const near = reason.split("\n")[1];
  return near === undefined ? reason : `check the braces near ${JSON.stringify(near)}.`;
}

export function withoutLastNewline(ast: hbs.AST.Program): hbs.AST.Program {
  const last = ast.body.at(-1) as hbs.AST.ContentStatement | undefined;
  if (last?.type !== "ContentStatement") return ast;
  const trimmed = { ...last, value: last.value.replace(/\n$/, "") };
  return { ...ast, body: [...ast.body.slice(0, -1), trimmed] };
}
