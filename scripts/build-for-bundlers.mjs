// The build behind the "module" export condition. Most of our packages are CommonJS and require
// Node's own modules, which an ES module bundle cannot do without a banner. So they are built in
// here, still loaded on first use, with those requires turned into imports.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { build } from "esbuild";

const { peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const OUT = "dist/esm";

const requiresAsImports = {
  name: "requires-as-imports",
  setup(bundler) {
    bundler.onResolve({ filter: /^[\w:/]+$/ }, ({ path, kind }) => {
      if (!isBuiltin(path)) return undefined;
      const name = path.startsWith("node:") ? path : `node:${path}`;
      return kind === "require-call"
        ? { path: name, namespace: "builtin" }
        : { path: name, external: true };
    });
    bundler.onLoad({ filter: /^/, namespace: "builtin" }, ({ path }) => ({
      contents: `import builtin from "${path}"; module.exports = builtin;`,
    }));
  },
};

export async function buildForBundlers(entries) {
  const { metafile } = await build({
    entryPoints: entries.map((entry) => `src/${entry}.ts`),
    outdir: OUT,
    outExtension: { ".js": ".mjs" },
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    external: Object.keys(peerDependencies),
    plugins: [requiresAsImports],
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
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
  );
  writeFileSync(`${OUT}/LICENSES.txt`, [...new Set(folders)].sort().map(noticeOf).join("\n\n"));
}

function noticeOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).findLast((entry) => /^licen[cs]e/i.test(entry));
  return `=== ${name} ${version} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, "utf8") : ""}`;
}
