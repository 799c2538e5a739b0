import { createReadStream, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import { folderWith, until } from "../support/cleanup";
import { failure, judge, mailparser, note, PDF, problems } from "../support/judges";
import { inChunks } from "../support/properties";
import { senderFor, smtpServer } from "../support/servers";

const attached = async (message) => (await judge(message)).attachments[0];
const LARGE = Buffer.alloc(9 * 1024 * 1024 + 1, "0123456789\xff", "latin1");

describe.each([
  ["small", PDF],
  ["large", LARGE],
])("%s content", (_, content) => {
  const file = () => join(folderWith({ "a.bin": content }), "a.bin");
  test.each([
    ["a path", () => ({ path: file() })],
    ["a file URL", () => ({ path: pathToFileURL(file()) })],
    ["a Uint8Array", () => ({ content: new Uint8Array(content) })],
    ["a Blob", () => ({ content: new Blob([content]) })],
    ["a Node stream", () => ({ content: createReadStream(file()) })],
    ["a web stream", () => ({ content: new Blob([content]).stream() })],
    ["a function", () => ({ content: async () => Readable.from(inChunks(content, 50_001)) })],
  ])("from %s is whole for a preview and for two clones at once", async (_, describeFile) => {
    const base = note().attach(describeFile()).freeze();
    const mails = [
      ...(await Promise.all([base.clone().compose(), base.clone().compose()])),
      await base.compose(),
    ];
    const raws = await Promise.all(mails.map((mail) => mail.toBuffer()));
    expect(raws.map(({ length }) => length)).toEqual(mails.map(() => mails[0].size));
    expect((await mailparser(raws[1])).attachments[0].content.equals(content)).toBe(true);
  });
});

test("a later change to the caller's buffer does not show", async () => {
  const content = Buffer.from("before");
  const message = note().attach({ content, filename: "a.txt" });
  content.fill(0);
  expect(String((await attached(message)).content)).toBe("before");
});

test("a stream that fills one buffer again and again is copied", async () => {
  async function* refill() {
    const chunk = Buffer.alloc(2);
    for (const letter of "abc") yield chunk.fill(letter);
  }
  expect(String((await attached(note().attach({ content: refill() }))).content)).toBe("aabbcc");
});

test("a path is read at each compose until prepare, and again with fresh", async () => {
  const path = join(folderWith({ "a.txt": "one" }), "a.txt");
  const base = note().attach(path).freeze();
  const read = async (message) => String((await attached(message)).content);
  expect(await read(base)).toBe("one");
  writeFileSync(path, "two");
  expect(await read(base)).toBe("two");

  const early = (await base.prepare()).clone();
  writeFileSync(path, "six");
  expect(await read((await base.prepare()).clone())).toBe("two");
  expect(await read(await base.prepare({ fresh: true }))).toBe("six");
  expect(await read(early)).toBe("two");

  rmSync(path);
  await expect(base.prepare({ fresh: true })).rejects.toThrow("does not exist");
  expect(await read(base)).toBe("six");
});

test("prepare takes a copy of a large file", async () => {
  const path = join(folderWith({ "a.bin": LARGE }), "a.bin");
  const message = await note().attach(path).prepare();
  rmSync(path);
  expect((await attached(message)).content.equals(LARGE)).toBe(true);
});

test("a source that fails after one chunk sends nothing, and its error is the cause", async () => {
  const server = await smtpServer();
  const content = new PassThrough();
  content.write("one chunk");
  const sending = failure(senderFor(server).send(note().attach({ content })));
  setImmediate(() => content.destroy(new Error("disk gone")));
  expect(await sending).toMatchObject({ name: "MessageError", cause: { message: "disk gone" } });
  expect(server.received).toEqual([]);
});

test("a stream that fails before compose, or was read before, is a problem and no crash", async () => {
  const missing = createReadStream("/no/such/file");
  const message = note().attach({ content: missing });
  await new Promise((resolve) => missing.on("close", resolve));
  expect(await problems(message)).toContain("ENOENT");

  const used = Readable.from(["x"]);
  await used.toArray();
  expect(await problems(note().attach({ content: used }))).toContain("read before");
});

test("a large file that changes during the send withholds the final dot", async () => {
  const path = join(folderWith({ "a.bin": LARGE }), "a.bin");
  const server = await smtpServer({
    refuse: () => void writeFileSync(path, "short"),
  });
  const error = await failure(senderFor(server).send(note().attach(path)));
  expect(error).toMatchObject({
    code: "invalid-message",
    message: expect.stringContaining("has changed"),
  });
  expect(server.received).toEqual([]);
});

test("an abort closes a stream that hangs, unless another send waits for it", async () => {
  const sender = senderFor(await smtpServer());
  const lone = new PassThrough();
  const shared = new PassThrough();
  const controller = new AbortController();
  const { signal } = controller;
  const aborted = [() => lone, shared].map((content) =>
    failure(sender.send(note().attach({ content }), undefined, { signal })),
  );
  const unaborted = sender.send(note().attach({ content: shared }));
  await new Promise(setImmediate);
  controller.abort();
  expect(await Promise.all(aborted)).toEqual([signal.reason, signal.reason]);
  expect([lone.destroyed, shared.destroyed]).toEqual([true, false]);
  shared.end("late");
  expect((await unaborted).accepted).toHaveLength(1);
});

test("a function that gives the same generator twice is refused, not sent empty", async () => {
  const generator = (async function* () {
    yield "bytes";
  })();
  const message = note().attach({ content: () => generator });
  await message.compose();
  expect(await problems(message)).toContain("read before");
});

test("the stream of a refused file is closed, and its error crashes nothing", async () => {
  for (const path of [join(folderWith({ "a.pdf": PDF }), "a.pdf"), "/no/such/file"]) {
    const content = createReadStream(path);
    expect(note().attach({ content, contentType: "pdf" }).hasErrors()).toBe(true);
    await until(() => content.closed);
  }
});

test("a buffer that is attached again shows its bytes as they were each time", async () => {
  const content = Buffer.from("0");
  const messages = ["1", "1", "1", "2", "1"].map((text) => {
    content.write(text);
    return note().attach({ content, filename: "a.txt" });
  });
  const mails = await Promise.all(messages.map((message) => judge(message)));
  expect(mails.map(({ attachments }) => attachments[0].content).join("")).toBe("11121");
});
