// The build behind the "module" export condition. An ES module bundle with no banner cannot
// `require` Node's own modules, so no such call may be reachable from this build. Packages come
// from the app's node_modules, where `npm audit` sees them, except for those in COPIED.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, posix } from "node:path";
import { build } from "esbuild";

const { dependencies, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const require = createRequire(import.meta.url);
const OUT = "dist/esm";

/**
 * The packages that an ES module bundle cannot load as they are published. Each requires one of
 * Node's modules, or loads a package that does. docs/reference/platforms.md names them.
 */
const COPIED = ["@zone-eu/mailsplit", "iconv-lite", "libmime", "mime-types", "safer-buffer"];

const packageOf = (path) => /^(?:@[^/]+\/)?[^/]+/.exec(path)[0];

const packagesAsImports = {
  name: "packages-as-imports",
  setup(bundler) {
    bundler.onResolve({ filter: /^[^./]/ }, ({ path, kind, resolveDir }) => {
      if (kind === "entry-point") return undefined;
      const name = packageOf(path);
      // libmime is both imported and required. Taking its CommonJS form for both gives one copy.
      if (COPIED.includes(name)) return { path: require.resolve(path, { paths: [resolveDir] }) };
      if (name === "#postwright-load" || name in peerDependencies) return { path, external: true };
      if (!isBuiltin(path) && !(name in dependencies)) {
        const text = `Add ${name} to "dependencies". Under pnpm, nothing else can be imported.`;
        return { errors: [{ text }] };
      }
      const target = isBuiltin(path) ? path.replace(/^(?:node:)?/, "node:") : path;
      return kind === "require-call"
        ? { path: target, namespace: "required" }
        : { path: target, external: true };
    });
    bundler.onLoad({ filter: /^/, namespace: "required" }, async ({ path }) => ({
      contents: await standInFor(path),
    }));
  },
};

/** The source of a module that gives what `require(path)` would, and needs no `require` itself. */
async function standInFor(path) {
  if (isBuiltin(path) || (await requireOfNodeIn(`require("${path}");`))) {
    // Only an import can load this. The bundle then loads it at start, and not on first use.
    const binding = (await requireGivesDefault(path)) ? "loaded" : "* as loaded";
    return `import ${binding} from "${path}"; module.exports = loaded;`;
  }
  // The package still loads on first use. Every bundler follows a `require` in a CommonJS file,
  // while Rollup and webpack leave one in an ES module as it is.
  const name = path.replace(/\W/g, "-");
  write(`${OUT}/load/${name}.cjs`, `module.exports = () => require("${path}");\n`);
  return `import load from "#postwright-load/${name}"; module.exports = load();`;
}

/** Whether `require(path)` gives what an import calls the default, and not the named exports. */
async function requireGivesDefault(path) {
  return "default" in (await import(path)) && !require(path).__esModule;
}

/** `entries` are paths below src/ and dist/, with no ending. Each is the index of its folder. */
export async function buildForBundlers(entries) {
  const { metafile } = await build({
    entryPoints: entries.map((entry) => ({ in: `src/${entry}.ts`, out: entry })),
    outdir: `${OUT}/code`,
    outExtension: { ".js": ".mjs" },
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    plugins: [packagesAsImports],
    metafile: true,
    logLevel: "warning",
  });
  for (const file of Object.keys(metafile.outputs)) {
    const code = readFileSync(file, "utf8")
      // The optional peers are the app's to bundle, so they become plain calls again, which its
      // bundler can see.
      .replace(/\b__require\(("[\w-]+")\)/g, "require($1)")
      // A chunk does nothing by being loaded, and bundlers warn of an import that takes nothing
      // from it.
      .replace(/^import "[./]+chunk-\w+\.mjs";\n/gm, "");
    writeFileSync(file, code);
  }
  for (const entry of entries)
    writeEntry(entry, metafile.outputs[`${OUT}/code/${entry}.mjs`].exports);
  const copies = copiesIn(metafile);
  checkCopies(copies);
  writeFileSync(`${OUT}/LICENSES.txt`, copies.map(noticeOf).join("\n\n"));
  await checkImports(entries);
}

/**
 * Nitro finds this file with a bundler's conditions, but then does not bundle it. It copies the
 * files that this one leads to under Node's conditions, and leaves Node to resolve "postwright"
 * again. So the file only asks once more, through "imports" in package.json: a bundler goes on to
 * the code of this build, and a tracer to the CommonJS build that Node will load. The names in
 * "imports" carry our own, because Nitro applies its aliases, such as "#build", inside packages.
 */
function writeEntry(entry, exported) {
  const name = posix.dirname(`#postwright-build/${entry}`);
  write(`${OUT}/${entry}.mjs`, `export { ${exported.join(", ")} } from "${name}";\n`);
}

/** The folder and the package.json of each package that has code in the build, in order of name. */
function copiesIn(metafile) {
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
  );
  return [...new Set(folders)]
    .map((folder) => ({ ...JSON.parse(readFileSync(`${folder}/package.json`, "utf8")), folder }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

/**
 * Throws unless the copies are those in COPIED, each at the exact version in "dependencies". An app
 * then installs the version that is copied, so its audit reports on the copy too.
 */
function checkCopies(copies) {
  assert.deepEqual(
    copies.map(({ name, version }) => `${name}@${version}`),
    COPIED.map((name) => `${name}@${dependencies[name]}`),
  );
}

async function checkImports(entries) {
  const source = entries.map((entry) => `export * from "./${OUT}/${entry}.mjs";`).join("\n");
  const file = await requireOfNodeIn(source);
  assert.ok(
    !file,
    `${file} requires a module of Node, so an ES module bundle cannot load it. Add the package that leads to it to COPIED and to docs/reference/platforms.md.`,
  );
}

/** Bundles `source` as an app would, and gives a file in it that requires a module of Node. */
async function requireOfNodeIn(source) {
  const { metafile } = await build({
    stdin: { contents: source, resolveDir: "." },
    write: false,
    bundle: true,
    format: "esm",
    platform: "node",
    external: Object.keys(peerDependencies),
    metafile: true,
    logLevel: "error",
  });
  const requiresNode = ({ path, kind }) => kind === "require-call" && isBuiltin(path);
  return Object.keys(metafile.inputs).find((file) =>
    metafile.inputs[file].imports.some(requiresNode),
  );
}

function write(file, text) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

function noticeOf({ name, version, license, folder }) {
  const file = readdirSync(folder).findLast((entry) => /^licen[cs]e/i.test(entry));
  return `=== ${name} ${version} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, "utf8") : ""}`;
}
