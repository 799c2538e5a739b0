import { tokenizer } from "../../html/css/css-tree";

/** What the rules need to know of a CSS value. */
export interface Value {
  /** In lower case, and cut short if it is longer than any keyword or colour. */
  readonly text: string;
  /** The first function in it that Gmail and Outlook for Windows lack, such as `oklch`. */
  readonly newFunction: string | undefined;
  /** Whether it has a `url()` or a gradient. */
  readonly hasPicture: boolean;
  /** Its colour, if it is read as a `background`. */
  readonly color: string | undefined;
}

const MAX_TEXT_LENGTH = 100;
const NEW_FUNCTION = /^(?:var|(?:ok)?l(?:ab|ch)|hwb|color|color-mix|light-dark)$/;
const PICTURE_FUNCTION = /(?:^url|gradient|image-set)$/;
const NOT_A_COLOR =
  /^(?:none|transparent|inherit|initial|unset|revert|auto|cover|contain|center|top|right|bottom|left|scroll|fixed|local|space|round|text|calc|(?:no-)?repeat(?:-[xy])?|\w+-box)$/;

export function readValue(written: string): Value {
  const { tokenize, tokenTypes: types } = tokenizer();
  const css = written.toLowerCase();
  let newFunction: string | undefined;
  let hasPicture = false;
  let color: string | undefined;
  let depth = 0;
  tokenize(css, (type, start, end) => {
    const isFunction = type === types.Function;
    const name = css.slice(start, isFunction ? end - 1 : end);
    if (isFunction && NEW_FUNCTION.test(name)) newFunction ??= name;
    if (type === types.Url || (isFunction && PICTURE_FUNCTION.test(name))) hasPicture = true;
    else if (depth === 0 && !NOT_A_COLOR.test(name)) {
      if (isFunction) color ??= css.slice(start, css.indexOf(")", end) + 1);
      else if (type === types.Hash || type === types.Ident) color ??= name;
    }
    if (isFunction || type === types.LeftParenthesis) depth++;
    else if (type === types.RightParenthesis) depth--;
  });
  return {
    text: css.slice(0, MAX_TEXT_LENGTH),
    newFunction,
    hasPicture,
    color: color?.slice(0, MAX_TEXT_LENGTH),
  };
}

// Of 255. Text that is brighter than this has a contrast with white of less than about 1.7.
const LIGHT = 200;
const LIGHT_NAME =
  /^(?:\w*white|whitesmoke|snow|ivory|linen|beige|azure|aliceblue|cornsilk|honeydew|lavender|mintcream|oldlace|seashell|gainsboro|(?:light)?yellow|lightgr[ae]y|lightcyan)$/;

/** Whether a colour, in lower case, is close to white. One that cannot be read is not. */
export function isLight(color: string): boolean {
  if (color.startsWith("hsl")) return (numbersIn(color, 100)[2] ?? 0) > (100 * LIGHT) / 255;
  const [red = 0, green = 0, blue = 0] = channelsOf(color);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > LIGHT || LIGHT_NAME.test(color);
}

/** `#000` is the same as `#000000` and `rgb(0, 0, 0)`. A name is only the same as itself. */
export function isSameColor(a = "", b = ""): boolean {
  return (channelsOf(a).join() || a) === (channelsOf(b).join() || b);
}

/** A percentage counts as that share of `full`. */
function numbersIn(color: string, full: number): number[] {
  return (color.match(/[\d.]+%?/g) ?? []).map(
    (number) => parseFloat(number) * (number.endsWith("%") ? full / 100 : 1),
  );
}

/** Empty unless it is `rgb()` or hex. An attribute such as `bgcolor` may leave out the "#". */
function channelsOf(color: string): number[] {
  if (color.startsWith("rgb")) return numbersIn(color, 255);
  const digits = /^#?([\da-f]{3,8})$/.exec(color)?.[1] ?? "";
  const doubled = digits.length < 6 ? digits.replace(/./g, "$&$&") : digits;
  return (doubled.match(/../g) ?? []).map((pair) => parseInt(pair, 16));
}
