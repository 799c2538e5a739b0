// Compiles each example of the manual and each @example in src/ against the built package, and checks
// every link and anchor.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";

const OUT = "out/docs";
/** The examples import these, but they are not installed here. What they export has no types. */
const UNTYPED = [
  "*.generated.js",
  "$lib/*",
  "@auth/core/*",
  "@azure/msal-node",
  "@bull-board/*",
  "@nestjs-modules/mailer",
  "@nestjs/*",
  "@opentelemetry/api",
  "@playwright/test",
  "@react-email/components",
  "@sveltejs/kit",
  "h3",
  "mjml",
];
// An example in TSDoc is a fragment, and may use these names.
const PRELUDE = [
  'import { readFile } from "node:fs/promises";',
  'import { Message, send, Sender } from "postwright";',
  'import { filePart, mixed, textPart } from "postwright/mime";',
  'import { z } from "zod";',
  "declare const message: Message, sender: Sender;",
].join(" ");

const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
const pages = ["README.md", "CONTRIBUTING.md", ...filesIn("docs", ".md")];
const sources = filesIn("src", ".ts");

/**
 * Writes the examples of a file to a folder of its own, so that they can import one another. An
 * example is named by the sentence before it, as in "Save this as `main.js`:".
 */
function writeExamples(file, pattern, prepare = (code) => code) {
  const text = readFileSync(file, "utf8");
  const folder = join(OUT, file);
  return [...text.matchAll(pattern)].map(({ groups: { code, language = "ts" }, index }) => {
    const before = text.slice(0, index);
    const line = before.split("\n").length;
    const named = /([\w.-]+\.[jt]sx?)`:\n\n$/.exec(before.slice(-200))?.[1];
    const name = named && !existsSync(join(folder, named)) ? named : `${line}.${language}`;
    mkdirSync(folder, { recursive: true });
    // Empty lines in front make the compiler's line numbers those of the page.
    writeFileSync(join(folder, name), prepare("\n".repeat(line) + flattenImports(code)));
    return join(folder, name);
  });
}

/** The examples of a page are in one folder here, wherever an app would put them. */
const flattenImports = (code) => code.replace(/from "\.\.\/(?:\w+\/)*/g, 'from "./');

function compile(files, options) {
  const declarations = join(OUT, "untyped.d.ts");
  writeFileSync(declarations, UNTYPED.map((name) => `declare module "${name}";\n`).join(""));
  const program = ts.createProgram([declarations, ...files], {
    strict: true,
    noEmit: true,
    module: ts.ModuleKind.Preserve,
    moduleDetection: ts.ModuleDetectionKind.Force,
    target: ts.ScriptTarget.ESNext,
    types: ["node"],
    skipLibCheck: true,
    experimentalDecorators: true,
    ...options,
  });
  const host = ts.createCompilerHost({});
  return ts.getPreEmitDiagnostics(program).map((error) => ts.formatDiagnostic(error, host));
}

const withoutCode = (text) => text.replace(/^```.*?^```/gms, "");

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page) {
  const headings = withoutCode(readFileSync(page, "utf8")).match(/(?<=^#+ ).*/gm) ?? [];
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

/** The links of a page, or the pages that a source file names in its messages and comments. */
function linksIn(file) {
  const text = readFileSync(file, "utf8");
  if (!file.endsWith(".md")) return text.match(/\bdocs\/[\w/-]+\.md(?:#[\w-]+)?/g) ?? [];
  const targets = withoutCode(text).match(/(?<=\]\()(?!https?:)[^)]+/g) ?? [];
  return targets.map((to) => (to.startsWith("#") ? file + to : join(dirname(file), to)));
}

function isBroken(link) {
  const [path, anchor] = link.split("#");
  return !existsSync(path) || (anchor !== undefined && !anchorsOf(path).includes(anchor));
}

rmSync(OUT, { recursive: true, force: true });
const examples = [
  ...pages.flatMap((page) => writeExamples(page, /^```(?<language>[jt]sx?)\n(?<code>.*?)^```/gms)),
  ...sources.flatMap((file) =>
    writeExamples(
      file,
      /@example\n(?<code>.*?)\*\//gs,
      (code) => PRELUDE + code.replace(/^ *\* ?/gm, ""),
    ),
  ),
];
const links = [...pages, ...sources, ...filesIn("scripts", ".mjs")].flatMap((file) =>
  linksIn(file).map((link) => ({ file, link })),
);
const isTypeScript = (file) => file.endsWith(".ts");
const errors = [
  ...compile(examples.filter(isTypeScript)),
  // JavaScript has no annotations, and JSX has no types without React.
  ...compile(
    examples.filter((file) => !isTypeScript(file)),
    { allowJs: true, checkJs: true, noImplicitAny: false, jsx: ts.JsxEmit.Preserve },
  ),
  ...links
    .filter(({ link }) => isBroken(link))
    .map(({ file, link }) => `${file}: ${link} does not exist.\n`),
];

if (errors.length > 0 || examples.length === 0 || links.length === 0) {
  console.error(errors.join("") || "No examples or no links were found.");
  process.exitCode = 1;
} else {
  console.log(`${examples.length} examples compile, and ${links.length} links lead somewhere.`);
}
