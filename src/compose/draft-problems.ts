import { noRecipients, tooManyRecipients } from "../address/mailboxes";
import { explainedProblem, type Problem } from "../errors";
import { LIMITS } from "../base/limits";
import { Template } from "../template/template";
import type { Draft, Recipients } from "./draft";
import { TEXT_FIELDS } from "./merge";

/** What is wrong with a draft whatever the data, and without reading a file. */
export function draftProblems(draft: Draft): Problem[] {
  const problems = draft.failedCalls.flatMap((entry) => entry.problems);
  for (const field of TEXT_FIELDS) {
    const source = draft[field];
    if (!(source instanceof Template)) continue;
    for (const error of source.errors(draft.settings))
      problems.push(explainedProblem(field, error));
  }
  const isRefused = problems.some(({ field }) => /^(?:to|cc|bcc)$/.test(field));
  return isRefused ? problems : problems.concat(recipientProblems(draft));
}

export function recipientProblems({ to, cc, bcc }: Draft): Problem[] {
  const count = countOf(to) + countOf(cc) + countOf(bcc);
  if (count > LIMITS.recipients) return [tooManyRecipients("to", count)];
  const isAddressed = (to ?? cc ?? bcc) !== undefined;
  const mayGetMore = to?.usesData ?? cc?.usesData ?? bcc?.usesData;
  return isAddressed && count === 0 && !mayGetMore ? [noRecipients()] : [];
}

function countOf(recipients: Recipients | undefined): number {
  let count = 0;
  for (let chunk = recipients; chunk; chunk = chunk.before) count += chunk.added.length;
  return count;
}
