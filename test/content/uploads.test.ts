import { judge, note, PDF } from "../support/judges";

const upload = (originalname, buffer) => ({ originalname, buffer, size: buffer.length });
const EMPTY = Buffer.alloc(0);

async function namesOf(file) {
  const { attachments } = await judge(note().attach(file));
  return attachments.map(({ filename }) => filename);
}

test.each(["", "blob", "undefined"])("an empty upload named %j is left out", async (name) => {
  expect(await namesOf(new File([], name))).toEqual([]);
  expect(await namesOf({ content: new File([], name) })).toEqual([]);
  expect(await namesOf(upload(name, EMPTY))).toEqual([]);
});

test("an upload with content is attached, although FormData has named it blob", async () => {
  const form = new FormData();
  form.append("file", new Blob([PDF]));
  expect(await namesOf(form.get("file"))).toEqual(["blob"]);
  expect(await namesOf(upload("blob", PDF))).toEqual(["blob"]);
});

test("an empty file with a name of its own is attached", async () => {
  expect(await namesOf(new File([], "a.txt"))).toEqual(["a.txt"]);
  expect(await namesOf(upload("a.txt", EMPTY))).toEqual(["a.txt"]);
  expect(await namesOf({ content: new File([], ""), filename: "a.txt" })).toEqual(["a.txt"]);
});

test.each([
  ["ZoÃ«.pdf", "Zoë.pdf"],
  ["Zoë.pdf", "Zoë.pdf"],
  ["Łódź.pdf", "Łódź.pdf"],
  ["ałb.pdf", "ałb.pdf"],
])("multer's name %s arrives as %s", async (given, name) => {
  expect(await namesOf(upload(given, PDF))).toEqual([name]);
});

test.each([
  ["이력서.pdf".normalize("NFD"), "이력서.pdf"],
  ["Zoe\u0308 \ufa19.pdf", "Zo\u00eb \ufa19.pdf"],
])("the decomposed name %s is sent composed", async (name, sent) => {
  const { attachments } = await judge(note().attach(new File([PDF], name)));
  expect(attachments[0].filename).toBe(sent);
});
