// What must stay as it is when a Sender protects its mail.
import { constants, privateDecrypt } from "node:crypto";
import { readdirSync } from "node:fs";
import { Readable } from "node:stream";
import { Sender } from "postwright";
import { MemoryTransport } from "postwright/testing";
import { closing, until } from "../support/cleanup";
import { A, failure, FROM, note, treeOf } from "../support/judges";
import { senderFor } from "../support/servers";
import { protection, sam } from "../support/smime";

const protecting = (options?) =>
  senderFor(undefined, { transport: new MemoryTransport(), protect: protection(options) });

test("a subclass may have members named protection and rateLimit, and still signs", async () => {
  class Own extends Sender {
    protection = false;
    constructor(settings) {
      super(settings);
      this.rateLimit = 5;
    }
  }
  const transport = new MemoryTransport();
  await closing(new Own({ transport, from: FROM, protect: protection() })).send(note());
  expect(await treeOf(transport.sent[0].raw)).toMatch(/^signed\[/);
});

test("protected mail keeps its envelope, id, DSN request and warnings", async () => {
  const message = note()
    .html('<img src="logo.png" alt="Logo">')
    .messageId("one@example.com")
    .returnPath(A)
    .dsn({ notify: ["failure"] });
  const { envelope, messageId, dsn, warnings } = await message.compose();
  expect(warnings).not.toEqual([]);
  const mail = await protecting().compose(message.encrypt());
  expect(mail).toMatchObject({ envelope, messageId, dsn, warnings });
});

test("each mail is encrypted with a key of its own", async () => {
  const sender = protecting({ sign: undefined, padding: "oaep" });
  async function contentKey() {
    const raw = String(await (await sender.compose(note().encrypt())).toBuffer());
    const der = Buffer.from(raw.split("\r\n\r\n")[1], "base64");
    // The wrapped key is the first octet string of 256 bytes.
    const start = der.indexOf("04820100", 0, "hex") + 4;
    const key = { key: sam.key, padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: "sha256" };
    return privateDecrypt(key, der.subarray(start, start + 256));
  }
  expect(await contentKey()).not.toEqual(await contentKey());
});

test("the temporary file of a stream is closed, whether the mail is sent or refused", async () => {
  const sender = protecting();
  const large = () =>
    note()
      .attach({ filename: "a.bin", content: () => Readable.from([Buffer.alloc(9e6)]) })
      .encrypt();
  const openFiles = () => readdirSync("/dev/fd").length;
  const before = openFiles();
  expect(await failure(sender.send(large().to(A)))).toMatchObject({ name: "MessageError" });
  await until(() => openFiles() <= before, 2_000);
  await sender.send(large());
  await until(() => openFiles() <= before, 2_000);
});
