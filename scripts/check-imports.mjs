// Holds the layers of src/, and fails on a circle of imports. Imports of types count.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import ts from "typescript";

/** A folder imports only from those before it. */
const LAYERS =
  "base encoding address content mime html template compose message loader reply transport sender smime read providers nodemailer index testing queue cli".split(
    " ",
  );
const layerOf = (file) => LAYERS.indexOf(file === "errors" ? "base" : file.split("/")[0]);

const imports = new Map();
for (const path of readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"))) {
  const file = path.replaceAll("\\", "/").slice(0, -3);
  const names = ts
    .preProcessFile(readFileSync(`src/${path}`, "utf8"))
    .importedFiles.map(({ fileName }) => fileName);
  imports.set(
    file,
    names
      .filter((name) => name.startsWith("."))
      .map((name) => posix.join(posix.dirname(file), name.replace(/\.js$/, ""))),
  );
}

const errors = [];
const done = new Set();
function visit(file, trail) {
  if (trail.includes(file)) {
    errors.push(`A circle: ${[...trail.slice(trail.indexOf(file)), file].join(" > ")}`);
    return;
  }
  if (done.has(file)) return;
  if (layerOf(file) < 0) errors.push(`${file} is in no layer.`);
  for (const other of new Set(imports.get(file))) {
    if (layerOf(other) > layerOf(file))
      errors.push(`${file} imports ${other}, from a later layer.`);
    visit(other, [...trail, file]);
  }
  done.add(file);
}
for (const file of imports.keys()) visit(file, []);

if (errors.length > 0) {
  console.error(
    `${errors.join("\n")}\nMove what they share to a file of its own: see docs/architecture.md.`,
  );
  process.exitCode = 1;
}
