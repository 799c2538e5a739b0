import type { Address } from "../../address/address";
import { readMailboxes } from "../../address/mailboxes";
import { invalidMailbox } from "../../address/invalid-mailbox";
import { problemsOf, type InternalProblem } from "../../errors";
import { readFiles } from "../../mime/read-files";
import {
  ADDRESS_FIELDS,
  chunksOfRecipients,
  type DataFunction,
  type Draft,
  type Recipients,
} from "../draft";

/** A draft in which each function of the data has been replaced by its addresses or files. */
interface Resolved {
  readonly draft: Draft;
  /** What the first function that failed threw. */
  readonly cause?: unknown;
}

type CallResult = { readonly value: unknown } | { readonly error: unknown };

export function usesData(draft: Draft): boolean {
  return (
    draft.fromData !== undefined ||
    draft.attachFromData.length > 0 ||
    ADDRESS_FIELDS.some((field) => draft[field]?.usesData)
  );
}

/**
 * Runs each function of the data once. All start at the call, so that a later change to the data
 * does not show.
 */
export async function resolveDraft(
  draft: Draft,
  data: unknown,
  problems: InternalProblem[],
): Promise<Resolved> {
  const start = (make: DataFunction): Promise<CallResult> =>
    new Promise((resolve) => resolve(make(data))).then(
      (value) => ({ value }),
      (error: unknown) => ({ error }),
    );
  const from = draft.fromData && start(draft.fromData);
  const lists = ADDRESS_FIELDS.map((field) =>
    chunksOfRecipients(draft[field]).map((chunk) => ({
      chunk,
      outcome: chunk.make && start(chunk.make),
    })),
  );
  const files = draft.attachFromData.map(({ make, position }) => ({
    position,
    outcome: start(make),
  }));

  let cause: unknown;
  /** Undefined if the function failed. */
  const itemsOf = (field: string, outcome: CallResult): unknown[] | undefined => {
    if ("value" in outcome)
      return [outcome.value].flat().filter((item) => item != null && item !== "" && item !== false);
    cause ??= outcome.error;
    problems.push(...problemsOf(field, outcome.error));
    return undefined;
  };
  const mailboxesOf = (field: string, outcome: CallResult, isNeeded: boolean): Address[] => {
    const items = itemsOf(field, outcome);
    if (items?.length === 0 && isNeeded) problems.push(gaveNothing(field, outcome));
    return readMailboxes(field, items ?? [], problems);
  };

  const changes: { -readonly [Key in keyof Draft]?: Draft[Key] } = { attachFromData: [] };
  if (from) {
    const [author, another] = mailboxesOf("from", await from, true);
    if (another)
      problems.push({ field: "from", message: "The function gave several addresses. Give one." });
    changes.from = author;
  }
  for (const [index, field] of ADDRESS_FIELDS.entries()) {
    let list: Recipients | undefined;
    for (const { chunk, outcome } of lists[index] ?? []) {
      const added = outcome ? mailboxesOf(field, await outcome, field === "to") : chunk.added;
      list = { before: list, added, excludesAuthor: chunk.excludesAuthor };
    }
    changes[field] = list;
  }
  const attachments = [...draft.attachments];
  for (const { position, outcome } of files) {
    const added = readFiles(
      "attachments",
      itemsOf("attachments", await outcome) ?? [],
      [],
      problems,
      { mayBePath: false },
    );
    const addedEarlier = attachments.length - draft.attachments.length;
    attachments.splice(position + addedEarlier, 0, ...added);
  }
  return { draft: { ...draft, ...changes, attachments }, cause };
}

function gaveNothing(field: string, outcome: CallResult): InternalProblem {
  return {
    field,
    message: "The function gave no address. Make the schema require one.",
    invalidValue: "value" in outcome && outcome.value === "" ? invalidMailbox("") : undefined,
  };
}
