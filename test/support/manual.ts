import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { folderWith } from "./cleanup";
import { ROOT } from "./run";

/** The code blocks of a page. `file` is the name that ends the sentence before a block, if any. */
export function blocksOf(page) {
  const text = readFileSync(join(ROOT, "docs", page), "utf8");
  return [...text.matchAll(/(?:`([^`\s]+)`:\n\n)?^```(\w+)\n(.*?)^```/gms)].map(
    ([, file, language, code]) => ({ file, language, code }),
  );
}

/** The files that a page tells its reader to save. */
export const filesOf = (page) =>
  Object.fromEntries(blocksOf(page).flatMap(({ file, code }) => (file ? [[file, code]] : [])));

/** An app's folder with these files, in which this package and a few others are installed. */
export function appWith(files) {
  const folder = folderWith({ "package.json": '{ "type": "module" }', ...files });
  const modules = join(folder, "node_modules");
  mkdirSync(modules);
  symlinkSync(ROOT, join(modules, "postwright"));
  for (const name of ["express", "multer", "tsx", "zod"])
    symlinkSync(join(ROOT, "node_modules", name), join(modules, name));
  return folder;
}
