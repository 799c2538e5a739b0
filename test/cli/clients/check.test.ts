import { inFolder, postwright } from "../../support/command";

const ROW = "<p>a</p><p>b</p>";
const config = (options) => ({ "c.mjs": `export default ${options}` });

/** The place and code of each finding. */
async function findings(files) {
  const args = ["check", "t", "--clients", ...(files["c.mjs"] ? ["--config", "c.mjs"] : [])];
  const { stdout } = await inFolder(files, args);
  return [...stdout.matchAll(/^(\S+): client: .* \(([\w-]+)\)$/gm)].map(
    ([, place, code]) => `${place} ${code}`,
  );
}

test("the templates that ship have no findings", async () => {
  expect(await postwright(["check", "templates", "--clients"])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^[^\n]* 0 client findings\.\n$/),
  });
});

test("a finding fails the check with --clients, and does not show without it", async () => {
  const files = { "t/hi/html.hbs": '<p>Hi</p>\n<img src="https://example.com/a.webp" alt="a">' };
  const summary = "1 template, 2 mails composed, 0 errors, 0 warnings";
  expect(await inFolder(files, ["check", "t", "--clients"])).toMatchObject({
    code: 1,
    stdout: `t/hi/html.hbs:2: client: In Outlook for Windows, this WebP image does not show. Use a PNG or JPEG. (image-format)\n${summary}, 1 client finding.\n`,
  });
  expect(await inFolder(files, ["check", "t", "--strict"])).toMatchObject({
    code: 0,
    stdout: `${summary}.\n`,
  });
});

test("a rule is reported once for a template, whichever locales break it", async () => {
  expect(
    await findings({
      "t/hi/html.hbs": "a<svg/>\n<svg/>",
      "t/hi/html.de.hbs": "a\n<svg/>\n<form></form>",
      "t/other/html.hbs": "a\n\n<svg/>",
    }),
  ).toEqual([
    "t/hi/html.hbs:1 inline-svg",
    "t/hi/html.de.hbs:3 form",
    "t/other/html.hbs:3 inline-svg",
  ]);
});

test("a finding is in the layout or partial that is used, and not in a look-alike", async () => {
  const layout = '<link rel="stylesheet" href="https://example.com/a.css">\n{{> body}}';
  const row = `<div style="display: flex">${ROW}</div>`;
  expect(
    await findings({
      "t/layouts/default.html.hbs": layout,
      "t/layouts/wide.html.hbs": `\n${layout}`,
      "t/partials/a-spare.html.hbs": row,
      "t/partials/outer.html.hbs": "{{#if name}}\n  {{> more}}\n{{/if}}",
      "t/partials/more.html.hbs": "{{#unless name}}{{else}}{{> row}}{{/unless}}",
      "t/partials/row.html.hbs": `\n\n${row}`,
      "t/hi/html.hbs": '{{!< wide}}\n<div style="display: flex"><b>a</b></div>\n{{> outer}}',
    }),
  ).toEqual([
    "t/layouts/wide.html.hbs:2 linked-stylesheet",
    "t/partials/row.html.hbs:3 flex-or-grid",
  ]);
});

test("a value from the data is reported at its tag, and markup from it in the sample", async () => {
  expect(
    await findings({
      "t/hi/html.hbs":
        '<img src="https://example.com/a.png">\n<p><img src="{{logo}}">\n{{{extra}}}',
      "t/hi/sample.json":
        '{ "name": "a",\n"logo": "https://example.com/a.webp",\n"extra": "<video></video>" }',
    }),
  ).toEqual(["t/hi/html.hbs:2 image-format", "t/hi/sample.json:3 embedded-media"]);
});

test("a bgcolor is reported at its tag, wherever the colour comes from", async () => {
  expect(
    await findings({
      "t/partials/card.html.hbs": '<table>\n<td bgcolor="{{color}}" style="color: #fff">a</table>',
      "t/hi/html.hbs": '{{> card color="#0a5"}}',
    }),
  ).toEqual(["t/partials/card.html.hbs:2 text-on-bgcolor"]);
});

test("a finding is in the branch that the sample takes", async () => {
  const fixed = '<p style="position: fixed">';
  expect(
    await findings({
      "t/hi/html.hbs": `{{#unless name}}\n${fixed}Guest\n{{else}}\n${fixed}{{name}}\n{{/unless}}`,
      "t/hi/sample.json": '{ "name": "Sam" }',
    }),
  ).toEqual(["t/hi/html.hbs:4 position"]);
});

test("the finding of a var() points to inlineCss, which ends it", async () => {
  const files = {
    "t/hi/html.hbs": "<style>:root { --ink: #111 } p { color: var(--ink) }</style><p>a",
  };
  expect((await inFolder(files, ["check", "t", "--clients"])).stdout).toContain("inlineCss");
  expect(await findings({ ...files, ...config("{ inlineCss: true }") })).toEqual([]);
});

test("a local image is judged by its type", async () => {
  expect(
    await findings({
      "t/hi/html.hbs": '<img src="https://example.com/a.png">\n<img src="logo.svg">a',
      "t/hi/logo.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>',
    }),
  ).toEqual(["t/hi/html.hbs:2 image-format"]);
});

test.each([true, false])("with inlineCss: %s, a finding is at its rule", async (inlineCss) => {
  expect(
    await findings({
      ...config(`{ inlineCss: ${inlineCss} }`),
      "t/layouts/default.html.hbs":
        "<style>\n.one { display: flex }\n.two { display: flex }\n</style>{{> body}}",
      "t/hi/html.hbs": `<div class="one">a</div><div class="two">${ROW}</div>`,
    }),
  ).toEqual(["t/layouts/default.html.hbs:3 flex-or-grid"]);
});

test("after a transform, a finding is at its line in the source, or else at line 1", async () => {
  const transform = String.raw`(source) => "\n\n\n<form></form>" + source.replace("<picture-of", "<img")`;
  expect(
    await findings({
      ...config(`{ transform: ${transform} }`),
      "t/hi/html.hbs": 'a\n<picture-of src="https://example.com/a.webp">',
    }),
  ).toEqual(["t/hi/html.hbs:1 form", "t/hi/html.hbs:2 image-format"]);
});
