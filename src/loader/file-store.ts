import { posix } from "node:path";
import { isUint8Array } from "node:util/types";
import { asBuffer } from "../encoding/encoder";
import { ConfigError } from "../errors";
import { describeValue } from "../base/sanitize";

/** Where a template folder's files come from. Paths are within the folder, with "/". */
export interface FileStore {
  /** What errors call it. */
  readonly label: string;
  /** The template files among them, sorted. */
  list(): Promise<string[]>;
  /**
   * Undefined if there is no such file. With `isConfined`, it throws on one that links out of the
   * folder.
   */
  read(path: string, isConfined: boolean): Promise<Buffer | string | undefined>;
}

// Hidden files, and what editors, file managers and archivers leave behind.
const STRAY =
  /^[.#~]|^(?:node_modules|__MACOSX)$|(?: copy(?: \d+)?| \(\d+\))\.(?:hbs|handlebars)$/i;

export function isIgnoredFile(name: string): boolean {
  return STRAY.test(name);
}

export function isTemplateFile(path: string): boolean {
  return /\.(?:hbs|handlebars)$/i.test(path);
}

/**
 * The files of a map from paths to their text or bytes. Throws a ConfigError for any other value.
 */
export function mapStore(map: object): FileStore {
  const files = new Map<string, Buffer | string>();
  const entries = map instanceof Map ? [...(map as Map<string, unknown>)] : Object.entries(map);
  for (const [key, content] of entries as [string, unknown][]) {
    const path = posix.normalize(key.replaceAll("\\", "/")).replace(/^\//, "");
    if (typeof content !== "string" && !isUint8Array(content))
      throw new ConfigError(
        "files",
        `${describeValue(key)} must be a string or bytes, not ${describeValue(content)}.`,
      );
    if (path.startsWith("../"))
      throw new ConfigError(
        "files",
        `${describeValue(key)} is outside the folder. Give each path as it is within it.`,
      );
    if (files.has(path))
      throw new ConfigError("files", `${describeValue(path)} is given twice. Keep one.`);
    files.set(path, typeof content === "string" ? content : asBuffer(content));
  }
  const paths = [...files.keys()].filter(
    (path) => isTemplateFile(path) && !path.split("/").some(isIgnoredFile),
  );
  return {
    label: "the map of files",
    list: () => Promise.resolve(paths.sort()),
    read: (path) => Promise.resolve(files.get(path)),
  };
}
