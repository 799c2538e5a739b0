import type { Draft } from "../compose/draft";
import { problemsOf, type InternalProblem } from "../errors";

const MAX_FAILED_CALLS = 1_000;

/** Reads a setter's arguments. It throws, or adds to `problems`, what is wrong with them. */
export type Change = (draft: Draft, problems: InternalProblem[]) => Partial<Draft>;

/** The draft after a setter that adds to what is there. */
export function recordAddition(draft: Draft, setter: string, change: Change): Draft {
  const problems: InternalProblem[] = [];
  let next = draft;
  try {
    next = { ...draft, ...change(draft, problems) };
  } catch (error) {
    problems.push(...problemsOf(setter, error));
  }
  if (problems.length === 0) return next;
  // Copying the list at each call would take quadratic time in a runaway loop. Past the limit, a
  // setter that already has a problem on record gets no more.
  const { failedCalls } = draft;
  if (failedCalls.length >= MAX_FAILED_CALLS && failedCalls.some((call) => call.setter === setter))
    return next;
  return { ...next, failedCalls: [...failedCalls, { setter, problems }] };
}

/** The draft after a setter that replaces a value. The problems of the old value go with it. */
export function recordReplacement(draft: Draft, setter: string, change: Change): Draft {
  if (draft.failedCalls.length === 0) return recordAddition(draft, setter, change);
  const failedCalls = draft.failedCalls.filter((call) => call.setter !== setter);
  return recordAddition({ ...draft, failedCalls }, setter, change);
}
