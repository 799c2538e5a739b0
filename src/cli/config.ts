import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { firstLineOf } from "../errors";
import type { TemplateOptions } from "../loader/load-templates";

interface Module {
  readonly default?: unknown;
  readonly __esModule?: boolean;
}

/** The default export of an app's module. */
export async function loadConfig(path: string | undefined): Promise<TemplateOptions> {
  if (path === undefined) return {};
  if (!existsSync(path))
    throw new Error(`The config module ${path} does not exist. Check the path.`);
  let loaded: unknown;
  try {
    loaded = ((await import(pathToFileURL(resolve(path)).href)) as Module).default;
  } catch (cause) {
    const isTypeScript =
      (cause as { code?: string } | undefined)?.code === "ERR_UNKNOWN_FILE_EXTENSION";
    const hint = isTypeScript ? ' Compile it, or set NODE_OPTIONS="--import tsx".' : "";
    throw new Error(`The config module ${path} did not load: ${firstLineOf(cause)}.${hint}`, {
      cause,
    });
  }
  // An ES module that was compiled to CommonJS has its default export one level down.
  const options = (loaded as Module | undefined)?.__esModule ? (loaded as Module).default : loaded;
  if (typeof options === "object" && options !== null) return options;
  throw new Error(
    `The config module ${path} must export the options as its default, as in: export default { helpers, schemas }.`,
  );
}
