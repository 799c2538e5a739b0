// Compiles src/ into an empty dist/, and copies the preview's page there.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, rmSync } from "node:fs";
import { createRequire } from "node:module";

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");

rmSync("dist", { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [tsc, "-p", "tsconfig.json"], { stdio: "inherit" });
if (status !== 0) process.exit(1);
cpSync("src/cli/page", "dist/cli/page", { recursive: true });
chmodSync("dist/cli/bin.js", 0o755);
