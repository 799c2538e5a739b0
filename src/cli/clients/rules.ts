import { typeByName } from "../../content/media-type";
import type { ParseBudget } from "../../html/parse-budget";
import { readDocument } from "../../html/tree/document";
import { names, type Element } from "../../html/tree/element";
import { hasLightText, isLink, type Box } from "./boxes";
import type { OutlookMarkup } from "./outlook-markup";
import type { Declared } from "./styles";

// What is said here of Gmail and Outlook follows the tests that caniemail.com publishes.
const GMAIL = "Gmail";
export const OUTLOOK = "Outlook for Windows";
const GMAIL_WEB = "Gmail on the web";
const THUNDERBIRD = "Thunderbird";

/** A file of the mail, which its HTML may show by `cid:`. */
export interface MailFile {
  readonly contentType: string;
  readonly filename?: string | undefined;
}

/** What a rule may ask about the whole mail. */
export interface Context {
  readonly outlook: OutlookMarkup;
  readonly filesByUrl: ReadonlyMap<string, MailFile>;
  readonly budget: ParseBudget;
}

/** Where a rule is broken: in a declaration, else in an attribute, else in the element's tag. */
export interface Cause {
  readonly element: Element;
  readonly attribute?: string;
  readonly declared?: Declared | undefined;
}

/** Something that breaks. The cause is the box's own element unless it says otherwise. */
export interface Breakage extends Partial<Cause> {
  readonly clients: readonly string[];
  /** What the reader will see. It ends the sentence "In Gmail, …". */
  readonly effect: string;
  readonly fix: string;
}

type ClientRule = (box: Box, context: Context) => Breakage | undefined;

/** Each rule under its code. A rule reports only what has no fallback. */
export const RULES: Readonly<Record<string, ClientRule>> = {
  "css-function": cssFunction,
  "flex-or-grid": flexOrGrid,
  position,
  "inline-svg": inlineSvg,
  "image-format": imageFormat,
  "linked-stylesheet": linkedStylesheet,
  "text-on-picture": textOnPicture,
  "text-on-bgcolor": textOnBgcolor,
  form,
  "embedded-media": embeddedMedia,
  script,
};

const sidesOf = (name: string): string[] =>
  ["top", "right", "bottom", "left"].map((side) => `${name}-${side}`);
/** Each colour and size, with the other properties and the attribute that can give its fallback. */
const FALLBACKS: readonly { name: string; others?: string[]; attribute?: string }[] = [
  { name: "background", others: ["background-color"], attribute: "bgcolor" },
  { name: "background-color", others: ["background"], attribute: "bgcolor" },
  { name: "color", attribute: "color" },
  { name: "font", others: ["font-size"] },
  { name: "font-size", others: ["font"] },
  { name: "line-height", others: ["font"] },
  { name: "width", attribute: "width" },
  { name: "height", attribute: "height" },
  { name: "max-width" },
  { name: "border-color", others: ["border", ...sidesOf("border")] },
  ...sidesOf("border").map((side) => ({
    name: `${side}-color`,
    others: ["border", "border-color", side],
  })),
  ...["border", "padding", "margin"].flatMap((shorthand) => [
    { name: shorthand, others: sidesOf(shorthand) },
    ...sidesOf(shorthand).map((name) => ({ name, others: [shorthand] })),
  ]),
];

