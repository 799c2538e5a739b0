import { joinPieces, type TextPiece } from "../encoding/text-pieces";
import { explainedProblem, problemsOf, type Problem } from "../errors";
import type { Explanation } from "../base/explanation";
import { describeValue } from "../base/sanitize";
import { LIMITS } from "../base/limits";
import { stringOf } from "../base/options";
import { correctPieces } from "../html/corrections";
import { refuseMjml } from "../html/mjml";
import { HTML, PLAIN_TEXT, TextPart } from "../mime/text-part";
import type { TemplateWarning } from "../template/render/render-state";
import { Template } from "../template/template";
import type { Draft } from "./draft";
import { finishBodies, htmlForInvitation } from "./finish-bodies";
import { missingDirection } from "./missing-direction";
import { resolveDraft, usesData } from "./data/from-data";
import { parseData, type ParsedData } from "./data/schema";

/** The subject and bodies with the data in them. One that failed is undefined. */
export interface Merged {
  subject?: string;
  text?: TextPart;
  html?: TextPart;
  /** The HTML's local links, where a template has already found them. */
  links?: readonly string[];
  /** What the templates found while they were rendered. */
  warnings?: TemplateWarning[];
  /** Set if the HTML is in a right-to-left language, and does not say so. */
  missingDirection?: Explanation | undefined;
  data?: ParsedData;
  /** The draft after its address and attachment functions have run, if it has any. */
  resolved?: Draft;
  /** What the first function that failed threw. */
  cause?: unknown;
}

export const TEXT_FIELDS = ["subject", "text", "html"] as const;
type Field = (typeof TEXT_FIELDS)[number];

/**
 * Checks the data and merges it. As much as possible happens before this returns, so that a later
 * change to the data does not show. The result is a promise only if the schema is asynchronous or
 * the draft has functions of the data.
 */
export function merge(draft: Draft, data: unknown, problems: Problem[]): Merged | Promise<Merged> {
  const parsed = parseData(draft.settings.schema, data);
  return parsed instanceof Promise
    ? parsed.then((later) => mergeParsed(draft, later, data, problems))
    : mergeParsed(draft, parsed, data, problems);
}

function mergeParsed(
  draft: Draft,
  data: ParsedData,
  given: unknown,
  problems: Problem[],
): Merged | Promise<Merged> {
  const merged: Merged = { data };
  for (const problem of data.problems) problems.push(problem);
  if (data.problems.length > 0) return merged;

  const pending: Promise<void>[] = [];
  if (usesData(draft)) {
    pending.push(
      resolveDraft(draft, data.value, problems).then(({ draft: resolved, cause }) => {
        merged.resolved = resolved;
        merged.cause ??= cause;
      }),
    );
  }
  for (const field of TEXT_FIELDS) {
    const source = draft[field];
    if (source instanceof TextPart) {
      if (field === "subject") merged.subject = source.text;
      else merged[field] = source;
    } else if (source instanceof Template) {
      if (source.errors(draft.settings).length > 0) continue;
      const { output, problems: found, warnings } = source.render(data.value, draft.settings);
      for (const explanation of found) problems.push(explainedProblem(field, explanation));
      if (found.length === 0) put(merged, field, output.pieces);
      if (field === "html") merged.links = output.links;
      if (warnings) merged.warnings = [...(merged.warnings ?? []), ...warnings];
    } else if (source) {
      pending.push(
        call(field, source, draft.settings.schema ? data.value : given).then(
          (text) => put(merged, field, [text]),
          (error) => {
            merged.cause ??= error;
            problems.push(...problemsOf(field, error));
          },
        ),
      );
    }
  }
  if (pending.length === 0) return finish(draft, merged, problems);
  return Promise.all(pending).then(() => finish(draft, merged, problems));
}

async function call(
  field: Field,
  source: (data: unknown) => unknown,
  data: unknown,
): Promise<string> {
  const text = await source(data);
  if (typeof text !== "string")
    throw new Error(`The function must return a string, not ${describeValue(text)}.`);
  if (field === "html") refuseMjml(text);
  return stringOf("What the function returned", text, LIMITS.textLength);
}

function put(merged: Merged, field: Field, pieces: readonly TextPiece[]): void {
  if (field === "subject") merged.subject = joinPieces(pieces);
  else if (field === "text") merged.text = new TextPart(PLAIN_TEXT, pieces);
  else merged.html = new TextPart(HTML, correctPieces(pieces));
}

function finish(draft: Draft, merged: Merged, problems: Problem[]): Merged {
  try {
    const { html, text } = merged;
    if (!html) return text ? Object.assign(merged, htmlForInvitation(draft, text)) : merged;
    if (!draft.body) merged.missingDirection = missingDirection(html.pieces, draft.settings.locale);
    return Object.assign(merged, finishBodies(draft, html));
  } catch (error) {
    problems.push(...problemsOf("html", error));
    return merged;
  }
}
