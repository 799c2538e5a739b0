import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { Address, loadTemplates, Message, Sender } from "postwright";
import { parseMail } from "postwright/read";
import { MemoryTransport } from "postwright/testing";
import * as v from "valibot";
import { z } from "zod";
import { z as zod3 } from "zod/v3";
import { bytesOf, failure, FROM, judge, note, PDF, problems } from "../../support/judges";

const schema = z.object({
  name: z.string().min(1, "Enter a name."),
  email: z.string(),
  cv: z.file().optional(),
});
const contact = note()
  .schema(schema)
  .replyTo((form) => ({ name: form.name, address: form.email }))
  .attach((form) => form.cv)
  .subjectTemplate("From {{name}}")
  .freeze();
const ZOE = { name: "Zoë", email: "zoe@example.org" };
const UNUSED = new File([], "");

function formOf(...entries) {
  const form = new FormData();
  for (const [key, value] of entries.flatMap(Object.entries)) form.append(key, value);
  return form;
}
const fieldErrors = async (message, data?) => (await failure(message.compose(data))).fieldErrors;

test("a form gives the Reply-To and the file", async () => {
  const mail = await judge(contact, formOf({ ...ZOE, cv: new File([PDF], "CV 1/2026.pdf") }));
  expect(mail).toMatchObject({
    subject: "From Zoë",
    replyTo: { value: [{ name: "Zoë", address: ZOE.email }] },
    attachments: [{ filename: "CV 1/2026.pdf", contentType: "application/pdf", content: PDF }],
  });
  for (const data of [
    formOf({ ...ZOE, cv: UNUSED }),
    formOf({ ...ZOE, cv: "" }),
    new URLSearchParams(ZOE),
  ])
    expect((await judge(contact, data)).attachments).toEqual([]);
});

test("functions run once for each mail, in their place among fixed values, also in bulk and on a folder's template", async () => {
  const to = jest.fn(async ({ email }) => email);
  const message = (await loadTemplates({ "a.hbs": "Hi" }))
    .message("a")
    .to("a@example.com", to)
    .addTo("b@example.com")
    .cc(() => undefined)
    .addBcc(() => [])
    .attach({ content: "1", filename: "1" }, () => [{ content: "2", filename: "2" }], {
      content: "3",
      filename: "3",
    });
  expect(message.recipients()).toEqual(["a@example.com", "b@example.com"]);
  expect(String(message)).toContain("to: a@example.com, function, b@example.com");
  const transport = new MemoryTransport();
  for await (const { error } of new Sender({ transport, from: FROM }).sendMany([
    { message, data: formOf(ZOE) },
  ]))
    expect(error).toBeUndefined();
  expect(transport.sent[0].envelope.to).toEqual(["a@example.com", ZOE.email, "b@example.com"]);
  expect(transport.sent[0].attachments.map(({ filename }) => filename)).toEqual(["1", "2", "3"]);
  expect(to).toHaveBeenCalledTimes(1);
});

test.each([
  [note().to(() => undefined), "to: The function gave no address"],
  [note().addTo(() => []), "to: The function gave no address"],
  [note().from(() => null), "from: The function gave no address"],
  [new Message().from(() => FROM).text("a"), "Call to()"],
  [
    new Message()
      .from(FROM)
      .cc(() => "")
      .text("a"),
    "recipients is empty",
  ],
  [note().cc(({ a }) => a.b), "cc: Cannot read"],
  [note().attach(() => __filename), "never read"],
  [note().attach(() => ({ path: __filename })), "never read"],
  [note().attach(() => ({ originalname: "a", path: __filename })), "never read"],
])(
  "a function that gives the wrong thing in %s is the app's problem: %s",
  async (message, reason) => {
    expect(await problems(message, {})).toContain(reason);
    expect(await fieldErrors(message, {})).toEqual({});
  },
);

test("fieldErrors has the visitor's errors under their fields, and none of the app's", async () => {
  expect(
    await fieldErrors(contact.clone().attach("/no/such/file").bcc("nope"), { ...ZOE, name: "" }),
  ).toEqual({ name: ["Enter a name."] });
  const refused = { email: ["This email address cannot be used. Check it for typing mistakes."] };
  expect(await fieldErrors(contact, formOf({ name: "zoe@", email: "zoe@" }))).toEqual(refused);
  expect(await fieldErrors(note().replyTo("zoe@"), { email: "zoe@" })).toEqual(refused);
  expect(
    await fieldErrors(
      note().to(({ email }) => `Zoë <${email.toLowerCase()}>`),
      { email: "ZOE@" },
    ),
  ).toEqual(refused);
  expect(
    await fieldErrors(
      note().attach(({ cv }) => cv),
      { cv: __filename },
    ),
  ).toEqual({ cv: [expect.not.stringContaining("path")] });
  expect(await fieldErrors(contact.clone().textTemplate("{{nmae}}"), ZOE)).toEqual({});
  expect(await fieldErrors(contact)).toEqual({});
  expect(await fieldErrors(contact, { name: "a", email: "A <a@example.com>" })).toEqual(refused);
  expect(
    await fieldErrors(
      note().cc(({ email }) => email.split(",")),
      { email: "a@example.com, b" },
    ),
  ).toEqual(refused);
  expect(
    await fieldErrors(
      note().to(() => undefined),
      { email: "" },
    ),
  ).toEqual({});
});

const valibotLists = v.looseObject({ tags: v.array(v.string()), none: v.array(v.string()) });

