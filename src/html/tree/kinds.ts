// The classes of elements in the HTML standard's §13.2, "Parsing HTML documents".
import { names } from "./element";

export const VOID = names(`area base basefont bgsound br col embed hr image img input keygen link
  meta param source track wbr`);

export const IN_HEAD = names(
  "base basefont bgsound link meta noframes noscript script style template title",
);

export const HEADINGS = names("h1 h2 h3 h4 h5 h6");

export const FORMATTING = names("a b big code em font i nobr s small strike strong tt u");

/** Formatting that is open outside one of these does not go on inside it. */
export const FORMATTING_MARKERS = names("applet caption marquee object td template th");

export const CLOSES_PARAGRAPH = names(`address article aside blockquote center dd details dialog
  dir div dl dt fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr li
  listing main menu nav ol p pre search section summary table ul xmp`);

export const TABLE_PARTS = names("caption col colgroup tbody td tfoot th thead tr");

/** These hold only table parts. Other content is moved before the table ("foster parenting"). */
export const TABLE_FRAME = names("table tbody tfoot thead tr");

/** An end tag does not reach past these to find its element. */
export const SCOPE = names("applet caption foreignobject html marquee object table td template th");
export const BUTTON_SCOPE = new Set([...SCOPE, "button"]);
export const LIST_SCOPE = new Set([...SCOPE, "ol", "ul"]);
export const TABLE_SCOPE = names("html table template");

export const SPECIAL = new Set([
  ...CLOSES_PARAGRAPH,
  ...TABLE_PARTS,
  ...SCOPE,
  ...IN_HEAD,
  ...names("body button iframe noembed select textarea"),
]);

/** A new list item closes the one before it, unless one of these is between. */
export const ITEM_SCOPE = new Set([...SPECIAL].filter((name) => !/^(?:address|div|p)$/.test(name)));

/** These end an open `<svg>` or `<math>`. */
export const LEAVES_FOREIGN = names(`b big blockquote body br center code dd div dl dt em embed
  h1 h2 h3 h4 h5 h6 head hr i img li listing menu meta nobr ol p pre ruby s small span strike
  strong sub sup table tt u ul var`);
