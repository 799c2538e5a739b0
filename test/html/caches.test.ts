import { tokenize } from "css-tree/tokenizer";
import { bodiless } from "../support/judges";
import { script } from "../support/run";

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

test("nothing of a mail stays on the heap once its message is gone", async () => {
  const { stdout, stderr } = await script(`
    import { text } from "node:stream/consumers";
    import { setImmediate } from "node:timers/promises";
    import { getHeapSnapshot } from "node:v8";
    import { Message } from "postwright";

    // The secrets are put together at run time, since this script is on the heap too.
    const secret = (name) => ["secret", name].join("-").toUpperCase();
    const page = (code) => "<style>p.a-long-class-name{color:red;--code:" + code + " }</style><p>Your code is " + code;
    const start = () => new Message().from("shop@example.com").subject("Code").inlineCss();
    const kept = [
      start().htmlTemplate(page("{{code}}")).freeze(),
      start().htmlTemplate("<p>{{code}} {{number amount}}</p>").freeze(),
      start().html(({ code }) => page(code)).freeze(),
      start().html(page(secret("kept"))).freeze(),
    ];
    async function composeAll() {
      for (const message of kept) await (await message.compose({ code: secret("value"), amount: 987654321 })).toBuffer();
      await start().htmlTemplate("<p>{{name}}, it is " + secret("template")).compose({ name: "Sam" });
      await start().html(page(secret("literal"))).compose();
    }
    await composeAll();
    // The engine itself keeps the last text that a regular expression matched.
    /a/.test("a");
    await setImmediate();
    gc();
    const heap = await text(getHeapSnapshot());
    console.log([...new Set(heap.match(/SECRET-[A-Z]+|987[,]654/g))].join(), kept.length);`);

  expect({ stdout, stderr }).toEqual({ stdout: "SECRET-KEPT 4\n", stderr: "" });
});
