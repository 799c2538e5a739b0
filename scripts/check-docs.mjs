// Type-checks each TypeScript block of the README and docs against the built package, as a module of its own.
import { readdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import ts from "typescript";

const pages = [
  "README.md",
  ...readdirSync("docs")
    .filter((file) => file.endsWith(".md"))
    .map((file) => `docs/${file}`),
];
const blocks = new Map();
for (const page of pages) {
  const text = readFileSync(page, "utf8");
  for (const { 1: code, index } of text.matchAll(/^```ts\n(.*?)^```/gms)) {
    // Empty lines in front make the compiler's line numbers those of the page.
    const padding = "\n".repeat(text.slice(0, index).split("\n").length);
    blocks.set(resolve(`${page}.${blocks.size}.mts`), padding + code);
  }
}

const options = {
  strict: true,
  noEmit: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ESNext,
  types: ["node"],
  skipLibCheck: true,
};
const host = ts.createCompilerHost(options);
host.readFile = (path) => blocks.get(resolve(path)) ?? ts.sys.readFile(path);
const faults = ts.getPreEmitDiagnostics(ts.createProgram([...blocks.keys()], options, host));

if (faults.length > 0 || blocks.size === 0) {
  console.error(
    ts.formatDiagnostics(faults, host).replace(/\.\d+\.mts/g, "") || "No code was found.",
  );
  process.exitCode = 1;
} else {
  console.log(`${blocks.size} code blocks in ${pages.length} pages type-check.`);
}
