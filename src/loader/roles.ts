import { fileError } from "../base/explanation";
import { didYouMean } from "../base/did-you-mean";
import { isKnownLocale, localeOf } from "./locales";

/** What a file's place and name say that it is. */
export interface Role {
  readonly group: "layout" | "partial" | "template";
  readonly name: string;
  /** "" for a partial that serves both HTML and text. */
  readonly field: "subject" | "html" | "text" | "";
  /** "" for the plain file. */
  readonly locale: string;
  /** Whether it is a template's file that has the template's name, and no folder of its own. */
  readonly isFlat?: boolean;
}

const FIELDS: ReadonlyMap<string, Role["field"]> = new Map([
  ["subject", "subject"],
  ["html", "html"],
  ["mjml", "html"],
  ["text", "text"],
  ["txt", "text"],
] as const);

const FIELD_NAMES = ["subject", "html", "text"];
const EXAMPLES = {
  template: "receipt.hbs, receipt.subject.de.hbs or receipt/html.hbs",
  layout: "layouts/default.html.hbs",
  partial: "partials/button.html.hbs or partials/button.text.de.hbs",
};

function partsOf(path: string): { folders: string[]; words: string[] } {
  const folders = path.split("/");
  return { folders, words: (folders.pop() ?? "").split(".").slice(0, -1) };
}

function fieldOf(word: string | undefined): Role["field"] | undefined {
  return FIELDS.get(word?.toLowerCase() ?? "");
}

/**
 * Gives the role of each of a folder's files. That function throws on a name that fits none: a file
 * that was ignored would be missing from the mail.
 */
export function rolesAmong(paths: readonly string[]): (path: string) => Role {
  // A folder is one template if a file in it is named for a field, or for a locale and a field.
  const ownFolders = new Set(
    paths
      .map(partsOf)
      .flatMap(({ folders, words: [first = "", second] }) =>
        fieldOf(first) || (fieldOf(second) && isKnownLocale(first)) ? folders.join("/") : [],
      ),
  );
  return (path) => {
    const { folders, words } = partsOf(path);
    const isOwn = folders.length > 0 && ownFolders.has(folders.join("/"));
    // Below the top, a folder of that name may also be a template.
    const shared = folders.findIndex(
      (name, level) => /^(?:layouts|partials)$/i.test(name) && (level === 0 || !isOwn),
    );
    const group =
      shared < 0 ? "template" : /^l/i.test(folders[shared] ?? "") ? "layout" : "partial";
    const role =
      group === "template"
        ? (isOwn ? roleInOwnFolder : flatRole)(folders, words)
        : sharedRole(group, folders.slice(shared + 1), words);
    if (role) return role;
    const hint = didYouMean(words.find(isTypo) ?? words[0] ?? "", FIELD_NAMES);
    throw fileError(
      path,
      1,
      `the name fits no template file.${hint} Name it like ${EXAMPLES[group]}, or move it.`,
    );
  };
}

/** Takes one field and one locale, in either order, off the end of the words. */
function readTags(
  words: readonly string[],
  isLocale: (word: string) => boolean,
): { rest: string[]; field: Role["field"]; locale: string } {
  const rest = [...words];
  let field: Role["field"] = "";
  let locale = "";
  for (let word; (word = rest.at(-1)) !== undefined; rest.pop()) {
    if (field === "" && fieldOf(word)) field = fieldOf(word) ?? "";
    else if (locale === "" && isLocale(word)) locale = localeOf(word) ?? "";
    else break;
  }
  return { rest, field, locale };
}

const mayBeLocale = (word: string): boolean => localeOf(word) !== undefined;

function roleInOwnFolder(folders: string[], words: string[]): Role | undefined {
  const { rest, field, locale } = readTags(words, mayBeLocale);
  if (rest.length > 0 || field === "") return undefined;
  return { group: "template", name: folders.join("/"), field, locale };
}

/** Whether a word is a field's name with letters swapped, or with one left out. */
function isTypo(word: string): boolean {
  const lettersOf = (text: string): string => [...text.toLowerCase()].sort().join("");
  return FIELD_NAMES.some((field) =>
    [field, ...[...field].map((_, at) => field.slice(0, at) + field.slice(at + 1))].some(
      (near) => lettersOf(near) === lettersOf(word),
    ),
  );
}

function flatRole(folders: string[], [stem = "", ...words]: string[]): Role | undefined {
  const { rest, field, locale } = readTags(words, isKnownLocale);
  // What is left is part of the name, as in order.shipped.hbs, unless it is a field or a typo of one.
  if (
    fieldOf(stem) ||
    rest.some(fieldOf) ||
    [...(folders.length > 0 ? [stem] : []), ...rest].some(isTypo)
  )
    return undefined;
  const name = [...folders, [stem, ...rest].join(".")].join("/");
  return { group: "template", name, field: field || "html", locale, isFlat: true };
}

function sharedRole(
  group: "layout" | "partial",
  folders: string[],
  [stem = "", ...words]: string[],
): Role | undefined {
  const { rest, field, locale } = readTags(words, mayBeLocale);
  if (field === "subject" || rest.some(fieldOf)) return undefined;
  const name = [...folders, [stem, ...rest].join(".")].join("/");
  return { group, name, field: group === "layout" ? field || "html" : field, locale };
}
