// Type-checks each TypeScript block of the README and docs, and each @example in src/, against the
// built package, as a module of its own.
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

// An example in TSDoc is a fragment, and may use these names.
const PRELUDE = [
  'import { readFile } from "node:fs/promises";',
  'import { Message, send, Sender } from "postwright";',
  'import { filePart, mixed, textPart } from "postwright/mime";',
  'import { z } from "zod";',
  "declare const message: Message, sender: Sender;",
].join(" ");
for (const file of readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"))) {
  const text = readFileSync(`src/${file}`, "utf8");
  for (const { 1: comment, index } of text.matchAll(/@example\n(.*?)\*\//gs)) {
    const padding = "\n".repeat(text.slice(0, index).split("\n").length);
    const code = comment.replace(/^ *\* ?/gm, "");
    blocks.set(resolve(`src/${file}.${blocks.size}.mts`), PRELUDE + padding + code);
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
const errors = ts.getPreEmitDiagnostics(ts.createProgram([...blocks.keys()], options, host));

if (errors.length > 0 || blocks.size === 0) {
  console.error(
    ts.formatDiagnostics(errors, host).replace(/\.\d+\.mts/g, "") || "No code was found.",
  );
  process.exitCode = 1;
} else {
  console.log(`${blocks.size} code blocks and examples type-check.`);
}
