import { createHash } from "node:crypto";
import { loadTemplates } from "postwright";
import { FROM, judge, note, problems, warningCodes } from "../support/judges";

const load = (source, result) =>
  loadTemplates({ "a.hbs": source, "partials/p.hbs": "P" }, { transform: () => result });

test.each([
  ["\n{{#if a}}A{{/if}}", "A", "2: the transform lost {{#if a}}"],
  ["{{#if a}}A\n{{else}}B{{/if}}", "{{#if a}}AB{{/if}}", "2: the transform lost {{else}}"],
  ["{{#if a}}A\n\n{{/if}}", "{{#if a}}A", "3: the transform lost {{/if}}"],
  ["A\n{{> p}}", "A{{&gt; p}}", "2: the transform lost {{> p}}"],
  ['\n<img width="{{w}}">', '<img width="NaN">', "2: the transform lost {{w}}"],
  ["{{#if a}}A{{/if}}\n{{#if a}}B{{/if}}", "{{#if a}}A{{/if}}B", "2: the transform lost {{#if a}}"],
  ["{{#if a}}A{{/if}}\n{{#if a}}B{{/if}}", "A{{#if a}}B{{/if}}", "1: the transform lost {{#if a}}"],
  ["<!-- {{#if a}} -->A<!-- {{/if}} -->", "A", "1: the transform lost {{#if a}}"],
  ["<style>{{#if a}}p{top:0}{{/if}}</style>", "<p>", "1: the transform lost {{#if a}}"],
  [
    "<table>\n{{#each a}}<tr></tr>{{/each}}</table>",
    "{{#each a}}{{/each}}<table><tr></tr></table>",
    "2: the transform left nothing inside {{#each a}}",
  ],
  ["<!-- {{a}} -->\n{{a}}", "<!-- {{a}} -->", "2: the transform lost {{a}}"],
])("%j may not become %j", async (source, result, message) => {
  await expect(load(source, result)).rejects.toThrow(`a.hbs:${message}`);
});

test.each([
  ["{{a}} {{b}}", "{{b}} {{a}} {{a}}"],
  ["{{#if  (eq a 'x')\n}}A{{/if}}", '{{#if (eq a "x")}}A{{/if}}'],
  ["{{! note }}{{!-- {{a}} --}}A", "A"],
  ["<!-- {{a}} {{#if b}}B{{else}}C{{/if}} -->A", "A"],
  ["{{#if a}}<!-- note -->{{/if}}A", "{{#if a}}{{/if}}A"],
  ["<style>.unused{color:{{a}}}</style>A", "A"],
  ["<p style={{ top: 0 }}>{{a}}</p>", "<p>{{a}}</p>"],
  ["\\{{a}}", "&#123;&#123;a}}"],
])("%j may become %j", async (source, result) => {
  await load(source, result);
});

const kinds = (html) => [note().html(html), note().html(() => html), note().htmlTemplate(html)];

test.each([
  "<mjml></mjml>",
  `<?xml version="1.0"?>\n<!-- ${"x".repeat(300)} -->\n<mjml lang="de">`,
])("a document whose root is <mjml> is refused, however it is given", async (html) => {
  for (const message of kinds(html)) expect(await problems(message)).toContain("this is MJML");
});

test("a stray MJML tag is sent, and a piece of MJML warns", async () => {
  for (const message of kinds("<!doctype html><div><mj-text>Hi</mj-text></div>"))
    expect(await warningCodes(message)).toEqual([]);
  for (const message of kinds("<mj-section>Hi</mj-section>"))
    expect(await warningCodes(message)).toEqual(["mjml-piece"]);
});

test("a layout hides neither an MJML document nor a piece of one", async () => {
  const files = {
    "layouts/default.hbs": "<div>{{> body}}</div>",
    "partials/p.hbs": "<mj-section></mj-section>",
  };
  const document = '{{#*inline "title"}}Hi{{/inline}}<mjml></mjml>';
  await expect(loadTemplates({ ...files, "a.hbs": document })).rejects.toThrow(
    "a.hbs:1: this is MJML",
  );
  const templates = await loadTemplates({ ...files, "a.hbs": "Hi {{> p}}" });
  const { warnings } = await templates.message("a").from(FROM).subject("Hi").compose();
  expect(warnings).toMatchObject([{ message: expect.stringContaining("partials/p.hbs:1:") }]);
});

test("a module that an earlier release built still loads, whatever its transform left out", async () => {
  const source = "<p>{{brand}}</p>";
  const digest = createHash("sha256").update(`a.hbs\n${source}`).digest("base64url").slice(0, 22);
  const built = {
    "a.hbs": source,
    [Symbol.for("postwright.transformed")]: { [digest]: "<p>Shop</p>" },
  };
  const message = (await loadTemplates(built)).message("a").from(FROM);
  expect((await judge(message)).html).toBe("<p>Shop</p>");
});

test("a title that the transform repeats does not hide a block that it lost", async () => {
  const title = "{{#if late}}Overdue {{/if}}Invoice";
  const source = `<mjml><mj-title>${title}</mj-title>\n{{#if late}}<mj-text>Pay</mj-text>{{/if}}</mjml>`;
  const transform = () => `<title>${title}</title><div aria-label="${title}">Pay</div>`;
  await expect(loadTemplates({ "a.hbs": source }, { transform })).rejects.toThrow(
    "a.hbs:2: the transform lost {{#if late}}",
  );
});
