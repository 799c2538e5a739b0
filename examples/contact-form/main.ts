// Sends one contact mail with HTML, an inline logo and an attachment, and shows what arrived.
import { mkdir, writeFile } from "node:fs/promises";
import { Splitter, type SplitterChunk } from "@zone-eu/mailsplit";
import { product, run } from "../shop";

const form = {
  name: "Zoë Roe",
  email: "zoe@example.org",
  question: "Do you ship to Iceland?\nMy list is attached.",
};

run(async ({ sender, templates, received }) => {
  const contact = templates.message("contact").freeze();

  // With no To, the mail goes to the sender's own address.
  const message = contact
    .clone()
    .replyTo({ name: form.name, address: form.email })
    .attach({ filename: "list.csv", content: "item,count\nTeapot,2\n" });
  console.log("Receipt:", await sender.send(message, { product, ...form }));

  const raw = received[0]?.raw;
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
});
