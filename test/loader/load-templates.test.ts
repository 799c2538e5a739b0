import { readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ConfigError, loadTemplates } from "postwright";
import { z } from "zod";
import { folderWith } from "../support/cleanup";
import { failure, FROM, judge, mailparser, PNG } from "../support/judges";
import { ROOT } from "../support/run";

const FILES = {
  "layouts/default.html.hbs": "<main>{{> body}}</main>",
  "layouts/default.text.hbs": "{{> body}}\n-- {{> sign}}",
  "partials/button.html.hbs": '<a href="{{url}}">Go</a>',
  "partials/button.text.hbs": "Go: {{url}}",
  "partials/sign.hbs": "Shop",
  "partials/sign.de.hbs": "Laden",
  "hello/subject.hbs": "Grüße {{name}}\n",
  "hello/subject.de.hbs": "Hallo {{number 1.5}}",
  "hello/html.hbs": "<p>€ {{name}}</p>\n{{#if url}}\n{{> button}}.\n{{/if}}\n",
  "hello/text.hbs": "€ {{name}}\n{{> button}}.\n",
  "hello/text.de_AT.hbs": "Servus\n",
};
const data = { name: "<Sam>", url: "https://example.com" };

async function render(templates, name = "hello", options?) {
  const { subject, text, html, attachments } = await judge(
    templates.message(name, options).from(FROM),
    data,
  );
  return { subject, text, html, attachments };
}
const refusal = async (files, options?) =>
  (await failure(loadTemplates(folderWith({ ...FILES, ...files }), options))).message;

test("a folder gives messages with its layouts and partials, and is not read again", async () => {
  const folder = folderWith(FILES);
  const templates = await loadTemplates(pathToFileURL(folder));
  rmSync(folder, { recursive: true });
  templates.message("hello").subject("changed");
  expect([templates.names, templates.locales("hello")]).toEqual([["hello"], ["de", "de-AT"]]);
  expect(await render(templates)).toEqual({
    subject: "Grüße <Sam>",
    text: "€ <Sam>\nGo: https://example.com.\n-- Shop",
    html: '<main><p>€ &lt;Sam&gt;</p>\n<a href="https://example.com">Go</a>.\n</main>',
    attachments: [],
  });
  expect(() => templates.message("helo")).toThrow('Did you mean "hello"?');
});

test("each file falls back by itself, and numbers follow the locale asked for", async () => {
  const templates = await loadTemplates(folderWith(FILES));
  expect(await render(templates, "hello", { locale: "de-at" })).toMatchObject({
    subject: "Hallo 1,5",
    text: "Servus\n-- Laden",
    html: expect.stringContaining("Go"),
  });
  expect(await render(templates, "hello", { locale: "de-CH" })).toMatchObject({
    subject: "Hallo 1.5",
    text: expect.stringContaining("Go"),
  });
  expect(await render(templates, "hello", { locale: "fr" })).toEqual(await render(templates));
  expect(templates.message("hello", { locale: "../x" }).hasErrors()).toBe(true);
  expect((await render(await loadTemplates(folderWith(FILES), { locale: "de" }))).subject).toBe(
    "Hallo 1,5",
  );
});

