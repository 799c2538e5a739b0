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
  /** True for a file such as receipt.html.hbs, and false for receipt/html.hbs. */
  readonly isFlat?: boolean;
}

/** Equal for two files that have the same role. */
export function keyOf({ group, name, field, locale }: Role): string {
  return [group, name, field, locale].join("\n");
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
 * Returns a function that gives the role of each of these paths. It throws on a name that fits no
 * role, because a file that was ignored would be missing from the mail.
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
    // Below the top, "partials" may also be a template's name, as in mail/partials/html.hbs.
    const sharedAt = folders.findIndex(
      (name, level) => /^(?:layouts|partials)$/i.test(name) && (level === 0 || !isOwn),
    );
    let group: Role["group"] = "template";
    let role: Role | undefined;
    if (sharedAt >= 0) {
      group = folders[sharedAt]?.toLowerCase() === "layouts" ? "layout" : "partial";
      role = sharedRole(group, folders.slice(sharedAt + 1), words);
    } else {
      role = isOwn ? roleInOwnFolder(folders, words) : flatRole(folders, words);
    }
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
  for (const word of words.toReversed()) {
    if (field === "" && fieldOf(word)) field = fieldOf(word) ?? "";
    else if (locale === "" && isLocale(word)) locale = localeOf(word) ?? "";
    else break;
    rest.pop();
  }
  return { rest, field, locale };
}

const mayBeLocale = (word: string): boolean => localeOf(word) !== undefined;

function roleInOwnFolder(folders: string[], words: string[]): Role | undefined {
  const { rest, field, locale } = readTags(words, mayBeLocale);
  if (rest.length > 0 || field === "") return undefined;
  return { group: "template", name: folders.join("/"), field, locale };
}

/**
 * Whether a word has the letters of a field's name in any order, perhaps less one, as "subjcet" and
 * "htm" do. An edit distance would not do here: "test" and "next" are one edit from "text", and are
 * good names for a template.
 */
function isTypo(word: string): boolean {
  return FIELD_NAMES.some((field) => {
    const unused = [...field];
    for (const letter of word.toLowerCase()) {
      const index = unused.indexOf(letter);
      if (index < 0) return false;
      unused.splice(index, 1);
    }
    return unused.length <= 1;
  });
}

function flatRole(folders: string[], [stem = "", ...words]: string[]): Role | undefined {
  const { rest, field, locale } = readTags(words, isKnownLocale);
  // What is left is part of the name, as in order.shipped.hbs, unless it is a field or a typo of
  // one.
  if (fieldOf(stem) || rest.some(fieldOf) || rest.some(isTypo)) return undefined;
  // In a subfolder, receipt/hmtl.hbs was meant as the HTML of "receipt".
  if (folders.length > 0 && isTypo(stem)) return undefined;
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
