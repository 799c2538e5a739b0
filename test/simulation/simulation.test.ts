import { node } from "../support/run";
import { RULES } from "./rules";

// In a process of its own, since Jest's sandbox makes it several times as slow.
test("the pool keeps its rules in 2,000 seeded scenarios, which reach every ending", async () => {
  const { stdout, stderr } = await node(["--import", "tsx", "test/simulation/main.ts"], {
    timeoutMs: 230_000,
  });
  expect(stderr).toBe("");
  expect(stdout.trimEnd().split("\n")).toEqual([
    ...Object.keys(RULES).map((name) => `${name}: broken in 0`),
    "Sends ended as: aborted auth connection outcome-unknown partial rejected sent timeout",
  ]);
}, 240_000);
