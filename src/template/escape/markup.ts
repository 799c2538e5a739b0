import { inSlices, WHOLE_CHARACTER } from "../../encoding/text";
import { describeValue } from "../../base/sanitize";

/** Makes a value safe for one place. Throws where no escaping can. */
export type Escaper = (text: string) => string;

export function chain(first: Escaper, second: Escaper): Escaper {
  return (text) => second(first(text));
}

/** Replaces each match of a global pattern whose matches do not depend on what is around them. */
export function replacing(pattern: RegExp, replace: (found: string) => string): Escaper {
  const convert: Escaper = (slice) => slice.replace(pattern, replace);
  return (text) => inSlices(text, WHOLE_CHARACTER, convert);
}

const ENTITIES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#x27;",
};

function entity(character: string): string {
  return ENTITIES[character] ?? `&#${character.charCodeAt(0)};`;
}

// "=" stays as it is: click trackers break on "&#x3D;" in a link.
const escapeMarkup = replacing(/[&<>"']/g, entity);
export const escapeHtml: Escaper = (text) => (/[&<>"']/.test(text) ? escapeMarkup(text) : text);
export const escapeUnquoted = replacing(/[&<>"'`=\t\n\f\r ]/g, entity);
export const escapeComment = replacing(/[&<>"']|-(?=-|$)/g, entity);

/**
 * For a value in a comment that a ">" may follow: with it, a last "-" or "!" could end the comment.
 */
export const escapeCommentEnd: Escaper = (text) =>
  /^[-!]$/.test(text.slice(-1)) ? text.slice(0, -1) + entity(text.slice(-1)) : text;

/** As `escapeCommentEnd`, for places where an entity is not decoded, such as inside a tag. */
export const refuseCommentEnd: Escaper = (text) => {
  if (escapeCommentEnd(text) === text) return text;
  throw new Error(
    `${describeValue(text)} could end the comment that it stands in. Take off its last character.`,
  );
};

/** For a value that is part of a tag itself. */
export function only(allowed: RegExp, what: string): Escaper {
  return (text) => {
    if (allowed.test(text)) return text;
    throw new Error(
      `${describeValue(text)} stands in a tag, where only ${what} may. Put it in a quoted attribute.`,
    );
  };
}
