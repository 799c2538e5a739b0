import { ExplainedError, fileError, type Explanation } from "../base/explanation";
import { explainedProblem, problemsOf, reasonOf, type Problem } from "../errors";
import { parseTemplate } from "../template/compile/source";
import {
  buildTemplate,
  type BuildSettings,
  type FolderFile,
  type FolderTemplate,
} from "./build-template";
import { FileLanguages } from "./file-languages";
import type { FileStore } from "./file-store";
import { Images } from "./images";
import { keyOf, rolesAmong, type Role } from "./roles";
import { decodeTextFile, lineAt } from "./text-file";
import type { Transform } from "./transform";

/** What applies to every template of a folder. */
export interface FolderSettings extends Omit<BuildSettings, "languages"> {
  readonly transform: Transform | undefined;
  /** The `locale` option, if the app gave one. */
  readonly locale: string | undefined;
}

export interface Folder {
  readonly templates: ReadonlyMap<string, FolderTemplate>;
  readonly files: readonly FolderFile[];
  /** The problems of layouts, partials and misnamed files. Each template has its own besides. */
  readonly problems: readonly Problem[];
}

/**
 * Reads and compiles a whole folder. Errors in it are reported, each as `file:line: reason`, not
 * thrown.
 */
export async function readFolder(store: FileStore, settings: FolderSettings): Promise<Folder> {
  const paths = await store.list();
  const roleOf = rolesAmong(paths);
  const images = new Images(store);
  const byRole = new Map<string, FolderFile>();
  const problems: Problem[] = [];
  for (const path of paths) {
    try {
      const role = roleOf(path);
      const key = keyOf(role);
      const duplicate = byRole.get(key);
      if (duplicate)
        throw fileError(path, 1, `${duplicate.source.name} is the same template file. Keep one.`);
      byRole.set(key, await readFile(store, path, role, images, settings.transform));
    } catch (error) {
      problems.push(...problemsOf("folder", error));
    }
  }
  const files = [...byRole.values()];
  problems.push(...files.flatMap((file) => (file.group === "template" ? [] : file.problems)));

  const base = { ...settings.base, images: images.byCid };
  const names = new Set(files.flatMap((file) => (file.group === "template" ? file.name : [])));
  const languages = new FileLanguages(files, settings.locale, base.settings.environment);
  const templates = new Map(
    [...names].map((name) => [name, buildTemplate(name, files, { ...settings, base, languages })]),
  );
  return { templates, problems, files };
}

/**
 * A file that cannot be read stands as an empty one, so that its error is not reported again as
 * "missing".
 */
async function readFile(
  store: FileStore,
  path: string,
  role: Role,
  images: Images,
  transform: Transform | undefined,
): Promise<FolderFile> {
  const asProblem = (explanation: Explanation): Problem =>
    explainedProblem(role.field || "partials", explanation);
  try {
    const content = await store.read(path, false);
    if (content === undefined) throw new Error("leads nowhere. Mend the link, or remove it.");
    const written = decodeTextFile(content, path);
    if (role.group === "template" && written.trim() === "")
      throw new Error("is empty. Fill it, or remove it.");
    const isHtml = role.field === "html" || role.field === "";
    // A layout or partial is mostly a piece of a document, which a transform cannot take alone.
    const isDocument = isHtml && (role.group === "template" || /<mjml[\s>]/.test(written));
    const text = transform && isDocument ? await transform(written, path) : written;
    const source = { ...parseTemplate(text, path), isFile: true };
    const found = isHtml ? await images.embed(source) : [];
    const layout = layoutChoice(source.ast) ?? (text === written ? undefined : lostChoice(written));
    return { ...role, source, layout, problems: found.map(asProblem) };
  } catch (error) {
    const explanation =
      error instanceof ExplainedError
        ? error.explanation
        : { location: { file: path, line: 1 }, reason: `the file ${reasonOf(error)}` };
    const source = parseTemplate(role.group === "layout" ? "{{> body}}" : "", path);
    return { ...role, source, layout: undefined, problems: [asProblem(explanation)] };
  }
}

/** A file may choose its layout with a comment, `{{!< name}}`. */
function layoutChoice({ body }: hbs.AST.Program): FolderFile["layout"] {
  const comment = (body as hbs.AST.CommentStatement[]).find(
    (node) => node.type === "CommentStatement" && node.value.startsWith("<"),
  );
  return comment && { name: comment.value.slice(1).trim(), line: comment.loc.start.line };
}

/** Finds that comment in the text as it was written, for when a transform has dropped it. */
function lostChoice(written: string): FolderFile["layout"] {
  const found = /\{\{!<([^{}]*)\}\}/.exec(written);
  return found ? { name: (found[1] ?? "").trim(), line: lineAt(written, found.index) } : undefined;
}
