import { inFolder, postwright } from "../support/command";
import { htmlProblems } from "../support/templates";

test("check passes the templates that ship", async () => {
  expect(await postwright(["check", "templates", "--strict"])).toEqual({
    code: 0,
    stdout: "4 templates, 5 mails composed, 0 errors, 0 warnings.\n",
    stderr: "",
  });
});

test("check reports every template and locale by file and line", async () => {
  const files = {
    "t/hi/html.de.hbs": "\n{{nmae}}",
    "t/a/html.hbs": "\n\n{{#if}",
    "t/b/text.hbs": "x",
    "t/b/sample.json": '{\n"a": 1,\n}',
    "t/c/html.hbs": '\n<a href="/shop">',
    "t/d/html.hbs": '\n<img src="cid:x">',
  };
  const { code, stdout } = await inFolder(files, ["check", "t"]);
  expect(code).toBe(1);
  expect(stdout.match(/^\S+:\d+:(?: warning)?/gm)).toEqual([
    "t/a/html.hbs:3:",
    "t/b/sample.json:3:",
    "t/d/html.hbs:2:",
    "t/hi/html.de.hbs:2:",
    "t/c/subject.hbs:1: warning",
    "t/c/html.hbs:2: warning",
  ]);
});

test("check names the template whose data fails a shared file", async () => {
  const { stdout } = await inFolder(
    { "t/partials/foot.hbs": "{{year}}", "t/hi/html.hbs": "{{> foot}}" },
    ["check", "t"],
  );
  expect(stdout).toMatch(/^t\/partials\/foot\.hbs:1: "year".*hi\/sample\.json/);
});

test("warnings fail the check only with --strict", async () => {
  const files = { "t/bare/text.hbs": "x" };
  expect([
    (await inFolder(files, ["check", "t"])).code,
    (await inFolder(files, ["check", "t", "--strict"])).code,
  ]).toEqual([0, 1]);
});

test.each([
  ["c.mjs", "export default options"],
  ["c.cjs", "module.exports = options"],
  ["c.js", "exports.__esModule = true; exports.default = options"],
])(
  "the config module %s brings helpers and schemas, and cannot hold the command open",
  async (name, exported) => {
    const config = `const { z } = process.getBuiltinModule("module").createRequire(${JSON.stringify(__filename)})("zod");
    const options = { helpers: { shout: String }, schemas: { hi: z.object({ name: z.number() }) } }; setInterval(() => 0, 1000); ${exported}`;
    const { code, stdout } = await inFolder(
      {
        [name]: config,
        "t/hi/html.hbs": "{{shout name}}",
        "t/hi/sample.json": '{ "shop": { "name": 1 },\n"name": "x" }',
      },
      ["check", "t", "--config", name],
    );
    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(/^t\/hi\/sample\.json:2: name: .*number.*\n1 template/),
    ]);
  },
);

test("control characters from a sample do not reach the terminal", async () => {
  const files = {
    "t/hi/html.hbs": "{{currency 1 name}}",
    "t/hi/sample.json": '{ "name": "\\u001b[2J" }',
  };
  const { stdout } = await inFolder(files, ["check", "t"]);
  expect(stdout).toContain("\\u001b[2J");
  expect(stdout).not.toContain("\x1b");
});

test("a template error has one hint in the command, and another in the library", async () => {
  const source = "{{shout name}}{{> foot}}";
  const { stdout } = await inFolder({ "t/hi/html.hbs": source }, ["check", "t"]);
  expect(stdout).toMatch(/--config module\.\n.*Add it as partials\/foot\.html\.hbs\./);
  expect(stdout).not.toContain("()");
  const inCode = await htmlProblems(source);
  expect(inCode).toMatch(/helpers\(\).*\n.*partials\(\)/);
  expect(inCode).not.toContain("--config");
});
