// Sends one contact mail. With SMTP_URL and MAIL_FROM it uses that server, else one on loopback.
import { once } from "node:events";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { Splitter, type SplitterChunk } from "@zone-eu/mailsplit";
import { Message, Sender } from "postwright";
import { SMTPServer } from "smtp-server";
import { z } from "zod";

const folder = join(__dirname, "../../templates/contact");
const form = {
  name: "Zoë Roe",
  email: "zoe@example.org",
  question: "Do you ship to Iceland?\nMy list is attached.",
};

async function main(): Promise<void> {
  const contact = new Message()
    .schema(z.object({ name: z.string(), email: z.email(), question: z.string() }))
    .subjectTemplate(await readFile(join(folder, "subject.hbs"), "utf8"))
    .htmlTemplate(await readFile(join(folder, "html.hbs"), "utf8"), {
      path: join(folder, "logo.png"),
      cid: "logo",
    })
    .freeze();

  let raw: Buffer | undefined;
  const server = new SMTPServer({
    disabledCommands: ["AUTH", "STARTTLS"],
    disableReverseLookup: true,
    onData: (stream, _session, done) =>
      void buffer(stream).then((bytes) => ((raw = bytes), done()), done),
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url =
    process.env.SMTP_URL ?? `smtp://127.0.0.1:${(server.server.address() as AddressInfo).port}`;
  const sender = new Sender({ url, from: process.env.MAIL_FROM ?? "Shop <shop@example.com>" });
  try {
    const mail = contact
      .clone()
      .replyTo(form.email)
      .attach({ filename: "list.csv", content: "item,count\nTeapot,2\n" });
    console.log("Receipt:", await sender.send(mail, form));
  } finally {
    await sender.close();
    server.close();
  }
  if (!raw) return;
  console.log("Arrived:");
  const splitter = new Splitter().end(raw);
  for await (const item of splitter as AsyncIterable<SplitterChunk>) {
    if (item.type !== "node") continue;
    let indent = "  ";
    for (let node = item.parentNode; node; node = node.parentNode) indent += "  ";
    console.log(`${indent}${item.contentType} ${item.filename || ""}`);
  }
  await mkdir("out", { recursive: true });
  await writeFile("out/contact.eml", raw);
  console.log("Saved out/contact.eml");
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
