// Usage: npm run simulate -- [--from 0] [--seeds 2000] [--build path] [--against path]
// --build judges another checkout's build by the rules. --against runs the scenarios over loopback
// on both builds, and compares how many mails each delivers.
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { compareOverLoopback } from "./loopback";
import { RULES } from "./rules";
import { simulate } from "./run-scenario";
import { scenarioFor } from "./scenario";

const text = { type: "string" };
const { values } = parseArgs({ options: { from: text, seeds: text, build: text, against: text } });
const load = (path) => createRequire(resolve("package.json"))(resolve(path, "dist/index.js"));
const library = load(values.build ?? ".");
const scenarios = Array.from({ length: Number(values.seeds ?? 2_000) }, (_, n) =>
  scenarioFor(Number(values.from ?? 0) + n),
);

async function judge() {
  const broken = Object.fromEntries(Object.keys(RULES).map((name) => [name, []]));
  const endings = new Set();
  for (const scenario of scenarios) {
    const run = await simulate(library, scenario).catch((cause) => {
      throw new Error(`Seed ${scenario.seed} did not end.`, { cause });
    });
    for (const { error } of run.results)
      endings.add(error?.name === "AbortError" ? "aborted" : (error?.code ?? "sent"));
    for (const [name, rule] of Object.entries(RULES)) {
      const [breach] = rule(run);
      if (breach) broken[name].push(`  seed ${scenario.seed}: ${breach}`);
    }
  }
  for (const [name, breaches] of Object.entries(broken))
    console.log([`${name}: broken in ${breaches.length}`, ...breaches.slice(0, 5)].join("\n"));
  console.log(`Sends ended as: ${[...endings].toSorted().join(" ")}`);
  return Object.values(broken).flat().length === 0;
}

(values.against ? compareOverLoopback(library, load(values.against), scenarios) : judge()).then(
  (isGood) => (process.exitCode = isGood ? 0 : 1),
);