test.each(
  Object.entries({
    "zod 4": z
      .object({
        tags: z.array(z.string()),
        none: z.array(z.string()),
        files: z.array(z.file()).optional(),
      })
      .loose(),
    "zod 3": zod3
      .object({ tags: zod3.string().array(), none: zod3.string().array() })
      .passthrough()
      .refine(() => true),
    valibot: valibotLists,
    "valibot with JSON Schema": toStandardJsonSchema(valibotLists),
  }),
)("a key is a list if it repeats or a schema of %s says so", async (_, listing) => {
  const text = jest.fn(() => "a");
  await note()
    .schema(listing)
    .text(text)
    .compose(formOf({ tags: "a", files: UNUSED, x: "1", $ACTION_ID_1: "" }, { x: "2" }));
  expect(text).toHaveBeenCalledWith({ tags: ["a"], none: [], x: ["1", "2"] });
});

test("a schema or function for the FormData itself still gets it", async () => {
  const form = formOf(ZOE);
  const text = (given) => given.get("name");
  expect(await judge(note().text(text).subjectTemplate("{{email}}"), form)).toMatchObject({
    text: "Zoë",
    subject: ZOE.email,
  });
  for (const own of [z.instanceof(FormData), z.any(), v.instance(FormData)])
    expect((await judge(note().schema(own).text(text), form)).text).toBe("Zoë");
  const preprocessed = z.preprocess((given) => Object.fromEntries(given), schema);
  expect((await judge(contact.clone().schema(preprocessed), form)).subject).toBe("From Zoë");
  expect(
    await fieldErrors(contact.clone().schema(preprocessed), formOf({ ...ZOE, name: "" })),
  ).toEqual({ name: ["Enter a name."] });
});

test.each([
  ["a@example.org", FROM, ["foreign-from"]],
  ["a@notexample.com", FROM, ["foreign-from"]],
  ["a@example.com", "shop@notexample.com", ["foreign-from"]],
  ["a@example.com.example.org", FROM, ["foreign-from"]],
  ["a@eu.example.com", FROM, []],
  ["a@example.com", "shop@eu.example.com", []],
])("the From %s in the data, with the sender %s, warns of %j", async (email, from, codes) => {
  const sender = new Sender({ transport: () => undefined, from });
  const message = note().from((data) => data.email);
  const { warnings } = await sender.compose(message, { email });
  expect(warnings.map(({ code }) => code)).toEqual(codes);
});

test("attach takes a File, multer's uploads and a parsed attachment", async () => {
  const parsed = await parseMail(
    await bytesOf(note().html("<img src=cid:a>", { content: PDF, cid: "a", filename: "c.pdf" })),
  );
  const { attachments } = await judge(
    note().attach(
      Object.assign(new File([PDF], "a.pdf"), { path: "/tmp/upload_1" }),
      UNUSED,
      {
        fieldname: "cv",
        originalname: Buffer.from("Zoë").toString("latin1"),
        encoding: "7bit",
        mimetype: "image/png",
        buffer: PDF,
        size: 1,
      },
      { originalname: "b.txt", mimetype: "text/plain", path: __filename },
      parsed.attachments[0],
    ),
  );
  expect(
    attachments.map(({ filename, contentDisposition }) => `${contentDisposition} ${filename}`),
  ).toEqual(["a.pdf", "Zoë", "b.txt", "c.pdf"].map((name) => `attachment ${name}`));
});

test("a key with brackets fills the list that the schema names without them", async () => {
  const message = note()
    .schema(z.object({ tags: z.array(z.string()) }))
    .textTemplate("{{tags}}");
  expect((await judge(message, formOf({ "tags[]": "a" }, { "tags[]": "b" }))).text).toBe("a,b");
});

test("an address that a function's own parsing refuses stands under its field", async () => {
  const message = note().cc(({ copies }) => Address.parseList(copies));
  expect(await fieldErrors(message, { copies: "a@example.com, nope" })).toEqual({
    copies: [expect.stringContaining("cannot be used")],
  });
});

test("names with dots or brackets fill the objects and lists that the schema has", async () => {
  const item = z.object({ name: z.string().min(1), sizes: z.array(z.string()) });
  const message = note()
    .schema(z.object({ items: z.array(item), address: z.object({ city: z.string() }) }))
    .text((data) => JSON.stringify(data));
  const form =
    "items.0.name=a&items.0.sizes=S&items[7][name]=b&items[7][sizes][]=M&address[city]=Oslo&other.x=1";
  expect(JSON.parse((await judge(message, new URLSearchParams(form))).text)).toEqual({
    items: [
      { name: "a", sizes: ["S"] },
      { name: "b", sizes: ["M"] },
    ],
    address: { city: "Oslo" },
  });
  const wrong = new URLSearchParams("items.0.name=&address.city=Oslo&address[__proto__][x]=1");
  expect(Object.keys(await fieldErrors(message, wrong))).toEqual(["items.0.name"]);
  expect({}.x).toBeUndefined();
});

test.each([
  ["t[]=a&t[1]=b", z.array(z.string()), ["a", "b"]],
  ["t[0]=a&t[0]=b", z.array(z.string()), ["a", "b"]],
  ["t[1]=b&t[0]=a", z.tuple([z.string(), z.string()]), ["a", "b"]],
  ["t[0][]=a&t[0][]=b", z.array(z.array(z.string())), [["a", "b"]]],
])("no value of %s is lost or out of its place", async (form, t, value) => {
  const message = note()
    .schema(z.object({ t }))
    .text((data) => JSON.stringify(data.t));
  expect(JSON.parse((await judge(message, new URLSearchParams(form))).text)).toEqual(value);
});
