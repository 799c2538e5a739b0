import { z } from "zod";
import { note, warningCodes } from "../../support/judges";

const midnight = new Date("2026-04-01");

test.each([
  ["pl", 3, 'one="# plik" other="# plików"', ["missing-plural-form"]],
  ["sl", 2, 'one="# dan" other="# dni"', ["missing-plural-form"]],
  ["pl", 5, 'one="# plik" few="# pliki" other="# plików"', []],
  ["fr", 1e6, 'one="# point" other="# points"', []],
  ["he", 2, 'one="יום" other="# ימים"', []],
])("in %s, %d with %s warns of %j", async (locale, n, forms, codes) => {
  const message = note().locale(locale).textTemplate(`{{plural n ${forms}}}`);
  expect(await warningCodes(message, { n })).toEqual(codes);
});

test.each([
  ["{{date v}}", midnight, "America/Chicago", ["shifted-day"]],
  ['{{date v "short"}}', midnight.toISOString(), "America/Chicago", ["shifted-day"]],
  ['{{date v timeZone="America/Chicago"}}', midnight, "UTC", ["shifted-day"]],
  ["{{date v}}", midnight, "Pacific/Auckland", []],
  ["{{date v}}", "2026-04-01", "America/Chicago", []],
  ["{{date v}}", "2026-03-31T19:00-05:00", "America/Chicago", []],
  ['{{date v timeZone="UTC"}}', midnight, "America/Chicago", []],
  ['{{date v "long" timeStyle="short"}}', midnight, "America/Chicago", []],
  ["{{date v}}", 1773900000, "UTC", ["date-in-seconds"]],
  ["{{date v}}", 631152000, "UTC", ["date-in-seconds"]],
  ["{{date v}}", new Date(1773900000), "UTC", []],
])("%s with %j in %s warns of %j", async (source, v, timeZone, codes) => {
  expect(await warningCodes(note().locale("en", { timeZone }).textTemplate(source), { v })).toEqual(
    codes,
  );
});

test("the warning for a day that a schema made a Date advises z.iso.date()", async () => {
  const { warnings } = await note()
    .locale("en", { timeZone: "America/Chicago" })
    .schema(z.object({ due: z.coerce.date() }))
    .textTemplate("{{date due}}")
    .compose({ due: "2026-04-01" });
  expect(warnings[0].message).toMatch(/^text:1: .*March 31, 2026.*z\.iso\.date\(\)/);
});

test.each(["subject", "text", "html"])(
  "a tag in literal %s() warns if the data has its key",
  async (field) => {
    for (const text of ["Hi {{name}}", "{{{ name.first }}}", "{{#if name}}Hi{{/if}}"]) {
      const message = note()[field](text);
      expect((await message.compose({ name: "Sam" })).warnings).toMatchObject([
        { code: "unfilled-tag", message: expect.stringContaining(`${field}Template()`) },
      ]);
      expect(await warningCodes(message, { first: "Sam" })).toEqual([]);
      expect(await warningCodes(message)).toEqual([]);
    }
  },
);

test("the warning for a linked style sheet advises <style>", async () => {
  const { warnings } = await note()
    .htmlTemplate('<link rel="stylesheet" href="mail.css">Hi')
    .inlineCss()
    .compose();
  expect(warnings).toMatchObject([
    { code: "relative-url", message: expect.stringContaining("<style>") },
  ]);
});
