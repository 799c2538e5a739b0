import { LIMITS } from "../base/limits";
import { hasHole } from "./holes";

/** Thrown for HTML that is past a limit. */
export function htmlLimitError(what: string, limit: number, hint: string): Error {
  return new Error(
    `The HTML has more than ${limit.toLocaleString("en")} ${what}. ${hint}, or add text() and leave out inlineCss().`,
  );
}

export function assertLength(length: number, what = "characters"): void {
  if (length > LIMITS.htmlLength) throw htmlLimitError(what, LIMITS.htmlLength, "Shorten it");
}

/** What one reading of a document has cost, and whether it holds for other values too. */
export class ParseBudget {
  /** Whether something was decided from a text with a hole, so that another value might change it. */
  dependsOnValues = false;
  /** The holes in `style` attributes, where fewer characters are harmless. */
  readonly styleHoles = new Set<number>();
  #nodes = 0;
  #steps = 0;

  /** Call it on any text of the document that a decision rests on. */
  noteDependency(text: string): string {
    if (hasHole(text)) this.dependsOnValues = true;
    return text;
  }

  /** Counts an element, an attribute or a run of text. */
  countNode(): void {
    if (++this.#nodes > LIMITS.htmlNodes)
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
