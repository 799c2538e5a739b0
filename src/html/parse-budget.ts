import { LIMITS } from "../base/limits";
import { hasHole } from "./holes";

export function htmlLimitError(what: string, limit: number, hint: string): Error {
  return new Error(
    `The HTML has more than ${limit.toLocaleString("en")} ${what}. ${hint}, or add text() and leave out inlineCss().`,
  );
}

export function assertLength(length: number, what = "characters"): void {
  if (length > LIMITS.htmlLength) throw htmlLimitError(what, LIMITS.htmlLength, "Shorten it");
}

/** Counts the work of parsing one document, and notes whether the result holds for any values. */
export class ParseBudget {
  /** Whether a decision rested on a text with a hole, so that another value might change it. */
  dependsOnValues = false;
  /** The holes in `style` attributes. Their values must pass a stricter test to use a plan. */
  readonly styleHoles = new Set<number>();
  #nodes = 0;
  #steps = 0;

  /**
   * Returns the text. Call it on any text of the document that a decision rests on. For example,
   * `class="{{kind}}"` decides which rules match, so such a document must be parsed for each mail.
   */
  noteDependency(text: string): string {
    if (hasHole(text)) this.dependsOnValues = true;
    return text;
  }

  /** Counts an element, an attribute or a run of text. */
  countNode(): void {
    this.#nodes++;
    if (this.#nodes > LIMITS.htmlNodes)
      throw htmlLimitError("elements, attributes and texts", LIMITS.htmlNodes, "Shorten it");
  }

  /** Counts work that can grow faster than the document, such as rules times elements. */
  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > LIMITS.htmlSteps)
      throw htmlLimitError(
        "steps of matching tags and CSS rules",
        LIMITS.htmlSteps,
        "Close its tags and remove unused rules",
      );
  }
}
