import type { FilePart } from "../mime/file-part";
import { filesIn, nest, type Part } from "../mime/tree";
import type { Draft } from "./draft";
import type { Merged } from "./merge";

/**
 * The one place that decides the nesting:
 * `mixed[ alternative[ text, other..., related[ html, inline... ], calendar ], attachments... ]`,
 * less any level with one child. Clients show the last alternative that they can, and iOS hides
 * files that are inside `related`.
 */
export function arrange(draft: Draft, { text, html }: Merged): Part | undefined {
  const inline = draft.body ? draft.embedded : draft.htmlInline.concat(draft.embedded);
  const shown = draft.body ?? html;
  const rich = shown && nest("related", [shown, ...inline]);
  const body = draft.body
    ? rich
    : nest("alternative", [text, ...draft.alternatives, rich, draft.calendar].filter(isPart));
  return nest("mixed", [body, ...(shown ? [] : inline), ...draft.attachments].filter(isPart));
}

function isPart(part: Part | undefined): part is Part {
  return part !== undefined;
}

/** Every file that the tree will hold. */
export function filesOf(draft: Draft): readonly FilePart[] {
  const inBodies = draft.body
    ? filesIn(draft.body)
    : draft.htmlInline.concat(draft.alternatives.flatMap(filesIn));
  return inBodies.concat(draft.embedded, draft.attachments);
}
