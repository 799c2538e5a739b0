// Sends one contact mail with HTML, an inline logo and an attachment, and shows what arrived.
import { mkdir, writeFile } from "node:fs/promises";
import { readParts } from "postwright/read";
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
  const shown = new Set<object>();
  for await (const { parents, contentType, filename = "", depth } of readParts(raw)) {
    parents.forEach((parent, level) => {
      if (!shown.has(parent)) console.log("  ".repeat(level + 1) + parent.contentType);
      shown.add(parent);
    });
    console.log(`${"  ".repeat(depth + 1)}${contentType} ${filename}`.trimEnd());
  }
  await mkdir("out", { recursive: true });
  await writeFile("out/contact.eml", raw);
  console.log("Saved out/contact.eml");
});
