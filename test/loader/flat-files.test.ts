import { resolve } from "node:path";
import { ConfigError, loadTemplates } from "postwright";
import { folderWith } from "../support/cleanup";
import { failure, FROM, judge, note, PNG, problems, warningCodes } from "../support/judges";
import { FLAT_FILES } from "../support/templates";

async function mailOf(templates, name, locale?) {
  const { subject, text, html, attachments } = await judge(
    templates.message(name, { locale }).from(FROM),
    { name: "Sam" },
  );
  return { subject, text, html, files: attachments.map(({ cid, content }) => [cid, content]) };
}

test("flat files load, and a map gives the same mail as its folder", async () => {
  const [folder, map] = [
    await loadTemplates(folderWith(FLAT_FILES)),
    await loadTemplates(FLAT_FILES),
  ];
  expect(folder.names).toEqual(["auth/otp", "order.shipped", "receipt", "welcome"]);
  expect(map.names).toEqual(folder.names);
  expect(map.locales("welcome")).toEqual(["de", "fr"]);
  for (const name of folder.names)
    for (const locale of [undefined, "de", "fr-CA"])
      expect(await mailOf(map, name, locale)).toEqual(await mailOf(folder, name, locale));
  expect(await mailOf(map, "welcome")).toEqual({
    subject: "Hi",
    text: "Text",
    html: expect.stringMatching(/^<img src="cid:\S+"><p>Hi Sam<\/p>Bye$/),
    files: [[expect.any(String), PNG]],
  });
  expect((await mailOf(map, "welcome", "fr")).html).toContain("Salut");
  expect((await mailOf(map, "order.shipped")).html).toBe("[2]");
});

test("partials may lie beside the templates, or in a subfolder's partials/", async () => {
  const templates = await loadTemplates({
    "mail/a.hbs": "{{> head}}{{> foot}}",
    "head.hbs": "1",
    "mail/partials/foot.hbs": "2",
  });
  expect((await mailOf(templates, "mail/a")).html).toBe("12");
});

test("a layout with {{> body}} leaves {{{body}}} to the data", async () => {
  const templates = await loadTemplates({
    "layouts/default.html.hbs": "{{> body}}{{{body}}}",
    "a/html.hbs": "1",
  });
  expect((await judge(templates.message("a").from(FROM), { body: "2" })).html).toBe("12");
});

test.each([
  [{ "a.hbs": "1", "a/html.hbs": "2" }, /a\/html\.hbs:1: a\.hbs is the same/],
  [{ "a.text.hbs": "1", "a.txt.hbs": "2" }, /a\.txt\.hbs:1: a\.text\.hbs is the same/],
  [{ "a.subjcet.hbs": "1" }, /fits no template file\. Did you mean "subject"/],
  [{ "a/htm.hbs": "1" }, /Did you mean "html"/],
  [{ "sign.in.hbs": "1" }, /sign\.in\.hbs is for the locale "id" only/],
  [{ "a/html.hbs": "1", "a/footer.hbs": "2" }, /a\/footer\.hbs:1: the name fits no/],
  [{ "a.hbs": '<img src="../a.png">' }, /outside the template folder/],
  [{ "a.hbs": "<mjml></mjml>" }, /a\.hbs:1: .*MJML.*transform/],
])("%j is refused", async (files, reason) => {
  await expect(loadTemplates(files)).rejects.toThrow(reason);
});

test.each(["order.test", "mail/next", "mail/texts", "order.xhtml"])(
  "%s.hbs is a template, and no typo of a field's name",
  async (name) => {
    expect((await loadTemplates({ [`${name}.hbs`]: "1" })).names).toEqual([name]);
  },
);

test("what is not a map of files is a ConfigError, and a missing folder names its path and what to do", async () => {
  for (const files of [{}, [], { "a.hbs": 1 }, { default: FLAT_FILES }])
    await expect(loadTemplates(files)).rejects.toThrow(ConfigError);
  const { message } = await failure(loadTemplates("no-such-folder"));
  expect(message).toContain(resolve("no-such-folder"));
  expect(message).toContain("postwright build");
  expect(await problems(note().htmlTemplate("<mjml></mjml>"))).toContain("transform");
});

test("transform runs once on each HTML template, before its images are looked for", async () => {
  const transform = jest.fn(async () => '<img src="logo.png">{{name}}');
  const files = {
    "a.hbs": "{{!< none}}<mjml>",
    "a.text.hbs": "T",
    "logo.png": PNG,
    "layouts/default.hbs": "[{{{body}}}]",
  };
  const templates = await loadTemplates(files, { transform });
  expect((await mailOf(templates, "a")).html).toMatch(/^<img src="cid:\S+">Sam$/);
  expect(transform.mock.calls).toEqual([[files["a.hbs"], "a.hbs"]]);
  await expect(loadTemplates(files, { transform: () => ({ html: "" }) })).rejects.toThrow(
    /a\.hbs:1: transform must give/,
  );
});

test("a layout with another tool's default name warns, until the option decides", async () => {
  const files = {
    "layouts/main.handlebars": "<b>{{{body}}}</b>",
    "hi.handlebars": "Hi",
    "hi.subject.hbs": "Hi",
  };
  const codesWith = async (options) =>
    warningCodes((await loadTemplates(files, options)).message("hi").from(FROM));
  expect(await codesWith({})).toEqual(["unused-layout"]);
  expect(await codesWith({ layout: "main" })).toEqual([]);
  expect(await codesWith({ layout: false })).toEqual([]);
});
