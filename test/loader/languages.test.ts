import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadTemplates } from "postwright";
import { FROM, judge, warningCodes } from "../support/judges";
import { ROOT } from "../support/run";

const data = { n: 21, at: "2026-01-15", name: "Sam" };
const DAYS = '{{plural n one="# day" other="# days"}}';
const ENGLISH = `For ${DAYS} from {{date at}}`;
const WORDS = { de: { from: "Ab" }, ru: { from: "С", one: "# день", other: "# дней" } };
const helpers = {
  t: (key, options) => WORDS[options.locale][key],
  tr: (key, locale) => WORDS[locale][key],
  shout: (text) => text.toUpperCase(),
};

async function textOf(files, locale, options = {}) {
  const templates = await loadTemplates(files, { helpers, ...options });
  return (await judge(templates.message("a", { locale }).from(FROM), data)).text;
}

async function shipped(name, locale, more = {}) {
  const templates = await loadTemplates(join(ROOT, "templates"));
  const sample = JSON.parse(readFileSync(join(ROOT, "templates", name, "sample.json"), "utf8"));
  const { text, html } = await judge(templates.message(name, { locale }).from(FROM), {
    ...sample,
    ...more,
  });
  return [text, html];
}

test("the shipped templates speak one language, whichever is asked for", async () => {
  for (const body of await shipped("password-reset", "uk", { validMinutes: 31 }))
    expect(body).toContain("31 minutes");
  for (const body of await shipped("receipt", "ru")) expect(body).toContain("March 14, 2026");
  for (const body of await shipped("receipt", "de-AT")) expect(body).toContain("14. März 2026");
});

test.each([
  [ENGLISH, "ru", "For 21 days from January 15, 2026"],
  [ENGLISH, "ar-EG", "For 21 days from January 15, 2026"],
  [ENGLISH, "en-GB", "For 21 days from 15 January 2026"],
  ['{{plural 1 "# day" "# days"}}', "ja", "1 day"],
  [`{{shout name}} {{@locale}}: ${ENGLISH}`, "ru", "SAM ru: For 21 days from January 15, 2026"],
  ['On {{date at "short"}}: {{number 1234.5}}', "de", "On 15.01.26: 1.234,5"],
  ["Only {{number 12}}", "ar-EG", "Only 12"],
  ['Only {{number 2000000 notation="compact" compactDisplay="long"}}', "de", "Only 2 million"],
  ["{{date at}}", "de", "15. Januar 2026"],
  ["Bonjour, le {{date at}}", "fr", "Bonjour, le 15 janvier 2026"],
  ["Ihre Rechnung: {{date at}}", "de", "Ihre Rechnung: 15. Januar 2026"],
  ["Your Merci box: {{date at}}", "de", "Your Merci box: January 15, 2026"],
  ['Acme: {{t "from"}} {{date at}}', "de", "Acme: Ab 15. Januar 2026"],
  ['Acme: {{tr "from" @locale}} {{date at}}', "de", "Acme: Ab 15. Januar 2026"],
  ['Acme: {{plural n one=(t "one") other=(t "other")}}', "ru", "Acme: 21 день"],
  [`{{t "from"}} ${DAYS}`, "ru", "С 21 days"],
  ['{{#eq @locale "ru"}}{{plural n "# день" "# дней"}}{{/eq}}', "ru", "21 день"],
  ['{{plural 3 one="# plik" few="# pliki" other="# plików"}}', "pl", "3 pliki"],
])("the plain file %s under %s gives %s", async (source, locale, expected) => {
  expect(await textOf({ "a.text.hbs": source }, locale)).toBe(expected);
});

test("plain files are in the language of the option, or else in that of their <html>", async () => {
  const files = { "a.text.hbs": "Ab {{date at}}" };
  expect(await textOf(files, "fr", { locale: "de" })).toBe("Ab 15. Januar 2026");
  expect(await textOf(files, "de-AT", { locale: "de" })).toBe("Ab 15. Jänner 2026");
  const layout = { "layouts/default.hbs": '<html lang="de">{{> body}}</html>' };
  expect(await textOf({ ...files, ...layout }, "de")).toBe("Ab 15. Januar 2026");
});

test("a plain file is not in a language that it is translated into", async () => {
  const german = "Ab {{date at}}";
  const english = "From {{date at}}";
  expect(await textOf({ "a.text.hbs": german, "a.text.en.hbs": english }, "de")).toBe(
    "Ab 15. Januar 2026",
  );
  expect(
    await textOf({ "a.text.hbs": english, "a.text.de.hbs": german }, "fr", { locale: "de" }),
  ).toBe("From January 15, 2026");
});

test("a layout or partial has its own language, and with no words that of the template", async () => {
  const files = {
    "layouts/default.text.hbs": "{{> body}} | Sent {{date at}}",
    "partials/day.hbs": "({{date at}})",
    "a.text.hbs": "From {{> day}}",
    "a.text.de.hbs": "Ab {{> day}}",
  };
  expect(await textOf(files, "de-AT")).toBe("Ab (15. Jänner 2026) | Sent January 15, 2026");
  expect(await textOf(files, "ru")).toBe("From (January 15, 2026) | Sent January 15, 2026");
});

test("a Date with no helper follows the file, and so does a later locale()", async () => {
  const templates = await loadTemplates({ "a.text.hbs": `${DAYS} from {{at}}` });
  const message = templates.message("a").from(FROM).locale("ru");
  expect((await judge(message, { n: 21, at: new Date(data.at) })).text).toMatch(
    /^21 days from January 15/,
  );
});

test.each(["hello/es/html.hbs", "es/hello/html.hbs", "hello/es/text.hbs"])(
  "%s is another template, and asking for Spanish says so",
  async (path) => {
    const templates = await loadTemplates({ "hello/html.hbs": "Hi", [path]: "Hola" });
    const codes = (locale) =>
      warningCodes(templates.message("hello", { locale }).from(FROM).subject("Hi"));
    expect(templates.names).toHaveLength(2);
    expect(await codes("es-MX")).toEqual(["unused-locale"]);
    expect(await codes("fr")).toEqual([]);
  },
);

test("an English file is not taken to be in a default locale of another script", async () => {
  const options = { locale: "uk" };
  expect(await textOf({ "a.text.hbs": ENGLISH }, undefined, options)).toBe(
    "For 21 days from January 15, 2026",
  );
  expect(await textOf({ "a.text.hbs": "Від {{date at}}" }, undefined, options)).toContain("січня");
});

test.each([
  [{ "a.text.hbs": "Vom {{date at}}", "a.subject.hbs": "Grüße" }, "de", "Vom 15. Januar 2026"],
  [{ "a.text.hbs": "Grüße von The Shop, {{date at}}" }, "de", "15. Januar 2026"],
  [{ "a.text.hbs": "От {{date at}}" }, "ru", "От 15 января 2026"],
  [{ "a.text.hbs": "Your café, {{date at}}", "b.text.hbs": "Grüße" }, "de", "January 15, 2026"],
  [
    {
      "a.text.hbs": "From",
      "a.text.de.hbs": "Ab {{> sum}}",
      "partials/sum.hbs": "EUR {{date at}}",
    },
    "de",
    "Januar 2026",
  ],
])("plain files that declare no language: %j in %s", async (files, locale, expected) => {
  expect(await textOf(files, locale)).toContain(expected);
});
