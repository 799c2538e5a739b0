import assert from "node:assert/strict";
import { Message, Sender } from "postwright";
import { decodeWords } from "postwright/mime";
import { parseMail } from "postwright/read";

/** Uses each package that the welcome mail does not. A build may lose one that loads late. */
export async function usePackages() {
  // A sender connects only when it sends, so this reads nodemailer's presets and nothing more.
  await new Sender({ service: "Gmail", auth: { user: "shop", pass: "secret" } }).close();
  assert.equal(decodeWords("=?ISO-2022-JP?B?GyRCRnxLXBsoQg==?="), "日本");

  const mail = await new Message()
    .from("shop@example.com")
    .to("zoe@example.org")
    .subject("Größe")
    .text("Größe")
    .attach({ filename: "a.csv", content: "日本", charset: "shift_jis" })
    .compose();
  const { to, text, attachments } = await parseMail(await mail.toBuffer());
  assert.equal(to[0].address, "zoe@example.org");
  assert.equal(text.trim(), "Größe");
  assert.equal(attachments[0].content.toString("hex"), "93fa967b");
}
