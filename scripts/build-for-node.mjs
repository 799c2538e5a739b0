// The CommonJS build, which serves Node's `import` and `require` alike. The source is joined into a
// few files, since finding and wrapping 150 small ones takes longer than running them.
import { existsSync } from "node:fs";
import { dirname, isAbsolute, resolve } from "node:path";
import { transform } from "esbuild";
import { rollup } from "rollup";

const typeScript = {
  name: "typescript",
  resolveId(path, importer) {
    if (!importer) return resolve(path);
    // TypeScript wants the ending ".js" in an `import()`, and no ending in an `import` statement.
    const file = resolve(dirname(importer), `${path.replace(/\.js$/, "")}.ts`);
    return existsSync(file) ? file : undefined;
  },
  transform: async (source) => (await transform(source, { loader: "ts", target: "node20" })).code,
};

/** `entries` are paths below src/ and dist/, with no ending. */
export async function buildForNode(entries) {
  const bundle = await rollup({
    input: Object.fromEntries(entries.map((entry) => [entry, `src/${entry}.ts`])),
    external: (path, importer) => Boolean(importer) && !path.startsWith(".") && !isAbsolute(path),
    plugins: [typeScript],
    onwarn(warning) {
      if (warning.code !== "CIRCULAR_DEPENDENCY") throw new Error(warning.message);
    },
  });
  // Rollup writes an `import()` of our own source as a `require`, which Jest runs with no flags.
  // `dynamicImportInCjs` stays on, because the command must import an app's ES module config.
  await bundle.write({
    dir: "dist",
    format: "cjs",
    esModule: true,
    exports: "named",
    interop: "compat",
    generatedCode: "es2015",
    hoistTransitiveImports: false,
    chunkFileNames: "chunks/[name].js",
  });
}