test.each([
  ["a BOM", (text) => `\ufeff${text}`],
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["CR", (text) => text.replaceAll("\n", "\r")],
  ["UTF-16LE", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["UTF-16BE", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
  ["UTF-16 with no BOM", (text) => Buffer.from(text, "utf16le")],
])("files saved with %s give the same mail", async (_, save) => {
  const saved = Object.fromEntries(Object.entries(FILES).map(([name, text]) => [name, save(text)]));
  expect(await render(await loadTemplates(folderWith(saved)))).toEqual(
    await render(await loadTemplates(folderWith(FILES))),
  );
});

test("stray files change nothing", async () => {
  const strays = [
    ".DS_Store",
    "hello/._html.hbs",
    "hello/html.hbs~",
    "hello/html copy.hbs",
    "partials/Thumbs.db",
    "__MACOSX/hello/html.hbs",
    "images/a.png",
    "README.md",
  ];
  const templates = await loadTemplates(
    folderWith({ ...FILES, ...Object.fromEntries(strays.map((name) => [name, "\0{{#"])) }),
  );
  expect(templates.names).toEqual(["hello"]);
});

test.each([
  [{ "hello/text.hbs": Buffer.from("a\nGrüße", "latin1") }, /hello\/text\.hbs:2: .*Windows-1252/],
  [{ "hello/html.de.hbs": "\n{{> buton}}" }, /hello\/html\.de\.hbs:2: .*Did you mean "button"/],
  [{ "hello/html.hbs": "{{> logo}}" }, /partials\/logo\.html\.hbs/],
  [{ "partials/unused.hbs": "{{#if}" }, /partials\/unused\.hbs:1: /],
  [{ "hello/html.hbs": "{{!< wide}}" }, /layouts\/wide\.html\.hbs does not exist/],
  [
    { "layouts/default.html.hbs": "<main></main>" },
    /layouts\/default\.html\.hbs:1: .*\{\{> body\}\}/,
  ],
  [{ "hello/hmtl.hbs": "" }, /hello\/hmtl\.hbs:1: .*Did you mean "html"/],
  [{ "hello/html.hbs": "\n" }, /hello\/html\.hbs:1: the file is empty/],
  [{ "bare/subject.hbs": "Hi" }, /bare\/html\.hbs:1: .*no body/],
  [
    { "hello/html.hbs": '{{#if a}}\n\n<img src="gone.png">{{/if}}' },
    /hello\/html\.hbs:3: .*hello.gone\.png/,
  ],
  [{ "hello/html.hbs": '<img src="../../a.png">' }, /outside the template folder/],
  [{ "hello/html.hbs": '<img src="/etc/a.png">' }, /outside the template folder/],
  [{ "hello/html.hbs": '<img src="a.json">', "hello/a.json": "{}" }, /not an image/],
])("%j stops the load, with its path", async (files, reason) => {
  expect(await refusal(files)).toMatch(reason);
});

test("a link out of the folder is not followed", async () => {
  const folder = folderWith({ "hello/html.hbs": '<img src="a.png">' });
  symlinkSync(join(folderWith({ "secret.png": PNG }), "secret.png"), join(folder, "hello/a.png"));
  await expect(loadTemplates(folder)).rejects.toThrow("outside the template folder");
});

test("images in the source are embedded once, when shown, and never from data", async () => {
  const html = `<img src="my%20logo.png?v=2"><td background='./my logo.png' style="color: {{color}}; background: url(../art/b.png)">
    {{#if more}}<img src="c.png">{{/if}}<img src="{{path}}"><img src="https://example.com/d.png"><!-- <img src="gone.png"> -->`;
  const templates = await loadTemplates(
    folderWith({
      "hello/html.hbs": html,
      "hello/my logo.png": PNG,
      "art/b.png": PNG,
      "hello/c.png": PNG,
    }),
  );
  const mail = await templates
    .message("hello")
    .from(FROM)
    .subject("Hi")
    .compose({ color: "red", path: "c.png" });
  const parsed = await mailparser(await mail.toBuffer());
  expect(parsed.attachments.map(({ filename }) => filename)).toEqual(["my logo.png", "b.png"]);
  expect(parsed.html.match(/(?<=cid:)[\w@]+/g)).toEqual(
    [0, 0, 1].map((n) => parsed.attachments[n].cid),
  );
  expect(mail.warnings.map(({ code }) => code)).toEqual(["relative-url"]);
});

test("options bring helpers, inlined CSS, a layout and schemas", async () => {
  const files = {
    "auth/hello/html.hbs": "<p>{{shout name}}</p>",
    "plain/html.hbs": "{{!< none}}\nx",
    "layouts/wide.html.hbs": "<style>p { margin: 0 }</style>{{> body}}",
  };
  const options = {
    helpers: { shout: (text) => text.toUpperCase() },
    inlineCss: true,
    layout: "wide",
    schemas: { "auth/hello": z.object({ name: z.string() }) },
  };
  const templates = await loadTemplates(folderWith(files), options);
  expect((await render(templates, "auth/hello")).html).toMatch(
    /<p style="margin: 0;?">&lt;SAM&gt;/,
  );
  expect((await render(templates, "plain")).html).not.toContain("margin");
  expect(
    await refusal({}, { schemas: { hello: z.object({ name: z.string(), uri: z.url() }) } }),
  ).toMatch(/partials\/button\.html\.hbs:1: "url" .*"uri"/);
  expect(await refusal({}, { layout: "wide" })).toContain("layouts/wide.html.hbs");
});

test.each([
  [{ schemas: { helo: z.object({}) } }],
  [{ schemas: { hello: {} } }],
  [{ inlineCSS: true }],
  [{ helpers: { a: 1 } }],
  [{ timeZone: "Mars" }],
])("the options %j are a ConfigError", async (options) => {
  await expect(loadTemplates(folderWith(FILES), options)).rejects.toThrow(ConfigError);
});

test("a folder that is missing or empty is a ConfigError", async () => {
  await expect(loadTemplates("/no/such/folder")).rejects.toThrow("/no/such/folder does not exist");
  await expect(loadTemplates(folderWith())).rejects.toThrow("has no templates");
});

test("the shipped templates compose with their samples and no warnings", async () => {
  const templates = await loadTemplates(join(ROOT, "templates"));
  expect(templates.names).toEqual(["contact", "password-reset", "receipt", "welcome"]);
  for (const name of templates.names) {
    const sample = JSON.parse(readFileSync(join(ROOT, "templates", name, "sample.json"), "utf8"));
    for (const locale of [undefined, ...templates.locales(name)]) {
      const mail = await templates.message(name, { locale }).from(FROM).compose(sample);
      expect(mail.warnings).toEqual([]);
      expect((await mailparser(await mail.toBuffer())).html).toContain(
        `<html lang="${locale ?? "en"}"`,
      );
    }
  }
});

test("an image in a branch of its attribute is embedded", async () => {
  const html =
    '<img src="{{#if missing}}{{missing}}{{else}}a.png{{/if}}"><img src="{{url}}/{{#if url}}b.png{{/if}}">';
  const mail = await render(
    await loadTemplates(folderWith({ "hello/html.hbs": html, "hello/a.png": PNG })),
  );
  expect(mail.attachments).toMatchObject([{ filename: "a.png" }]);
});

test("a partial's last newline counts only where it stands on a line of its own", async () => {
  const templates = await loadTemplates(
    folderWith({ "partials/co.hbs": "Acme\n", "hello/text.hbs": "Hi {{> co}}!\n{{> co}}\nBye" }),
  );
  expect((await render(templates)).text).toBe("Hi Acme!\nAcme\nBye");
});

test("with no plain files, the default locale stands in", async () => {
  const templates = await loadTemplates(
    folderWith({
      "hello/text.en.hbs": "Hi",
      "hello/text.zh.hbs": "简",
      "hello/text.zh-TW.hbs": "繁",
    }),
  );
  const texts = await Promise.all(
    ["fr", "zh-Hant-TW"].map(async (locale) => (await render(templates, "hello", { locale })).text),
  );
  expect(texts).toEqual(["Hi", "繁"]);
});

test("a provider's placeholder as an image's source is not looked for in the folder", async () => {
  const templates = await loadTemplates({ "a.hbs": '<img src="%logo_url%" alt="Logo">' });
  expect((await judge(templates.message("a").from(FROM))).html).toContain('src="%logo_url%"');
});
