import type { FilePart } from "../mime/file-part";
import { filesIn, nest, type Part } from "../mime/tree";
import type { Draft } from "./draft";
import type { Merged } from "./merge";
import { versionsOf } from "./versions";

/**
 * The one place that decides the nesting:
 * `mixed[ alternative[ text, other..., related[ html, inline... ] ], attachments... ]`, less any
 * level with one child. Clients show the last alternative that they can, and iOS hides files that
 * are inside `related`.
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
  const { others, calendars } = versionsOf(draft);
  const versions = [text, ...others, html && nest("related", [html, ...inline])].filter(isPart);
  const shown =
    calendars.length > 0 ? invitation(versions, calendars) : nest("alternative", versions);
  return nest("mixed", [shown, ...(html ? [] : inline), ...attachments].filter(isPart));
}

/**
 * `related[ alternative[ text, other..., html, calendar ], inline... ]`, which is how Exchange writes
 * an invitation with images (MS-OXCMAIL §2.1.3.3.8.3). Thunderbird shows no body if the HTML is in
 * a `related` of its own, and no Accept button unless the calendar is last.
 */
function invitation(versions: readonly Part[], calendars: readonly Part[]): Part | undefined {
  const last = versions.at(-1);
  const [body, ...inline] = last?.kind === "multipart" ? last.children : [last];
  const all = [...versions.slice(0, -1), body, ...calendars].filter(isPart);
  return nest("related", [nest("alternative", all), ...inline].filter(isPart));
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
