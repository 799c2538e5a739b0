import { fileURLToPath } from "node:url";
import type { Schema } from "../compose/data/standard-schema";
import { ConfigError, MessageError, reasonOf } from "../errors";
import { describeValue } from "../base/sanitize";
import { Message } from "../message/message";
import { readLocale, readSchema } from "../message/template-inputs";
import { isUrl } from "../content/file-input";
import { didYouMean } from "../base/did-you-mean";
import { checkCallOptions } from "../base/options";
import type { Helper } from "../template/helpers/helper";
import { distinctProblems, type FolderTemplate } from "./build-template";
import { diskStore } from "./disk-store";
import { mapStore, type FileStore } from "./file-store";
import { fallbackChain } from "./locales";
import { readFolder, type Folder, type FolderSettings } from "./read-folder";
import { builtTransform, checkedTransform } from "./transform";

declare const NAMES: unique symbol;

/**
 * A template folder as a map from each path in it, with "/", to that file's text or bytes. `Name`
 * is its templates' names, where `postwright build` has written them down.
 */
export interface TemplateFiles<Name extends string = string> {
  readonly [path: string]: string | Uint8Array;
  readonly [key: symbol]: unknown;
  readonly [NAMES]?: Name;
}

/** A schema for each template name that has one. */
export type Schemas = Readonly<Record<string, Schema>>;

/** Which language, and which time zone for dates. */
export interface LocaleOptions {
  /**
   * A BCP 47 tag. It picks the files, and helpers follow it. Plurals and the words of a date follow
   * the language of the file that was picked. Default `en`.
   */
  readonly locale?: string | undefined;
  /** Default UTC. */
  readonly timeZone?: string | undefined;
}

/**
 * What applies to a whole template folder. Its locale and time zone are the defaults, and
 * its locale is also the language of the files that have none in their names.
 */
export interface TemplateOptions<Known extends Schemas = Schemas> extends LocaleOptions {
  readonly helpers?: Readonly<Record<string, Helper>>;
  readonly schemas?: Known;
  readonly inlineCss?: boolean;
  /** The name in `layouts/`, or false for none. By default `default`, if it exists. */
  readonly layout?: string | false;
  /**
   * Turns each HTML template's source into Handlebars HTML, once at load: the way in for MJML.
   * `path` is within the folder. A layout or partial goes through it only if it is an MJML
   * document.
   */
  readonly transform?: ((source: string, path: string) => string | Promise<string>) | undefined;
}

/** A loaded template folder. */
export interface Templates<Known extends Schemas = Schemas, Names extends string = string> {
  /** Sorted. */
  readonly names: readonly string[];
  /** A fresh, writable message, typed by its schema. Throws a `ConfigError` for an unknown name. */
  message<Name extends (string extends Names ? (keyof Known & string) | (string & {}) : Names)>(
    name: Name,
    options?: LocaleOptions,
  ): Name extends keyof Known
    ? Known[Name] extends Schema<infer Data, infer Output>
      ? Message<Data, Output>
      : Message
    : Message;
  /** The locales that have files of their own, besides the plain ones. */
  locales(name: string): string[];
}

/**
 * Reads and compiles every template in a folder, or in a map of its files. Rejects with a
 * `MessageError` that lists each error with its file and line, or with a `ConfigError` for the
 * folder or an option.
 */
export async function loadTemplates<Known extends Schemas = Schemas, Names extends string = string>(
  dir: string | URL | TemplateFiles<Names> | Readonly<Record<string, string | Uint8Array>>,
  options: TemplateOptions<Known> = {},
): Promise<Templates<Known, Names>> {
  if (!dir || Array.isArray(dir) || (typeof dir !== "object" && typeof dir !== "string"))
    throw new ConfigError(
      "dir",
      `expected the path of a template folder or a map of its files, got ${describeValue(dir)}.`,
    );
  const isMap = typeof dir !== "string" && !isUrl(dir);
  const store = isMap
    ? mapStore(dir)
    : await diskStore(typeof dir === "string" ? dir : fileURLToPath(dir.href), false);
  const { folder, templates } = await openFolder(
    store,
    options,
    isMap ? builtTransform(dir) : undefined,
  );
  assertValidFolder(folder);
  return templates as unknown as Templates<Known, Names>;
}

