import { byteLengthOf, FixedText, joinPieces, type TextPiece } from "../encoding/text-pieces";
import { BoundedCache } from "./bounded-cache";
import { Cascade } from "./css/cascade";
import { inlineCss } from "./css/inline";
import { hole, splitAtHoles, withoutNul, type Holed } from "./holes";
import { assertLength, ParseBudget } from "./parse-budget";
import { outlineOf, type Outline } from "./text/outline";
import { writeText } from "./text/writer";
import { readDocument } from "./tree/document";

interface FinishOptions {
  readonly inline: boolean;
  readonly text: boolean;
}

interface FinishedHtml {
  readonly html: readonly TextPiece[] | undefined;
  readonly text: string | undefined;
}

/** The finished form of one sequence of fixed pieces, with holes for the values between them. */
interface Plan {
  /** The id of each fixed piece, in order, with 0 for each value. */
  readonly sequence: readonly number[];
  /** The index of the newest fixed piece, which lives as long as the template does. */
  readonly owner: number;
  /**
   * The result, under that piece. It holds the template's text, so it must go when the template
   * goes. It is undefined where the values decide the result, as in `class="{{kind}}"`.
   */
  readonly results: WeakMap<FixedText, PlannedResult | undefined>;
}

interface PlannedResult {
  readonly html: Holed<FixedText> | undefined;
  readonly outline: Outline | undefined;
  readonly styleHoles: readonly number[];
  /** The length of the fixed HTML before or after inlining, whichever is longer. */
  readonly length: number;
}

// An escaped value has none of these, so it cannot end the text or the attribute that it is in.
// Nor has it an entity such as `&nbsp;`, which could make a spacer of its block.
// A `var()` counts too, since inlining writes its value in.
const MARKUP = /[<>"']|&(?!amp;|lt;|gt;|quot;|#x27;)|[Vv][Aa][Rr]\(/;
const PLAIN_STYLE_VALUE = /^[\w #%.,:+/?=~@-]*$/;
// In `<{{a}}` or `{{a}}->`, even letters or dashes could begin or end a tag or a comment.
const HOLE_AT_DELIMITER = /<[!/[\w-]*\0|\0[-!]*>/;

const MAX_PIECES = 10_000;
const MAX_PLANNED_BYTES = 500_000;
// The weight of a plan is roughly the number of bytes that it keeps in memory.
const WEIGHT_OF_PIECE = 200;
const plans = new BoundedCache<number, Plan>(16_000_000);

/**
 * Inlines the CSS of merged HTML and derives its text. Throws if the HTML is past a limit.
 *
 * The fixed pieces are parsed once, into a plan for all mails that have them in this order. If a
 * value could change the result, the plan is not used, and the whole merged HTML is parsed.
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

/** Returns undefined if no plan can be used for these values. */
function fillPlan(pieces: readonly TextPiece[], wanted: FinishOptions): FinishedHtml | undefined {
  if (pieces.length > MAX_PIECES) return undefined;
  const values: string[] = [];
  let length = 0;
  for (const piece of pieces) {
    if (typeof piece !== "string") continue;
    if (MARKUP.test(piece)) return undefined;
    values.push(piece);
    length += piece.length;
  }
  if (values.length === pieces.length) return undefined;
  const { owner, results } = planFor(pieces, wanted);
  const result = results.get(pieces[owner] as FixedText);
  if (!result) return undefined;
  if (!result.styleHoles.every((index) => PLAIN_STYLE_VALUE.test(values[index] as string)))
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

/**
 * A hash of the pieces' ids and the options. It is a number because a string of all the ids would
 * have to be built for every mail. Two sequences may share a key, so a hit must be checked.
 */
function cacheKey(pieces: readonly TextPiece[], wanted: FinishOptions): number {
  let hash = 0;
  for (const piece of pieces) {
    // The shift and the large odd multiplier spread each id over all bits, so that order counts.
    // Adding 1 makes values, whose id is 0, count at the start too.
    hash = Math.imul(hash ^ idOf(piece) ^ (hash >>> 15), 0x2c1b3c6d) + 1;
  }
  // The key has 30 bits, which V8 stores without allocating. The lowest two hold the options.
  return (hash & 0x3ffffffc) | (wanted.inline ? 2 : 0) | (wanted.text ? 1 : 0);
}

function planFor(pieces: readonly TextPiece[], wanted: FinishOptions): Plan {
  const key = cacheKey(pieces, wanted);
  const known = plans.get(key);
  if (
    known?.sequence.length === pieces.length &&
    pieces.every((piece, index) => idOf(piece) === known.sequence[index])
  )
    return known;
  const sequence = pieces.map(idOf);
  const owner = sequence.indexOf(Math.max(...sequence));
  const result = planResult(pieces, wanted);
  const plan = { sequence, owner, results: new WeakMap([[pieces[owner] as FixedText, result]]) };
  // Each character is kept in the source, in the inlined HTML and in its encoding.
  plans.set(key, plan, 3 * (result?.length ?? 0) + WEIGHT_OF_PIECE * pieces.length);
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
  const parts = html === undefined ? undefined : splitAtHoles(html);
  return {
    html: parts?.map((part) => (typeof part === "string" ? new FixedText(part) : part)),
    outline,
    styleHoles: [...budget.styleHoles],
    length: Math.max(source.length, html?.length ?? 0),
  };
}
