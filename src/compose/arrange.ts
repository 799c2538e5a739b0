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
export function arrange(draft: Draft, { text, html, links = [] }: Merged): Part | undefined {
  const { body, embedded, attachments } = draft;
  if (body) {
    // Inline items belong with the first child of a `mixed` body, since the others are attachments.
    const isMixed = body.kind === "multipart" && body.subtype === "mixed";
    const [shown, ...rest] = isMixed && embedded.length > 0 ? body.children : [body];
    return nest(
      "mixed",
      [shown && nest("related", [shown, ...embedded]), ...rest, ...attachments].filter(isPart),
    );
  }
  const images = new Set(
    links.map((link) => (link.startsWith("cid:") ? draft.images.get(link.slice(4)) : undefined)),
  );
  const inline = [...draft.htmlInline, ...embedded, ...images].filter(isPart);
  const versions = [
    text,
    ...draft.alternatives,
    html && nest("related", [html, ...inline]),
    draft.calendar,
  ];
  return nest(
    "mixed",
    [nest("alternative", versions.filter(isPart)), ...(html ? [] : inline), ...attachments].filter(
      isPart,
    ),
  );
}

function isPart<T extends Part>(part: T | undefined): part is T {
  return part !== undefined;
}

/** Every file that the tree will hold. */
export function filesOf(draft: Draft): readonly FilePart[] {
  const inBodies = draft.body
    ? filesIn(draft.body)
    : draft.htmlInline.concat(draft.alternatives.flatMap(filesIn));
  return inBodies.concat(draft.embedded, draft.attachments);
}
