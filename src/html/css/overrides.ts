import type { Declaration } from "./syntax";

const COLOR = String.raw`#(?:[\da-f]{3}){1,2}|aqua|black|blue|fuchsia|gray|green|lime|maroon|navy|olive|orange|purple|red|silver|teal|white|yellow`;
const LENGTH = String.raw`(?:0|(?:\d+(?:\.\d+)?|\.\d+)(?:px|pt|em|%))`;
const SIDE = "-(?:top|right|bottom|left)";

const UNDERSTOOD = (
  [
    ["(?:background-|border-)?color", COLOR],
    ["margin|padding", `${LENGTH}(?: ${LENGTH}){0,3}`],
    [`(?:margin|padding)${SIDE}|font-size|line-height|width|height`, LENGTH],
    [`border(?:${SIDE})?`, String.raw`0|none|\d+px (?:solid|dashed|dotted) (?:${COLOR})`],
    ["font-weight", "normal|bold|[1-9]00"],
    ["text-align", "left|right|center"],
    ["vertical-align", "top|middle|bottom"],
    ["text-decoration", "none|underline"],
  ] as const
).map(([name, value]) => [new RegExp(`^(?:${name})$`), new RegExp(`^(?:${value})$`, "i")] as const);

/**
 * Whether every client understands this declaration, so that weaker ones of its property can be
 * left out. Any other value may be new or mistyped, and a client then uses the one before it.
 */
export function isUnderstoodEverywhere({ name, value }: Declaration): boolean {
  return UNDERSTOOD.some(([names, values]) => names.test(name) && values.test(value));
}
