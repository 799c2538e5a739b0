import { ConfigError, reasonOf } from "../errors";
import { disk } from "../base/disk";
import { isIgnoredFile, isTemplateFile, type FileStore } from "./file-store";

const MAX_DEPTH = 8;

/**
 * The files of a folder. With `isConfined`, no link to a folder outside is followed. Rejects with a
 * ConfigError.
 */
export async function diskStore(dir: string, isConfined: boolean): Promise<FileStore> {
  const { fs, path: paths } = disk();
  const fail = (cause: unknown): never => {
    const reason = isMissing(cause)
      ? `does not exist. Check the path. A bundled or deployed app has no such folder: run "postwright build" on it, and pass what that writes`
      : `cannot be read (${reasonOf(cause)}). Check the path`;
    throw new ConfigError("dir", `the template folder ${paths.resolve(dir)} ${reason}.`, { cause });
  };
  const root = await fs.realpath(dir).catch(fail);
  const leadsOut = async (path: string): Promise<boolean> => {
    const inner = paths.relative(root, await fs.realpath(paths.join(root, path)));
    return inner.split(paths.sep)[0] === ".." || paths.isAbsolute(inner);
  };

  async function walk(folder: string): Promise<string[]> {
    const entries = await fs.readdir(paths.join(root, folder), { withFileTypes: true });
    const lists = entries.map(async (entry) => {
      if (isIgnoredFile(entry.name)) return [];
      const path = folder + entry.name;
      const isLink = entry.isSymbolicLink();
      const target = isLink ? await fs.stat(paths.join(root, path)).catch(() => entry) : entry;
      if (!target.isDirectory()) return isTemplateFile(path) ? [path] : [];
      const isOut = isConfined && isLink && (await leadsOut(path));
      return path.split("/").length < MAX_DEPTH && !isOut ? walk(`${path}/`) : [];
    });
    return (await Promise.all(lists)).flat().sort();
  }

  return {
    label: dir,
    list: () => walk("").catch(fail),
    async read(path, mustBeInside) {
      try {
        if ((isConfined || mustBeInside) && (await leadsOut(path)))
          throw new Error("links to a file outside the template folder. Copy that file in.");
        return await fs.readFile(paths.join(root, path));
      } catch (error) {
        if (isMissing(error)) return undefined;
        throw error;
      }
    },
  };
}

function isMissing(error: unknown): boolean {
  return /^ENO(?:ENT|TDIR)$/.test((error as { code?: string }).code ?? "");
}
