import { isDate } from "node:util/types";
import { decodeAttribute } from "../../html/entities";
import { localLinksInHtml } from "../../html/links";
import { describeValue } from "../../base/sanitize";
import { showDate } from "../helpers/dates";
import { isSafeHtml, printable, type SafeHtml } from "./data-access";
import type { Escaping } from "../escape/escaper";
import { isPercentEncoded, withoutLastSlash } from "../escape/url";
import { evaluate } from "./evaluate";
import { NO_OPTIONS } from "../helpers/helper-options";
import { Lines } from "../helpers/lines";
import type { Output } from "./output";
import type { ValueNode } from "../program";
import type { RenderState } from "./render-state";
import { isHelperOutput, type Scope } from "./scope";

export function renderValue(node: ValueNode, scope: Scope, state: RenderState, out: Output): void {
  const found = evaluate(node.value, scope, state, true);
  // Nearly every value is a string that needs plain escaping.
  if (typeof found === "string" && node.escaping && !node.escaping.encoding) {
    const { length } = found;
    state.write(length);
    const escaped = node.escaping.escape(found);
    if (escaped !== found) state.write(escaped.length - length);
    return out.addValue(escaped);
  }
  const value =
    typeof found === "object" && isDate(found)
      ? showDate(found, state.formatOptions(node.location, NO_OPTIONS))
      : found;
  if (node.inMarkup && value instanceof Lines) {
    state.write(value.addTo(out.pieces));
  } else if (node.inMarkup && isSafeHtml(value)) {
    putUnescaped(value.toHTML(), true, state, out);
  } else if (node.escaping) {
    const text = isSafeHtml(value) ? textOfHtml(value) : printable(value);
    state.write(text.length);
    const escaping = node.escaping.inPart?.(out.context()?.url ?? "query") ?? node.escaping;
    const escaped = escape(text, escaping, node, scope, state);
    state.write(escaped.length - text.length);
    out.addValue(escaped);
  } else if (node.inText && !isSafeHtml(value)) {
    const text = withoutLastSlash(printable(value), node.inText.following);
    state.write(text.length);
    out.addTextValue(text);
  } else {
    putUnescaped(printable(value), node.inMarkup, state, out);
  }
}

function escape(
  text: string,
  { escape, encoding }: Escaping,
  node: ValueNode,
  scope: Scope,
  state: RenderState,
): string {
  if (!encoding?.urlText.test(text)) return escape(text);
  // The result of `urlencode`, or of such a helper of the app's, must not be encoded a second time.
  if (isPercentEncoded(text) && isHelperOutput(node.value, scope)) return encoding.asIs(text);
  const { location, written } = node;
  state.warn({
    code: "encoded-value",
    location,
    reason: `{{${written}}} stands where a URL takes one value, so ${describeValue(text)} was percent-encoded. If it is URL text that you trust, use triple braces.`,
  });
  return escape(text);
}

/** The text that ready HTML stands for, for use in an attribute: "a&amp;b" gives "a&b". */
function textOfHtml(value: SafeHtml): string {
  const text = printable(value);
  return value instanceof Lines || text !== value.toHTML() ? text : decodeAttribute(text);
}

export function putUnescaped(
  text: string,
  inMarkup: boolean,
  state: RenderState,
  out: Output,
): void {
  state.write(text.length);
  out.pieces.push(text);
  if (inMarkup && text.includes("<"))
    for (const link of localLinksInHtml(text)) out.links.push(link);
}
