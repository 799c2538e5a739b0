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

export function recipientProblems({ to, cc, bcc, encrypt }: Draft): Problem[] {
  const count = countOf(to) + countOf(cc) + countOf(bcc);
  if (count > LIMITS.recipients) return [tooManyRecipients("to", count)];
  if (encrypt && countOf(bcc) > 0) return [encryptedBcc()];
  const isAddressed = (to ?? cc ?? bcc) !== undefined;
  const mayGetMore = to?.usesData ?? cc?.usesData ?? bcc?.usesData;
  return isAddressed && count === 0 && !mayGetMore ? [noRecipients()] : [];
}

export function cannotEncrypt(): Problem {
  const message =
    "The message asks for encryption, which only a Sender with protect can give. Set protect: smime({ certificateFor }) on the Sender, and use its send() or compose().";
  return { field: "encrypt", message };
}

function encryptedBcc(): Problem {
  const message =
    "An encrypted mail names the certificate of each recipient, so it would give a Bcc away. Send those recipients a mail of their own.";
  return { field: "bcc", message };
}

function countOf(recipients: Recipients | undefined): number {
  let count = 0;
  for (let chunk = recipients; chunk; chunk = chunk.before) count += chunk.added.length;
  return count;
}
