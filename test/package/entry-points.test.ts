import { readdirSync, readFileSync } from "node:fs";
import { script } from "../support/run";

test("importing postwright loads no other entry point, and no package", async () => {
  const { stdout } = await script(`
    import { createRequire } from "node:module";
    import "postwright";
    const loaded = Object.keys(createRequire(process.cwd() + "/").cache);
    console.log(loaded.some((path) => /dist.index/.test(path)), loaded.filter((path) => /node_modules|dist.(read|testing|queue|cli)|parse-mail/.test(path)));`);
  expect(stdout).toBe("true []\n");
});

test("the manual names exactly the packages that the build for bundlers copies", () => {
  const copied = readFileSync("dist/esm/LICENSES.txt", "utf8").match(/(?<=^=== )\S+/gm);
  const section = readFileSync("docs/reference/platforms.md", "utf8").split(
    "## Copied packages",
  )[1];
  expect(section?.match(/(?<=^\| `)[^`]+/gm)).toEqual(copied);
});

test("the Node build loads its own files with no import(), which Jest refuses without a flag", () => {
  const files = readdirSync("dist", { recursive: true, encoding: "utf8" });
  const withImport = files
    .filter((file) => file.endsWith(".js"))
    .filter((file) => /\bimport\(["']\./.test(readFileSync(`dist/${file}`, "utf8")));
  expect(withImport).toEqual([]);
});
