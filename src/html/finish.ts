import { byteLengthOf, FixedText, joinPieces, type TextPiece } from "../encoding/text-pieces";
import { BoundedCache } from "./bounded-cache";
import { Cascade } from "./css/cascade";
import { inlineCss } from "./css/inline";
import { hole, splitAtHoles, withoutNul, type Holed } from "./holes";
import { assertLength, ParseBudget } from "./parse-budget";
import { outlineOf, type Outline } from "./text/outline";
import { writeText } from "./text/writer";
import { readDocument } from "./tree/document";

export interface FinishOptions {
  readonly inline: boolean;
  readonly text: boolean;
}

export interface FinishedHtml {
  readonly html: readonly TextPiece[] | undefined;
  readonly text: string | undefined;
}

/** The finished form of one sequence of fixed pieces, with holes for the values between them. */
interface Plan {
  /** The pieces that it is for: each fixed one's id, and 0 for a value. */
  readonly sequence: readonly number[];
  /** Undefined where the values decide the result, as in `class="{{kind}}"`. */
  readonly result: PlannedResult | undefined;
}

interface PlannedResult {
  readonly html: Holed<FixedText> | undefined;
  readonly outline: Outline | undefined;
  readonly styleHoles: readonly number[];
  /** Of the fixed HTML, before or after inlining, whichever is longer. */
  readonly length: number;
}

// Escaped values have none of these, and without them a value cannot leave its place.
const MARKUP_CHARACTER = /[<>"']/;
const PLAIN_STYLE_VALUE = /^[\w #%.,:+/?=~@-]*$/;
// Here even letters or dashes could begin or end a tag or a comment.
const HOLE_AT_DELIMITER = /<[!/[\w-]*\0|\0[-!]*>/;

const MAX_PIECES = 10_000;
const MAX_PLANNED_BYTES = 500_000;
const WEIGHT_OF_PIECE = 200;
const plans = new BoundedCache<number, Plan>(16_000_000);

/**
 * Inlines the CSS of merged HTML and derives its text. Throws past a limit. The fixed pieces are
 * read once for all mails that have them in this order; values that could change the result send
 * the mail through the same steps as one text.
 */
export function finishHtml(pieces: readonly TextPiece[], wanted: FinishOptions): FinishedHtml {
  return fillPlan(pieces, wanted) ?? finishWhole(joinPieces(pieces), wanted);
}

function finishWhole(source: string, wanted: FinishOptions): FinishedHtml {
  assertLength(source.length);
  const { html, outline } = inlineAndOutline(withoutNul(source), wanted, new ParseBudget());
  return {
    html: html === undefined ? undefined : [html],
    text: outline && writeText(outline, []),
  };
}

function inlineAndOutline(
  source: string,
  wanted: FinishOptions,
  budget: ParseBudget,
): { html: string | undefined; outline: Outline | undefined } {
  const document = readDocument(source, budget);
  const cascade = new Cascade(document, budget);
  return {
    html: wanted.inline ? inlineCss(document, cascade, budget) : undefined,
    outline: wanted.text ? outlineOf(document, cascade, budget) : undefined,
  };
}

function fillPlan(pieces: readonly TextPiece[], wanted: FinishOptions): FinishedHtml | undefined {
  if (pieces.length > MAX_PIECES) return undefined;
  const values: string[] = [];
  let length = 0;
  for (const piece of pieces) {
    if (typeof piece !== "string") continue;
    if (MARKUP_CHARACTER.test(piece)) return undefined;
    values.push(piece);
    length += piece.length;
  }
  const result = values.length < pieces.length ? planFor(pieces, wanted).result : undefined;
  if (!result?.styleHoles.every((index) => PLAIN_STYLE_VALUE.test(values[index] as string)))
    return undefined;
  assertLength(length + result.length);
  return {
    html: result.html?.map((part) => (typeof part === "number" ? (values[part] as string) : part)),
    text: result.outline && writeText(result.outline, values),
  };
}

function idOf(piece: TextPiece): number {
  return typeof piece === "string" ? 0 : piece.id;
}

function planFor(pieces: readonly TextPiece[], wanted: FinishOptions): Plan {
  let hash = 0;
  for (const piece of pieces) hash = Math.imul(hash ^ idOf(piece) ^ (hash >>> 15), 0x2c1b3c6d) + 1;
  const key = (hash & 0x3ffffffc) | (wanted.inline ? 2 : 0) | (wanted.text ? 1 : 0);
  const known = plans.get(key);
  if (
    known?.sequence.length === pieces.length &&
    pieces.every((piece, index) => idOf(piece) === known.sequence[index])
  )
    return known;
  const plan = { sequence: pieces.map(idOf), result: planResult(pieces, wanted) };
  // Each character is kept in the source, in the inlined HTML and in its encoding.
  plans.set(key, plan, 3 * (plan.result?.length ?? 0) + WEIGHT_OF_PIECE * pieces.length);
  return plan;
}

function planResult(
  pieces: readonly TextPiece[],
  wanted: FinishOptions,
): PlannedResult | undefined {
  if (byteLengthOf(pieces.filter(idOf)) > MAX_PLANNED_BYTES) return undefined;
  let holes = 0;
  const source = pieces
    .map((piece) => (typeof piece === "string" ? hole(holes++) : withoutNul(piece.text)))
    .join("");
  if (HOLE_AT_DELIMITER.test(source)) return undefined;
  const budget = new ParseBudget();
  const { html, outline } = inlineAndOutline(source, wanted, budget);
  if (budget.dependsOnValues) return undefined;
  return {
    html:
      html === undefined
        ? undefined
        : splitAtHoles(html).map((part) => (typeof part === "string" ? new FixedText(part) : part)),
    outline,
    styleHoles: [...budget.styleHoles],
    length: Math.max(source.length, html?.length ?? 0),
  };
}
