import { abortable } from "../base/abort";
import type { Address } from "../address/address";
import { distinctAddresses } from "../address/mailboxes";
import { singleLine } from "../encoding/text";
import { MessageError, problemsOf, type InternalProblem } from "../errors";
import { LIMITS } from "../base/limits";
import type { FilePart } from "../mime/file-part";
import type { Part } from "../mime/tree";
import { loadFiles, releaseAll, type Loaded } from "../mime/load-files";
import { writeEntity } from "../mime/writer";
import type { Leaf } from "../mime/leaf";
import { stringOf } from "../base/options";
import { arrange, filesOf } from "./arrange";
import { attributeToFields } from "./data/field-errors";
import { WrittenMail, type Envelope, type Warning } from "./composed-mail";
import { listOf, recipientsOf, type Draft } from "./draft";
import { cannotEncrypt, draftProblems, recipientProblems } from "./draft-problems";
import { encodedTwice } from "./encoded-twice";
import { headerBlock, newMessageId, type HeaderAddresses } from "./header-block";
import { merge, type Merged } from "./merge";
import { checkForOptions } from "./options-as-data";
import type { LeafOf } from "./references";
import { foreignFrom, review } from "./review";

interface Composition {
  readonly draft: Draft;
  readonly data: unknown;
  /** The From of the sender that applies, for a message that has none. */
  readonly senderFrom: Address | undefined;
  /** Whether the caller has a `protect` to pass the mail through. */
  readonly canEncrypt?: boolean | undefined;
  readonly keepBcc?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

/**
 * Builds the mail from a draft and its data. Rejects with one MessageError for all that is wrong.
 */
export async function compose(composition: Composition): Promise<WrittenMail> {
  const { draft: given, senderFrom, signal } = composition;
  const problems: InternalProblem[] = draftProblems(given);
  checkAuthor(given, senderFrom, problems);
  const optionWarnings = checkForOptions(given, composition.data, problems);
  const merging = merge(given, composition.data, problems);
  const loads: Loaded[] = [];
  const leafOf = (file: FilePart): Leaf | undefined =>
    given.prepared.get(file) ??
    file.constant ??
    loads.find(({ leaves }) => leaves.has(file))?.leaves.get(file);
  const release = (): void => loads.forEach(({ leaves }) => releaseAll(leaves));
  const unread = filesOf(given).filter((file) => !leafOf(file));
  if (unread.length > 0) loads.push(await loadFiles(unread, signal));
  try {
    const merged = merging instanceof Promise ? await abortable(merging, signal) : merging;
    const draft = merged.resolved ?? given;
    if (draft !== given) {
      const known = new Set(given.attachments);
      loads.push(
        await loadFiles(
          draft.attachments.filter((file) => !known.has(file)),
          signal,
        ),
      );
      if (problems.length === 0) problems.push(...recipientProblems(draft));
    }
    signal?.throwIfAborted();
    if (draft.encrypt && !composition.canEncrypt) problems.push(cannotEncrypt());
    const { tree, subject, warnings } = assemble(draft, merged, leafOf, problems);
    for (const load of loads) problems.push(...load.problems);
    const from = given.fromData ? draft.from : (draft.from ?? senderFrom);
    if (problems.length > 0 || !from || !tree) {
      const cause = merged.cause ?? loads.find((load) => load.cause !== undefined)?.cause;
      throw new MessageError(attributeToFields(problems, merged.data), { cause });
    }
    if (given.fromData)
      warnings.push(...foreignFrom(from, senderFrom ?? draft.returnPath ?? undefined));

    const { envelope, addresses } = addressing(draft, from, composition.keepBcc);
    warnings.push(...optionWarnings, ...encodedTwice(subject, addresses));
    const messageId = newMessageId(draft, (given.fromData && senderFrom) || from);
    const entity = writeEntity(tree, (file) => leafOf(file) as Leaf);
    const head = headerBlock(draft, addresses, subject, messageId) + entity.head;
    const isAscii = Buffer.byteLength(head) === head.length;
    return new WrittenMail(
      { envelope, messageId, warnings, dsn: draft.dsn },
      {
        head: isAscii ? head : Buffer.from(head),
        body: entity.body,
        leaves: entity.leaves,
        release,
      },
    );
  } catch (error) {
    release();
    throw error;
  }
}

function checkAuthor(
  draft: Draft,
  senderFrom: Address | undefined,
  problems: InternalProblem[],
): void {
  if (
    !(draft.from ?? draft.fromData ?? senderFrom) &&
    !problems.some(({ field }) => field === "from")
  ) {
    const message = 'There is no From address. Call from(), or give the Sender a "from".';
    problems.push({ field: "from", message });
  }
  if (draft.fromData && !(draft.to ?? draft.cc ?? draft.bcc)) {
    const message =
      "The From comes from the data, so the mail does not go there by default. Call to().";
    problems.push({ field: "to", message });
  }
}

/** The addresses for the SMTP envelope, and those for the headers. */
function addressing(
  draft: Draft,
  from: Address,
  keepBcc = false,
): { envelope: Envelope; addresses: HeaderAddresses } {
  const { to, cc, bcc } = recipientsOf(draft, from);
  return {
    envelope: {
      from: draft.returnPath === null ? "" : (draft.returnPath ?? from).address,
      to: distinctAddresses(to.concat(cc, bcc)),
    },
    addresses: { from, to, cc, bcc: keepBcc ? bcc : [], replyTo: listOf(draft.replyTo) },
  };
}

function assemble(
  draft: Draft,
  merged: Merged,
  leafOf: LeafOf,
  problems: InternalProblem[],
): { tree?: Part; subject: string; warnings: Warning[] } {
  let subject = "";
  // The field that an error is reported under.
  let field = "subject";
  try {
    subject = singleLine(stringOf("The subject", merged.subject ?? "", LIMITS.headerLength));
    field = "attachments";
    const tree = arrange(draft, merged);
    if (!tree && !wasGivenBody(draft, problems))
      problems.push({ field: "body", message: "The message has no body. Call text() or html()." });
    return { tree, subject, warnings: tree ? review(draft, merged, tree, leafOf, problems) : [] };
  } catch (error) {
    problems.push(...problemsOf(field, error));
    return { subject, warnings: [] };
  }
}

/**
 * A body that was given but failed has its own problem, and must not also be reported as missing.
 */
function wasGivenBody(
  { text, html, attachFromData }: Draft,
  problems: readonly InternalProblem[],
): boolean {
  return (
    (text ?? html ?? attachFromData[0]) !== undefined ||
    problems.some(({ field }) => /^(?:text|html|body|attachments|calendar)$/.test(field))
  );
}
