import { note, problems } from "../../support/judges";
import { asText } from "../../support/templates";

const refusal = (source, data?, message = note()) => problems(message.textTemplate(source), data);

test.each([
  "the price is undefined",
  "[object Object] is on your page",
  "[object Promise]",
  "NaN",
  "Invalid Date",
])("the words %j do not stop a mail", async (q) => {
  const message = note().helpers({
    boxed(plan, { fn }) {
      return `[${plan ?? ""}${this.q}${fn(this)}]`;
    },
  });
  const source =
    '{{#eq plan "pro"}}Pro{{else}}{{q}}{{/eq}} {{lines q}} {{#boxed plan}}{{q}}{{/boxed}}';
  expect(await asText(source, { q }, message)).toBe(`${q} ${q} [${q}${q}]`);
});

test.each([
  ["an object whose toString is a string", { toString: "text" }, "is an object"],
  ["a Map", new Map(), "is an object"],
  ["an object worth NaN", { toString: () => "?", valueOf: () => NaN }, "Check the data"],
  ["an infinite decimal", { toString: () => "?", isFinite: () => false }, "Check the data"],
  ["a list 3,000 deep", JSON.parse("[".repeat(3_000) + "]".repeat(3_000)), "nest too deep"],
])("%s is not shown, and the error says why", async (_, q, reason) => {
  expect(await refusal("{{q}}", { q })).toContain(reason);
});

test("deep data is followed up to a limit, which the error names", async () => {
  const chain = (depth) => ({ next: depth > 0 ? [chain(depth - 1)] : [] });
  const message = () => note().partials({ item: "-{{#each next}}{{> item}}{{/each}}" });
  expect(await asText("{{> item}}", chain(450), message())).toBe("-".repeat(451));
  expect(await refusal("{{> item}}", chain(600), message())).toContain("more than 1000 deep");
});

test("a merge and a template each have a limit on their work", async () => {
  const list = Array(3_000).fill(0);
  expect(await refusal("{{#each list}}{{#each ../list}}.{{/each}}{{/each}}", { list })).toContain(
    "5000000 tags",
  );
  expect(await refusal("{{#each list}}{{../q}}{{/each}}", { list, q: "a".repeat(1e5) })).toContain(
    "50000000 characters",
  );
  const doubling = Object.fromEntries(
    Array.from({ length: 40 }, (_, n) => [`p${n}`, n < 39 ? `{{> p${n + 1}}}`.repeat(2) : "a"]),
  );
  expect(await refusal("{{> p0}}", {}, note().partials(doubling))).toContain("200000 tags");
  for (const opener of ["{{#if a}}", "{{else if a}}", "(eq a "])
    expect(await refusal(`{{#if ${opener.repeat(9_000)}`)).toContain("nest too deep");
});

test("what Handlebars has and we do not is refused by name", async () => {
  const data = { wrap: (options) => options.fn() };
  expect(await refusal("{{wrap 1}}", data)).toContain(
    "a function in the data cannot be given arguments",
  );
  expect(await refusal("{{#wrap}}a{{/wrap}}", data)).toMatch(
    /function "wrap" in the data .* helpers\(\)/,
  );
  expect(await refusal("{{t 1}}", {}, note().helpers({ helperMissing: () => "" }))).toContain(
    "helperMissing is not supported",
  );
  expect(await problems(note().partials({ p: () => "" }))).toContain("compiled function");
});
