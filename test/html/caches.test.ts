import { tokenize } from "css-tree/tokenizer";
import { bodiless } from "../support/judges";

// A cache does not show in the mail, so these tests count how often the CSS is tokenized.
jest.mock("css-tree/tokenizer", () => {
  const real = jest.requireActual("css-tree/tokenizer");
  return { ...real, tokenize: jest.fn(real.tokenize) };
});

async function isParsedFor(message) {
  tokenize.mockClear();
  await message.compose({ name: "Sam" });
  return tokenize.mock.calls.length > 0;
}

const withSheet = (id, length) =>
  bodiless().html(`<style>/*${id.padEnd(length)}*/</style><p>Hi</p>`);

test("past 400,000 characters of sheets, the one that was used longest ago is parsed again", async () => {
  for (const id of ["a", "b", "c", "d"])
    expect(await isParsedFor(withSheet(id, 90_000))).toBe(true);
  expect(await isParsedFor(withSheet("a", 90_000))).toBe(false);

  expect(await isParsedFor(withSheet("e", 90_000))).toBe(true);

  for (const id of ["a", "c", "d", "e"])
    expect(await isParsedFor(withSheet(id, 90_000))).toBe(false);
  expect(await isParsedFor(withSheet("b", 90_000))).toBe(true);
});

test("a sheet that would take over a quarter of the cache is not kept", async () => {
  await isParsedFor(withSheet("huge", 110_000));
  expect(await isParsedFor(withSheet("huge", 110_000))).toBe(true);
});

test("a template is parsed once, until many large templates have pushed it out", async () => {
  const template = (length) =>
    bodiless()
      .htmlTemplate(`<p style="margin:0">{{name}}</p><!--${" ".repeat(length)}-->`)
      .freeze();
  const first = template(0);
  expect([await isParsedFor(first), await isParsedFor(first)]).toEqual([true, false]);

  for (let count = 0; count < 13; count++) await isParsedFor(template(450_000));

  expect(await isParsedFor(first)).toBe(true);
});
