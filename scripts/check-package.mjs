// Installs the package outside the checkout, from a tarball and from git, and sends mail from
// there.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { checkDeploy } from "./check-deploy.mjs";

const root = resolve(import.meta.dirname, "..");
const { version, devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const scratch = mkdtempSync(join(tmpdir(), "postwright-package-"));

function run(cwd, command, ...args) {
  console.log(`> ${command} ${args.join(" ")}`);
  execFileSync(command, args, { cwd, stdio: ["ignore", "inherit", "inherit"] });
}

/** A copy of the sample app with the package, and the named tools, installed. */
function app(name, source, tools) {
  const folder = join(scratch, name);
  cpSync(join(root, "test/package/app"), folder, { recursive: true });
  run(
    folder,
    "npm",
    "install",
    "--loglevel=error",
    source,
    ...tools.map((tool) => `${tool}@${devDependencies[tool]}`),
  );
  run(folder, "node", "import.mjs");
  run(folder, "node", "require.cjs");
  return folder;
}

/** Bundles the app in both formats, and runs each from a folder with no node_modules. */
function bundle(folder) {
  const elsewhere = join(scratch, "elsewhere");
  const shared = {
    entryPoints: [join(folder, "import.mjs")],
    bundle: true,
    platform: "node",
    minify: true,
  };
  buildSync({ ...shared, format: "cjs", outfile: join(elsewhere, "app.cjs") });
  buildSync({
    ...shared,
    format: "esm",
    outfile: join(elsewhere, "app.mjs"),
  });
  run(elsewhere, "node", "app.cjs");
  run(elsewhere, "node", "app.mjs");
}

/** The files of ours and of other packages that give code to the bundle of an app's `source`. */
function bundledFiles(folder, source) {
  const { metafile } = buildSync({
    stdin: { contents: source, resolveDir: folder },
    absWorkingDir: folder,
    bundle: true,
    platform: "node",
    format: "esm",
    write: false,
    metafile: true,
  });
  const [{ inputs }] = Object.values(metafile.outputs);
  return Object.keys(inputs)
    .filter((file) => file.startsWith("node_modules/") && inputs[file].bytesInOutput > 0)
    .flatMap((file) => {
      if (!file.startsWith("node_modules/postwright/")) return file;
      // In a chunk of our build, a comment names each file that went into it.
      return readFileSync(join(folder, file), "utf8").match(/(?<=^\/\/ )\S+\.[jt]s$/gm) ?? [];
    });
}

/** An app that only sends over SMTP bundles no reader, no provider and no nodemailer bridge. */
function checkUnusedParts(folder) {
  const optional = /^src\/(?:read|providers|nodemailer|smime)\/|mailsplit\/|\/nodemailer\.js$/;
  const optionalIn = (source) => bundledFiles(folder, source).filter((file) => optional.test(file));
  assert.deepEqual(optionalIn('export { Message, Sender, loadTemplates } from "postwright";'), []);
  // This shows that the check can see such a part.
  assert.notDeepEqual(optionalIn('export { parseMail } from "postwright/read";'), []);
}

try {
  run(root, "npm", "pack", "--loglevel=error", "--pack-destination", scratch);
  const tarball = join(scratch, `postwright-${version}.tgz`);
  run(root, "npx", "publint", "--strict", tarball);
  run(root, "npx", "attw", "--quiet", tarball);

  const packed = app("from-tarball", tarball, ["jest", "@types/node"]);
  run(packed, "npx", "jest");
  run(packed, "npx", "postwright", "check", "--strict", "node_modules/postwright/templates");
  run(packed, "node", "preview.mjs");
  bundle(packed);
  checkUnusedParts(packed);
  cpSync(join(root, "test/package/consumer.mts"), join(packed, "consumer.mts"));
  const flags = "--noEmit --strict --module nodenext --target esnext".split(" ");
  run(packed, "node", join(root, "node_modules/typescript/bin/tsc"), ...flags, "consumer.mts");

  await checkDeploy(tarball, scratch);

  // This installs the last commit, not the working tree.
  app("from-git", `git+${pathToFileURL(root)}`, []);
  console.log("The package installs and sends, from a tarball and from git.");
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
