import * as library from "postwright";
import { RULES } from "./rules";
import { simulate } from "./run-scenario";
import { scenarioFor } from "./scenario";

const SEEDS = 2_000;
const breaches = new Map(Object.keys(RULES).map((name) => [name, []]));
const endings = new Set();

beforeAll(async () => {
  for (let seed = 0; seed < SEEDS; seed++) {
    const run = await simulate(library, scenarioFor(seed));
    for (const [name, rule] of Object.entries(RULES))
      for (const breach of rule(run)) breaches.get(name).push(`Seed ${seed}: ${breach}`);
    for (const { error } of run.results)
      endings.add(error?.name === "AbortError" ? "aborted" : (error?.code ?? "sent"));
  }
}, 300_000);

test.each(Object.keys(RULES))("%s", (name) => {
  expect(breaches.get(name).slice(0, 5)).toEqual([]);
});

test("the scenarios reach every way in which a send can end", () => {
  expect([...endings].toSorted().join(" ")).toBe(
    "aborted auth connection outcome-unknown partial rejected sent timeout",
  );
});
