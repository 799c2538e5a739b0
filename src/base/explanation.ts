/**
 * What to do about an error, in two wordings: `api` names the settings of a program, and `cli`
 * names the flags and files of the command.
 */
export interface Hint {
  readonly api: string;
  readonly cli: string;
}

/** A line of a template or data file. */
export interface SourceLocation {
  readonly file: string;
  readonly line: number;
}

/**
 * The parts of an error's or a warning's message, so that the command can word it in its own way.
 */
export interface Explanation {
  readonly reason: string;
  readonly hint?: Hint | undefined;
  readonly location?: SourceLocation | undefined;
  /**
   * The text that the error is about. With no `location`, the command searches the template and its
   * data for this text.
   */
  readonly excerpt?: string | undefined;
}

export function hintOf(api: string, cli = api): Hint {
  return { api, cli };
}

/** The message, as `file:line: reason hint`. */
export function formatExplanation(
  { reason, hint, location }: Explanation,
  reader: keyof Hint = "api",
): string {
  const prefix = location ? `${location.file}:${location.line}: ` : "";
  return `${prefix}${reason} ${hint?.[reader] ?? ""}`.trimEnd();
}

/** Removes the explanations whose message repeats that of another. */
export function distinctExplanations(explanations: readonly Explanation[]): Explanation[] {
  return [...new Map(explanations.map((one) => [formatExplanation(one), one])).values()];
}

/** An error inside this package. Whoever catches it turns it into a problem of the message. */
export class ExplainedError extends Error {
  readonly explanation: Explanation;

  constructor(explanation: Explanation, options?: ErrorOptions) {
    super(formatExplanation(explanation), options);
    this.explanation = explanation;
  }
}

/** An error at a line of a template or data file. */
export function fileError(
  file: string,
  line: number,
  reason: string,
  options?: ErrorOptions,
): ExplainedError {
  return new ExplainedError({ reason, location: { file, line } }, options);
}