/** @internal Throws a MessageError with every error of the folder. */
export function assertValidFolder(folder: Folder): void {
  const problems = [folder, ...folder.templates.values()].flatMap((entry) => entry.problems);
  if (problems.length > 0) throw new MessageError(distinctProblems(problems));
}

/** @internal As `loadTemplates`, but an error in one template leaves the others usable. */
export async function openFolder(
  store: FileStore,
  options: TemplateOptions,
  builtWith?: FolderSettings["transform"],
): Promise<{ folder: Folder; templates: Templates }> {
  const settings = readOptions(options);
  const folder = await readFolder(store, {
    ...settings,
    transform: settings.transform ? checkedTransform(settings.transform) : builtWith,
  });
  const names = Object.freeze([...folder.templates.keys()].sort());
  if (names.length === 0 && folder.problems.length === 0) {
    throw new ConfigError(
      "dir",
      `${store.label} has no templates. Each is a file such as welcome.hbs, or a folder such as welcome/ with an html.hbs.`,
    );
  }
  const named = (name: string, field = "name"): FolderTemplate => {
    const template = folder.templates.get(name);
    if (template) return template;
    throw new ConfigError(
      field,
      `there is no template ${describeValue(name)}.${didYouMean(String(name), names) || ` The folder has ${names.join(", ")}.`}`,
    );
  };
  if (folder.problems.length === 0)
    for (const name of settings.schemas.keys()) named(name, `schemas.${name}`);

  const message = (name: string, chosen: LocaleOptions = {}): Message => {
    checkCallOptions(chosen, ["locale", "timeZone"]);
    const { drafts, misplaced } = named(name);
    const locale = chosen.locale ?? options.locale;
    const chain = fallbackChain(canonical(locale));
    const draft = drafts.get(chain.find((tag) => drafts.has(tag)) ?? "") ?? settings.base;
    const unused = chain.map((tag) => misplaced.get(tag)).find(Boolean);
    const fresh = Message.fromDraft(
      unused ? { ...draft, warnings: [...draft.warnings, unused] } : draft,
    );
    return (chosen.locale ?? chosen.timeZone) === undefined
      ? fresh
      : fresh.locale(locale ?? "en", { timeZone: chosen.timeZone });
  };
  const locales = (name: string): string[] => [...named(name).drafts.keys()].filter(Boolean);
  return { folder, templates: { names, locales, message: message as Templates["message"] } };
}

/** A locale that is not valid picks the plain files, and the message reports it. */
function canonical(locale: string | undefined): string {
  try {
    return locale === undefined ? "" : readLocale(locale);
  } catch {
    return "";
  }
}

function readOptions(options: TemplateOptions): FolderSettings {
  checkCallOptions(options, [
    "helpers",
    "schemas",
    "inlineCss",
    "layout",
    "locale",
    "timeZone",
    "transform",
  ]);
  const { helpers = {}, inlineCss = false, locale = "en", timeZone, layout, transform } = options;
  if (transform !== undefined && typeof transform !== "function")
    throw new ConfigError("transform", `expected a function, got ${describeValue(transform)}.`);
  const base = new Message().helpers(helpers).inlineCss(inlineCss).locale(locale);
  const [problem] = base.errors();
  if (problem) throw new ConfigError(problem.field, problem.message);
  const [zoneProblem] = base.locale(locale, { timeZone }).errors();
  if (zoneProblem) throw new ConfigError("timeZone", zoneProblem.message);
  const schemas = Object.entries(options.schemas ?? {}).map(([name, schema]) => {
    try {
      return [name, readSchema(schema)] as const;
    } catch (error) {
      throw new ConfigError(`schemas.${name}`, reasonOf(error));
    }
  });
  return {
    base: Message.draftOf(base),
    schemas: new Map(schemas),
    layout,
    transform,
    locale: canonical(options.locale) || undefined,
  };
}
