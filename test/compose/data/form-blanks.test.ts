import { type } from "arktype";
import * as v from "valibot";
import { z } from "zod";
import { z as zod3 } from "zod/v3";
import { failure, note } from "../../support/judges";

async function read(schema, query) {
  let output;
  await note()
    .schema(schema)
    .text((data) => {
      output = data;
      return "Hi";
    })
    .compose(new URLSearchParams(query));
  return output;
}
const refused = async (schema, query) =>
  Object.keys((await failure(read(schema, query))).fieldErrors);

describe.each([
  ["zod 4", z],
  ["zod 3", zod3],
])("a blank input in %s", (_, z) => {
  const number = z.coerce.number();

  describe.each([
    ["number", number, 5],
    ["whole number", number.int().min(0), 5],
    ["bigint", z.coerce.bigint(), 5n],
    ["date", z.coerce.date(), new Date(5)],
  ])("for a %s", (_, field, fallback) => {
    test.each(["a=", "a=+"])("is missing if it is required: %s", async (query) => {
      expect(await refused(z.object({ a: field }), query)).toEqual(["a"]);
    });

    test("is absent, null or the default, as the schema allows", async () => {
      const schema = z.object({
        a: field.optional(),
        b: field.nullish(),
        c: field.nullable(),
        d: field.default(fallback),
        e: field.catch(fallback),
        f: field.nullable().transform((value) => value ?? "none"),
      });
      expect(await read(schema, "a=&b=&c=&d=&e=&f=")).toEqual({
        c: null,
        d: fallback,
        e: fallback,
        f: "none",
      });
    });
  });

  test("is absent in lists and nested objects, and a zero stays", async () => {
    const schema = z.object({
      list: z.array(number),
      numbered: z.array(number.nullable()),
      pair: z.tuple([number.optional(), number]),
      rows: z.array(z.object({ name: z.string(), count: number.optional() })),
      counts: z.record(z.string(), number),
    });
    const query =
      "list=0&list=&list=3&numbered[0]=&numbered[1]=2&pair=&pair=2&rows.0.name=&rows.0.count=&counts[a]=&counts[b]=1";
    expect(await read(schema, query)).toEqual({
      list: [0, 3],
      numbered: [null, 2],
      pair: [undefined, 2],
      rows: [{ name: "" }],
      counts: { b: 1 },
    });
  });

  test("is missing for a string that is only piped into a number", async () => {
    expect(await refused(z.object({ a: z.string().pipe(number) }), "a=")).toEqual(["a"]);
  });

  test("stays where the schema has its own reading of it", async () => {
    const schema = z.object({
      a: z.string().optional(),
      b: z.literal("").or(number),
      c: z.preprocess((value) => (value === "" ? -1 : value), number),
      d: z.string().transform((value) => value.length),
    });
    expect(await read(schema, "a=&b=&c=&d=")).toEqual({ a: "", b: "", c: -1, d: 0 });
    const union = z.discriminatedUnion("kind", [
      z.object({ kind: z.literal("text"), a: z.string() }),
      z.object({ kind: z.literal("count"), a: number }),
    ]);
    expect(await read(union, "kind=text&a=")).toEqual({ kind: "text", a: "" });
  });
});

test.each([v.toNumber(), v.transform(Number)])(
  "a blank is absent for valibot's $type",
  async (step) => {
    const number = v.pipe(v.string(), step);
    const schema = v.object({ a: v.optional(number), b: v.nullable(number), c: v.string() });
    expect(await read(schema, "a=&b=&c=")).toEqual({ b: null, c: "" });
    expect(await refused(v.object({ a: number }), "a=")).toEqual(["a"]);
  },
);

test("a blank is absent for a number that arktype parses", async () => {
  expect(await read(type({ "a?": "string.numeric.parse", b: "string" }), "a=&b=")).toEqual({
    b: "",
  });
});

test("a blank is absent in a body that a framework has parsed, too", async () => {
  const number = z.coerce.number();
  const schema = z.object({
    a: number,
    rows: z.array(z.object({ b: number.optional() }).optional()),
  });
  const text = jest.fn(() => "Hi");
  const message = note().schema(schema).text(text);
  await message.compose({ a: "1", rows: [undefined, { b: "" }] });
  expect(text).toHaveBeenCalledWith({ a: 1, rows: [undefined, {}] });
  for (const prototype of [null, Object.create(null)]) {
    const body = Object.assign(Object.create(prototype), { a: " ", rows: [] });
    expect(Object.keys((await failure(message.compose(body))).fieldErrors)).toEqual(["a"]);
  }
});

test("a blank changes nothing else in an app's data", async () => {
  const outputOf = async (schema, data) => {
    const text = jest.fn(() => "Hi");
    await note().schema(schema).text(text).compose(data);
    return text.mock.calls[0][0];
  };
  const schema = z.object({ a: z.coerce.number().optional(), b: z.string().or(z.undefined()) });
  const data = {
    a: "",
    b: undefined,
    get unused() {
      throw new Error("It was read.");
    },
  };
  expect(await outputOf(schema, data)).toStrictEqual({ b: undefined });

  const own = z.preprocess(({ a }) => ({ a: a === "" ? 5 : a }), z.object({ a: z.number() }));
  expect(await outputOf(own, { a: "" })).toEqual({ a: 5 });

  const kinds = () =>
    ["x", "y"].map((k) => z.object({ k: z.literal(k), n: z.coerce.string(), c: tree.optional() }));
  const tree = z.lazy(() => z.discriminatedUnion("k", kinds()));
  const deep = Array.from({ length: 40 }).reduce((c) => ({ k: "x", n: "", c }), undefined);
  expect(await outputOf(tree, deep)).toEqual(deep);
});