function cssFunction({ element, style }: Box): Breakage | undefined {
  for (const { name, others = [], attribute = "" } of FALLBACKS) {
    const declared = style.winners.get(name);
    if (!declared?.newFunction || element.has(attribute)) continue;
    if ([name, ...others].some((property) => style.plain.has(property))) continue;
    // Gmail drops the definition of a custom property, but it does use the default in `var(--a, red)`.
    const hasDefault = declared.newFunction === "var" && /var\([^,()]*,/.test(declared.text);
    const plain = /color|background/.test(name) ? "a hex colour" : "one in px";
    const inlining =
      declared.newFunction === "var" ? " inlineCss writes in each var() that it knows." : "";
    return {
      declared,
      clients: hasDefault ? [OUTLOOK] : [GMAIL, OUTLOOK],
      effect: `${declared.newFunction}() has no value, so the element shows without its ${name}`,
      fix: `Write a plain value, such as ${plain}.${inlining}`,
    };
  }
  return undefined;
}

const INLINE = names("a b em i img span strong svg");

function flexOrGrid({ element, style, children }: Box, { outlook }: Context): Breakage | undefined {
  const declared = style.winners.get("display");
  const layout = /^(?:inline-)?(flex|grid)$/.exec(declared?.text ?? "")?.[1];
  if (!layout || children.length < 2 || outlook.hasTableAround(element)) return undefined;
  // Blocks in a column, and the cells of a row, stand the same way with no help.
  const direction = style.winners.get("flex-direction") ?? style.winners.get("flex-flow");
  if (element.name === "tr" || direction?.text.startsWith("column")) return undefined;
  // So do an icon and its label, which take only the room that they need.
  if (declared?.text === "inline-flex" && children.every((child) => INLINE.has(child.element.name)))
    return undefined;
  return {
    declared,
    clients: layout === "grid" ? [GMAIL, OUTLOOK] : [OUTLOOK],
    effect: `display: ${layout} is ignored, so the blocks in it stand one below the other, and inline items run together`,
    fix: "Lay them out with a table.",
  };
}

function position({ style }: Box): Breakage | undefined {
  const declared = style.winners.get("position");
  if (declared?.text !== "absolute" && declared?.text !== "fixed") return undefined;
  return {
    declared,
    clients: [GMAIL, OUTLOOK],
    effect: `position: ${declared.text} is ignored, so the element shows where it stands in the HTML`,
    fix: "Place it with a table cell and padding.",
  };
}

function inlineSvg({ element }: Box, { outlook }: Context): Breakage | undefined {
  if (element.name !== "svg" || outlook.hasStandIn("image", element)) return undefined;
  return {
    clients: [GMAIL, OUTLOOK],
    effect: "the <svg> drawing does not show",
    fix: "Use an <img> with a PNG.",
  };
}

const IMAGE_FORMATS = new Map([
  ["image/svg+xml", { format: "SVG", client: GMAIL_WEB }],
  ["image/webp", { format: "WebP", client: OUTLOOK }],
]);

function imageFormat({ element }: Box, context: Context): Breakage | undefined {
  if (element.name !== "img") return undefined;
  const url = element.read("src", context.budget)?.trim() ?? "";
  const type =
    context.filesByUrl.get(url)?.contentType ??
    /^data:([^;,]*)/i.exec(url)?.[1] ??
    typeByName(url.split(/[?#]/, 1)[0] ?? "");
  const unknown = IMAGE_FORMATS.get(type?.toLowerCase() ?? "");
  if (!unknown || context.outlook.hasStandIn("image", element)) return undefined;
  return {
    attribute: "src",
    clients: [unknown.client],
    effect: `this ${unknown.format} image does not show`,
    fix: "Use a PNG or JPEG.",
  };
}

const FONT_URL = /font|typekit|typography|[?&]family=/i;

function linkedStylesheet(box: Box, { budget }: Context): Breakage | undefined {
  const { element } = box;
  if (element.name !== "link") return undefined;
  const read = (name: string): string => element.read(name, budget)?.trim().toLowerCase() ?? "";
  if (read("rel") !== "stylesheet" || read("media") === "print") return undefined;
  // A font can have any URL. MJML and others keep its link from Outlook, which would fall back to Times.
  if (FONT_URL.test(read("href")) || box.isKeptFromOutlook) return undefined;
  return {
    attribute: "href",
    clients: [GMAIL],
    effect: "a linked stylesheet is not loaded, so the mail shows without its rules",
    fix: "Move them into a <style>, and turn on inlineCss.",
  };
}

function textOnPicture(box: Box): Breakage | undefined {
  const { picture, isDark, hasShape } = box.backdrop;
  if (!picture || isDark || hasShape || !hasLightText(box)) return undefined;
  return {
    element: picture.element,
    declared: picture.style.picture,
    attribute: "background",
    clients: [OUTLOOK],
    effect: "this gradient or picture is not drawn, so the light text on it cannot be read",
    fix: "Give the same element a dark background-color too.",
  };
}

function textOnBgcolor(box: Box): Breakage | undefined {
  const element = box.backdrop.onlyBgcolor;
  if (!element || !hasLightText(box)) return undefined;
  return {
    element,
    clients: [`${THUNDERBIRD}'s dark theme`],
    effect:
      "bgcolor is dropped, so the box behind the light text is gone, and a button looks like plain text",
    fix: "Repeat the colour as background-color in the same element's style.",
  };
}

function form({ element, holdsLink }: Box): Breakage | undefined {
  if (element.name !== "form" || holdsLink) return undefined;
  return {
    clients: [OUTLOOK],
    effect: "the <form> cannot be filled in or sent",
    fix: "Put a link to the form on your site inside it.",
  };
}

function embeddedMedia(
  { element, holdsLink, isInLink }: Box,
  { budget }: Context,
): Breakage | undefined {
  const { name, children } = element;
  if (!/^(?:video|audio|iframe)$/.test(name) || holdsLink || isInLink) return undefined;
  // The reader keeps the content of an <iframe> as one text, as a browser does.
  const content = name === "iframe" && typeof children[0] === "string" ? children[0] : "";
  if (readDocument(content, budget).elements.some(isLink)) return undefined;
  return {
    clients: [GMAIL, OUTLOOK],
    effect: `the <${name}> does not show, and the reader has no way to open it`,
    fix: "Use a link, such as a linked image, in its place or inside it.",
  };
}

function script({ element }: Box, { budget }: Context): Breakage | undefined {
  if (element.name !== "script") return undefined;
  // Any other type holds data, such as the JSON-LD that Gmail reads.
  if (!/^(?:|module)$|(?:java|ecma)script/i.test(element.read("type", budget) ?? ""))
    return undefined;
  return {
    clients: [GMAIL, OUTLOOK, THUNDERBIRD],
    effect: "the <script> does not run, so what it would show or do is missing",
    fix: "Remove it, and link to a page that runs it.",
  };
}
