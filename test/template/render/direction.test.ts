import { loadTemplates } from "postwright";
import { z } from "zod";
import { folderWith } from "../../support/cleanup";
import { bodiless, FROM, judge, warningCodes } from "../../support/judges";

const ARABIC = "مرحبًا {{name}}، تم شحن طلبك.";
const name = "Alexandra Richardson-Whitaker";

test.each([
  ["ar", "rtl"],
  ["he-IL", "rtl"],
  ["fa", "rtl"],
  ["ur", "rtl"],
  ["ckb", "rtl"],
  ["dv", "rtl"],
  ["az-Arab", "rtl"],
  ["az", "ltr"],
  ["ar-Latn", "ltr"],
  ["ja", "ltr"],
])("in the locale %s, @dir is %s, also in a loop", async (locale, dir) => {
  const message = bodiless()
    .locale(locale)
    .schema(z.object({ list: z.array(z.number()) }))
    .textTemplate("{{@lang}} {{@dir}}{{#each list}} {{@lang}} {{@dir}}{{/each}}");
  expect((await judge(message, { list: [1] })).text).toBe(`${locale} ${dir} ${locale} ${dir}`);
});

test.each([
  ["a translation", { "a/text.hbs": "Thank you", "a/text.ar.hbs": "شكرا" }, "ar-EG", "ar rtl"],
  ["an English fallback", { "a/text.hbs": "Thank you" }, "ar", "en ltr"],
  ["a German fallback", { "a/text.hbs": "Schöne Grüße" }, "ar", "ltr"],
  ["a plain file in Hebrew", { "a/text.hbs": "תודה רבה" }, undefined, "rtl"],
  ["a file whose words come from a helper", { "a/text.hbs": 'Acme {{t "hi"}}' }, "he", "he rtl"],
])("a layout gets the language and direction of %s", async (_, files, locale, expected) => {
  const layout = { "layouts/default.text.hbs": "The shop: {{> body}} {{@lang}} {{@dir}}" };
  const templates = await loadTemplates(folderWith({ ...layout, ...files }), {
    helpers: { t: () => "שלום" },
  });
  const { text } = await judge(templates.message("a", { locale }).from(FROM));
  expect(text.slice(-expected.length)).toBe(expected);
});

const inLocale = (locale, html) => bodiless().locale(locale).htmlTemplate(html);

test.each([
  ["a template", inLocale("ar", `<p>${ARABIC}</p>`.repeat(2))],
  ["a template with a long Latin name", inLocale("ar", `<p>${ARABIC}</p>`)],
  ["a template with no locale", inLocale("en", `<p>${ARABIC}</p>`).inlineCss()],
  ["literal Hebrew", bodiless().html("<p>תודה רבה</p>")],
  ["a function", inLocale("he", "").html(() => "<p>תודה רבה</p>")],
  ["dir only on <html>", inLocale("ar", `<html dir="rtl"><body><p>${ARABIC}</p>`)],
  ["dir only for a number", inLocale("ar", `<p>${ARABIC} <span dir="ltr">+1 555</span></p>`)],
  ["MJML's default", inLocale("ar", `<div dir="auto"><p style="direction:ltr">${ARABIC}</p>`)],
])("right-to-left HTML with no direction gets a warning: %s", async (_, message) => {
  expect(await warningCodes(message, { name })).toEqual(["no-direction"]);
});

test.each([
  ["dir", inLocale("ar", `<div dir="{{@dir}}">${ARABIC}</div>`), name],
  ["dir on the body", inLocale("ar", `<body\nDIR = RTL>${ARABIC}`), name],
  ["auto", inLocale("ar", `<p dir='auto'>${ARABIC}</p>`), name],
  ["CSS", inLocale("ar", `<style>p { direction: rtl }</style><p>${ARABIC}</p>`), name],
  ["an Arabic name", inLocale("en", "<p>Hi {{name}}</p>"), "محمد عبد الله"],
  ["an English fallback", inLocale("ar", "<p>{{name}}, your order is on its way.</p>"), "محمد"],
  ["a choice of languages", inLocale("en", "<p>Read this in English, Deutsch or עברית.</p>"), name],
])("HTML with %s gets no warning about its direction", async (_, message, name) => {
  expect(await warningCodes(message, { name })).toEqual([]);
});
