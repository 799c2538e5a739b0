import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { folderWith } from "../support/cleanup";
import { printingPeak, script } from "../support/run";
import { sink } from "../support/sink";
import { shop } from "../support/smime";

const SIZE = 500e6;

test.each([
  "{ path }",
  "{ content: createReadStream(path) }",
  "...Array(100).fill(path.replace('big', 'small'))",
])("sending 500 MB as %s adds under 100 MB, and leaves no file", async (file) => {
  const [folder, temporary] = [
    folderWith({ "big.bin": "", "small.bin": Buffer.alloc(SIZE / 100) }),
    folderWith(),
  ];
  truncateSync(join(folder, "big.bin"), SIZE);
  const server = await sink();
  const { stdout, stderr } = await script(
    `import { createReadStream } from "node:fs";
    import { Message, Sender } from "postwright";
    const path = ${JSON.stringify(join(folder, "big.bin"))};
    const sender = new Sender({ url: "${server.url}", from: "shop@example.com" });
    await sender.send(Message.quick("Warm", "up").attach({ content: "x", filename: "a.txt" }));
    ${printingPeak(`await sender.send(Message.quick("Big", "file").attach(${file}));`)}`,
    { env: { TMPDIR: temporary } },
  );
  expect(stderr).toBe("");
  expect(server.sizes[1]).toBeGreaterThan((SIZE * 4) / 3);
  expect(parseFloat(stdout)).toBeLessThan(100);
  expect(readdirSync(temporary)).toEqual([]);
});

test("signing and encrypting 500 MB adds under 100 MB", async () => {
  const path = join(folderWith({ "big.bin": "" }), "big.bin");
  truncateSync(path, SIZE);
  const server = await sink();
  const { stdout, stderr } = await script(
    `import { Message, Sender } from "postwright";
    import { smime } from "postwright/smime";
    const { KEY: key, CERT: cert } = process.env;
    const protect = smime({ sign: { key, cert }, certificateFor: () => cert });
    const sender = new Sender({ url: "${server.url}", from: "shop@example.com", protect });
    const message = Message.quick("Big", "From here on").encrypt();
    await sender.send(message);
    ${printingPeak(`await sender.send(message.attach({ path: ${JSON.stringify(path)} }));`)}`,
    { env: { KEY: shop.key, CERT: shop.cert }, timeoutMs: 200_000 },
  );
  expect(stderr).toBe("");
  expect(server.sizes[1]).toBeGreaterThan(SIZE * (4 / 3) ** 2);
  expect(parseFloat(stdout)).toBeLessThan(100);
});

test("files and spools are closed after success, failure and abort", async () => {
  const path = join(folderWith({ "big.bin": Buffer.alloc(10e6) }), "big.bin");
  const { stdout, stderr } = await script(`
    import { createReadStream, readdirSync } from "node:fs";
    import { setTimeout } from "node:timers/promises";
    import { Message, Sender } from "postwright";
    const path = ${JSON.stringify(path)};
    const send = async (transport, file, signal) => {
      const sender = new Sender({ transport, from: "shop@example.com" });
      await sender.send(Message.quick("a", "b").attach(file), undefined, { signal }).catch(() => undefined);
    };
    const readAll = async (mail) => void (await mail.toBuffer());
    const stopEarly = async (mail) => { let n = 0; for await (const chunk of mail.stream()) if (n++ > 3) throw new Error("cut"); };
    async function* broken() { yield Buffer.alloc(9e6); throw new Error("cut"); }
    async function* stuck() { yield Buffer.alloc(9e6); await new Promise(() => undefined); }
    const open = async () => { await setTimeout(100); return readdirSync("/dev/fd").length; };
    await send(readAll, path);
    const before = await open();
    for (const transport of [readAll, stopEarly]) {
      await send(transport, path);
      await send(transport, { content: () => createReadStream(path) });
    }
    await send(readAll, { content: broken() });
    const controller = new AbortController();
    await Promise.all([send(readAll, { content: stuck() }, controller.signal), setTimeout(200).then(() => controller.abort())]);
    const leaked = (await open()) - before;
    await send(readAll, { content: createReadStream(path) });
    for (let round = 0; round < 3; round++) { gc(); await open(); }
    console.log(leaked, (await open()) - before);`);
  expect({ stdout, stderr }).toEqual({ stdout: "0 0\n", stderr: "" });
});

test.each(["{ content, filename: 'a.bin' }", "path"])(
  "2,500 sends at once that attach the same 100 KB as %s share one copy",
  async (file) => {
    const path = join(folderWith({ "a.bin": Buffer.alloc(100e3, 1) }), "a.bin");
    const server = await sink();
    const { stdout, stderr } = await script(
      `import { Message, Sender } from "postwright";
      const path = ${JSON.stringify(path)};
      const content = Buffer.alloc(100e3, 1);
      const sender = new Sender({ url: "${server.url}", from: "shop@example.com" });
      const send = () => sender.send(Message.quick("Hello", "Hi").attach(${file}));
      await send();
      ${printingPeak("await Promise.all(Array.from({ length: 2_500 }, send));")}`,
    );
    expect([stderr, server.sizes.length]).toEqual(["", 2_501]);
    expect(parseFloat(stdout)).toBeLessThan(200);
  },
);

test.each([
  ["Content-Transfer-Encoding: base64", "QUJD".repeat(19), 500e6],
  [
    "Content-Type: text/plain; format=flowed\\r\\nContent-Transfer-Encoding: quoted-printable",
    `${"word ".repeat(14)}=20`,
    200e6,
  ],
])("reading a huge part with %s adds under 100 MB", async (header, line, size) => {
  const { stdout, stderr } = await script(`
    import { readParts } from "postwright/read";
    const block = Buffer.from("${line}\\r\\n".repeat(800));
    let size = 0;
    async function* mail() {
      yield "Content-Type: multipart/mixed; boundary=b\\r\\n\\r\\n--b\\r\\n${header}\\r\\n\\r\\n";
      while (size < ${size}) yield Buffer.from(block);
      yield "--b--";
    }
    ${printingPeak(`for await (const { body } of readParts(mail())) for await (const chunk of body) size += chunk.length;`)}`);
  expect(stderr).toBe("");
  expect(parseFloat(stdout)).toBeLessThan(100);
});

test.each(["url", "toNodemailer(new Sender(url))"])(
  "a mail of 270 MB is not held in memory by createTransport(%s)",
  async (transport) => {
    const { url, sizes } = await sink();
    const { stdout } = await script(`
    import { Readable } from "node:stream";
    import { Sender } from "postwright";
    import { createTransport, toNodemailer } from "postwright/nodemailer";
    const url = "${url}";
    function* file() {
      const chunk = Buffer.alloc(50_000);
      for (let n = 0; n < 4_000; n++) yield chunk;
    }
    const attachments = [{ filename: "large.bin", content: Readable.from(file()) }];
    ${printingPeak(`await createTransport(${transport}).sendMail({ from: "shop@example.com", to: "a@example.com", attachments });`)}`);
    expect(sizes[0]).toBeGreaterThan(270e6);
    expect(Number(stdout)).toBeLessThan(150);
  },
);
