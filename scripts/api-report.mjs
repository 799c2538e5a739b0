// Compares the built package's public API with api-report.txt. With --update, rewrites that file.
// The report has each entry point's exports, then every declaration that they reach.
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import ts from "typescript";

const REPORT = "api-report.txt";
const { name, exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.entries(exports).filter(([, target]) => target.types);
const program = ts.createProgram(
  entries.map(([, { types }]) => types),
  { module: ts.ModuleKind.Node20, types: ["node"] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const declarations = new Map();
const undocumented = [];
const original = (symbol) =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

/** A method may have its TSDoc from an interface that its class implements. */
const isDocumented = (symbol) => symbol.getDocumentationComment(checker).length > 0;

function collect(symbol) {
  for (const declaration of symbol.declarations ?? []) {
    const statement = ts.isVariableDeclaration(declaration)
      ? declaration.parent.parent
      : declaration;
    const file = statement.getSourceFile();
    if (
      statement.parent !== file ||
      !resolve(file.fileName).startsWith(resolve("dist")) ||
      declarations.has(statement)
    )
      continue;
    declarations.set(statement, {
      name: symbol.name,
      text: printer
        .printNode(ts.EmitHint.Unspecified, statement, file)
        .replace(/^(export |declare )+/, ""),
    });
    const visit = (node) => {
      const used = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
      if (used) collect(original(used));
      if (ts.isMethodDeclaration(node) && !isDocumented(checker.getSymbolAtLocation(node.name)))
        undocumented.push(`${symbol.name}.${node.name.getText()}`);
      ts.forEachChild(node, visit);
    };
    visit(statement);
  }
}

const lists = entries.map(([path, { types }]) => {
  const symbols = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile(types)),
  );
  for (const symbol of symbols.map(original)) {
    if (!isDocumented(symbol)) undocumented.push(symbol.name);
    collect(symbol);
  }
  return `// ${name}${path.slice(1)}\n${symbols
    .map((symbol) => `export ${symbol.name}\n`)
    .sort()
    .join("")}`;
});
const texts = [...declarations.values()]
  .sort((a, b) => (a.name + a.text < b.name + b.text ? -1 : 1))
  .map(({ text }) => `${text}\n`);
const report = [...lists, ...texts].join("\n");

if (process.argv.includes("--update")) writeFileSync(REPORT, report);
const committed = readFileSync(REPORT, "utf8");
if (undocumented.length > 0) {
  console.error(`These have no TSDoc: ${undocumented.join(", ")}.`);
  process.exitCode = 1;
} else if (committed !== report) {
  const [before, after] = [committed, report].map((text) => text.split("\n"));
  for (const line of before.filter((line) => !after.includes(line))) console.error(`- ${line}`);
  for (const line of after.filter((line) => !before.includes(line))) console.error(`+ ${line}`);
  console.error(
    "The public API has changed. If no program can break, run: npm run check:api -- --update",
  );
  process.exitCode = 1;
} else {
  console.log(`The public API matches ${REPORT}.`);
}
