import { bestFile, type FolderFile } from "../../loader/build-template";

/**
 * The files that a template's HTML is made of: its own, its layout, and the partials that they use.
 * `chain` has the locales to try, and `layout` is the option of that name.
 */
export function htmlFilesOf(
  name: string,
  files: readonly FolderFile[],
  chain: readonly string[],
  layout: string | false = "default",
): FolderFile[] {
  const used = new Set<FolderFile>();
  const use = (group: FolderFile["group"], name: string): FolderFile | undefined => {
    const file = bestFile(files, { group, name }, ["html", ""], chain);
    if (file) used.add(file);
    return file;
  };
  const chosen = use("template", name)?.layout?.name ?? layout;
  if (chosen !== false) use("layout", chosen);
  const partials = files.filter(({ group }) => group === "partial").map((file) => file.name);
  // The loop also visits the files that it adds.
  for (const { source } of used) {
    for (const partial of partialsIn(source.ast, partials)) {
      if (partial.startsWith("layouts/")) use("layout", partial.slice("layouts/".length));
      else if (!use("partial", partial)) use("template", partial);
    }
  }
  return [...used];
}

/** The names of the partials in a program. One that the data names may be any of `all`. */
function partialsIn(program: hbs.AST.Program | undefined, all: readonly string[]): string[] {
  return (program?.body ?? []).flatMap((node) => {
    const { program: body, inverse } = node as Partial<hbs.AST.BlockStatement>;
    const inner = [...partialsIn(body, all), ...partialsIn(inverse, all)];
    if (!node.type.startsWith("Partial")) return inner;
    const { name } = node as hbs.AST.PartialStatement;
    return inner.concat(name.type === "SubExpression" ? all : String(name.original));
  });
}
