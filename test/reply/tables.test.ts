// Order matters in these tables. Each example must reach its own row, and not an earlier one.
import { classifyReply } from "postwright/read";
import { factsOf } from "../../src/reply/classify";
import { MEANINGS, rowFor } from "../../src/reply/meaning";
import { readReply } from "../../src/reply/reply";
import { DOUBTS, isDeadAddress, REASON_RULES } from "../../src/reply/rules";
import { SPECIAL_WORDS } from "../../src/reply/words";

test.each(MEANINGS)("$example means: $name", ({ name, example, steps = ["data"] }) => {
  expect(rowFor(steps.at(-1), readReply(example)).name).toBe(name);
});

test.each(REASON_RULES)("$example gets its reason because $name", (rule) => {
  const facts = factsOf(rule.example);
  expect(REASON_RULES.find(({ apply }) => apply(facts))).toBe(rule);
  expect(classifyReply(rule.example).reason).toBe(rule.apply(facts));
});

test.each(DOUBTS)("$example is not suppressed, only because $name", (doubt) => {
  const { reason, suppress } = classifyReply(doubt.example);
  expect([isDeadAddress(reason), suppress]).toEqual([true, false]);
  expect(DOUBTS.filter(({ apply }) => apply(factsOf(doubt.example)))).toEqual([doubt]);
});

test.each(SPECIAL_WORDS)("$name gives a reason", ({ example, pattern }) => {
  expect(example.toLowerCase().split(" ")).toContainEqual(expect.stringMatching(pattern));
  expect(classifyReply(example).reason).not.toBe("other");
});
