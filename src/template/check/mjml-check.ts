import type { Explanation } from "../../base/explanation";
import { explanationOf } from "../../errors";
import { mjmlPieceWarning, refuseMjml } from "../../html/mjml";
import { writtenName } from "../compile/compile-expression";
import { isInlinePartial } from "../compile/compile-partial";
import type { TemplateSource } from "../compile/source";
import type { Environment } from "../program";
import type { TemplateWarning } from "../render/render-state";
import { fixedTextOf, nodesOf } from "../syntax-tree";

/**
 * Looks for MJML that was not compiled in an HTML template, its layout and the partials that they
 * name. Each is judged by its own root, since a layout would hide the root of what it wraps.
 */
export function checkForMjml(
  roots: readonly TemplateSource[],
  { partials }: Environment,
): { errors: Explanation[]; warnings: TemplateWarning[] } {
  const errors: Explanation[] = [];
  const warnings: TemplateWarning[] = [];
  const sources = new Set(roots);
  for (const { name, ast } of sources) {
    for (const node of nodesOf(ast).filter(({ type }) => type.startsWith("Partial"))) {
      const partial = partials.get(writtenName((node as hbs.AST.PartialStatement).name))?.html;
      if (partial) sources.add(partial);
    }
    const shown = ast.body.filter((node) => !isInlinePartial(node));
    const markup = fixedTextOf(nodesOf({ ...ast, body: shown }));
    const location = { file: name, line: 1 };
    const warning = mjmlPieceWarning(markup);
    if (warning) warnings.push({ ...warning, location });
    try {
      refuseMjml(markup);
    } catch (error) {
      errors.push({ ...explanationOf(error), location });
    }
  }
  return { errors, warnings };
}
