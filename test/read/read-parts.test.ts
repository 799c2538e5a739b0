import { PassThrough, Readable, Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { finished } from "node:stream/promises";
import { setTimeout } from "node:timers/promises";
import { readParts } from "postwright/read";
import { bytesOf, failure, note, PDF, PNG } from "../support/judges";
import { inChunks } from "../support/properties";

const BIG = Buffer.alloc(3e6, "0123456789");
const sample = () =>
  bytesOf(
    note()
      .html('<img src="cid:logo">', { content: PNG, cid: "logo" })
      .attach({ content: BIG, filename: "big.bin" }, { content: PDF, filename: "a.pdf" }),
  );

test("each leaf comes with its facts and decoded bytes", async () => {
  const seen = [];
  for await (const { contentType, filename, cid, depth, parents, headers, body } of readParts(
    await sample(),
  )) {
    seen.push([
      contentType,
      filename,
      cid,
      depth,
      parents.at(-1).contentType,
      headers.get("content-transfer-encoding"),
      (await buffer(body)).length,
    ]);
  }
  expect(seen).toEqual([
    ["text/plain", undefined, undefined, 2, "multipart/alternative", "quoted-printable", 2],
    ["text/html", undefined, undefined, 3, "multipart/related", "quoted-printable", 20],
    ["image/png", "logo.png", "logo", 3, "multipart/related", "base64", PNG.length],
    ["application/octet-stream", "big.bin", undefined, 1, "multipart/mixed", "base64", BIG.length],
    ["application/pdf", "a.pdf", undefined, 1, "multipart/mixed", "base64", PDF.length],
  ]);
});

test("a reader that the loop does not wait for still gets every byte, and a late one an error", async () => {
  let piped = 0;
  const slow = new Writable({
    write: (chunk, _encoding, done) => ((piped += chunk.length), setImmediate(done)),
  });
  for await (const { filename, body } of readParts(await sample()))
    if (filename === "big.bin") body.pipe(slow);
  await finished(slow);
  const reads = [];
  for await (const { body } of readParts(await sample())) reads.push(buffer(body));
  expect([piped, (await reads[3]).length]).toEqual([BIG.length, BIG.length]);

  const parts = await Readable.from(readParts(await sample())).toArray();
  await expect(buffer(parts[3].body)).rejects.toThrow("Read its body before");
});

test("the source is read no faster than the parts are, and leaving the loop closes it", async () => {
  let pulled = 0;
  const source = Readable.from(
    inChunks(await bytesOf(note().attach({ content: Buffer.alloc(30e6) })), 65_536),
  ).map((chunk) => ((pulled += chunk.length), chunk));
  let pulledAtFile;
  for await (const { filename } of readParts(source))
    if (filename) pulledAtFile = await setTimeout(200).then(() => pulled);
  expect(pulledAtFile).toBeLessThan(5e6);

  const silent = new PassThrough();
  silent.write("Subject: never ends\r\n\r\nfirst line\r\n");
  for await (const { body } of readParts(silent)) if (body.resume()) break;
  expect(silent.destroyed).toBe(true);
});

test("a mail cut inside an attachment ends with a warning, or with strict fails the body and the loop", async () => {
  const cut = (await sample()).subarray(0, 1e6);
  const onWarning = jest.fn();
  for await (const { body } of readParts(cut, { onWarning })) await buffer(body);
  expect(onWarning.mock.calls).toMatchObject([[{ code: "truncated" }]]);

  const errors = [];
  const walk = async () => {
    for await (const { body } of readParts(cut, { strict: true }))
      await buffer(body).catch((error) => errors.push(error));
  };
  expect([await failure(walk()), ...errors]).toMatchObject([
    { code: "truncated" },
    { code: "truncated" },
  ]);
});

// These tests mostly wait, for a stalled reader, so they run together.
test.concurrent.each([
  ["ignored", () => undefined],
  ["destroyed", (body) => body.destroy()],
  ["drained", (body) => body.resume()],
  ["left after one chunk", (body) => body.take(1).toArray()],
  ["abandoned in mid-iteration", (body) => body[Symbol.asyncIterator]().next()],
])("a part that is %s does not harm the next", async (_, skip) => {
  let last;
  for await (const { filename, body } of readParts(await sample())) {
    if (filename === "a.pdf") last = await buffer(body);
    else await skip(body);
  }
  expect(last).toEqual(PDF);
});
