import { abortable } from "../abort";
import type { Address } from "../address/address";
import { distinctAddresses } from "../address/mailboxes";
import { isAscii, singleLine } from "../encoding/text";
import { MessageError, problemsOf, type Problem } from "../errors";
import { LIMITS } from "../limits";
import type { FilePart } from "../mime/file-part";
import { loadFiles, releaseAll, type Part } from "../mime/tree";
import { writeEntity, type Leaf } from "../mime/writer";
import { stringOf } from "../options";
import { arrange, filesOf } from "./arrange";
import { WrittenMail, type Warning } from "./composed-mail";
import { recipientsOf, type Draft } from "./draft";
import { draftProblems } from "./draft-problems";
import { headerBlock, newMessageId } from "./header-block";
import { merge, type Merged } from "./merge";
import type { LeafOf } from "./references";
import { review } from "./review";

export interface Composition {
  readonly draft: Draft;
  readonly data: unknown;
  /** The message's own From, else a sender's. */
  readonly from: Address | undefined;
  readonly keepBcc?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Draft and data to finished mail. Rejects with one MessageError for all that is wrong. */
export async function compose({
  draft,
  data,
  from,
  keepBcc,
  signal,
}: Composition): Promise<WrittenMail> {
  const problems = draftProblems(draft);
  if (!from && !problems.some(({ field }) => field === "from")) {
    problems.push({
      field: "from",
      message: 'There is no From address. Call from(), or give the Sender a "from".',
    });
  }
  const merging = merge(draft, data, problems);
  const ready = (file: FilePart): Leaf | undefined => draft.prepared.get(file) ?? file.constant;
  const unread = filesOf(draft).filter((file) => !ready(file));
  const loaded = unread.length > 0 ? await loadFiles(unread, signal) : undefined;
  const release = loaded && ((): void => releaseAll(loaded.leaves));
  try {
    const merged = merging instanceof Promise ? await abortable(merging, signal) : merging;
    signal?.throwIfAborted();
    const leafOf = (file: FilePart): Leaf | undefined => ready(file) ?? loaded?.leaves.get(file);
    const { tree, subject, warnings } = assemble(draft, merged, leafOf, problems);
    if (loaded) problems.push(...loaded.problems);
    if (problems.length > 0 || !from || !tree)
      throw new MessageError(problems, { cause: merged.cause ?? loaded?.cause });

    const { to, cc, bcc } = recipientsOf(draft, from);
    const messageId = newMessageId(draft, from);
    const entity = writeEntity(tree, (file) => leafOf(file) as Leaf);
    const head =
      headerBlock(draft, { from, to, cc, bcc: keepBcc ? bcc : [], subject, messageId }) +
      entity.head;
    const envelope = {
      from: (draft.returnPath ?? from).address,
      to: distinctAddresses(to.concat(cc, bcc)),
    };
    return new WrittenMail(
      { envelope, messageId, warnings, dsn: draft.dsn },
      { head: isAscii(head) ? head : Buffer.from(head), body: entity.body, release },
    );
  } catch (error) {
    release?.();
    throw error;
  }
}

function assemble(
  draft: Draft,
  merged: Merged,
  leafOf: LeafOf,
  problems: Problem[],
): { tree?: Part; subject: string; warnings: Warning[] } {
  let subject = "";
  let field = "subject";
  try {
    subject = singleLine(stringOf("The subject", merged.subject ?? "", LIMITS.headerLength));
    field = "attachments";
    const tree = arrange(draft, merged);
    if (
      !tree &&
      !draft.text &&
      !draft.html &&
      !problems.some((problem) => /^(?:text|html|body|attachments)$/.test(problem.field))
    ) {
      problems.push({ field: "body", message: "The message has no body. Call text() or html()." });
    }
    return { tree, subject, warnings: tree ? review(draft, merged, tree, leafOf, problems) : [] };
  } catch (error) {
    problems.push(...problemsOf(field, error));
    return { subject, warnings: [] };
  }
}
