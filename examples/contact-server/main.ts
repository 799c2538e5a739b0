// A contact form on node:http, at PORT or 3000. It runs until it is stopped.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import Handlebars from "handlebars";
import { DeliveryError, MessageError } from "postwright";
import { product, run, type Shop } from "../shop";

const MAX_BODY_BYTES = 20_000;
const page = Handlebars.compile(readFileSync(join(__dirname, "page.hbs"), "utf8"));

interface Answer {
  status: number;
  notice?: string;
  form?: Record<string, string>;
  errors?: Record<string, string>;
}

/** Undefined past the size limit. The rest is read and dropped, so that the visitor gets the answer. */
async function readForm(request: IncomingMessage): Promise<URLSearchParams | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  return size > MAX_BODY_BYTES ? undefined : new URLSearchParams(Buffer.concat(chunks).toString());
}

async function answer(request: IncomingMessage, { sender, templates }: Shop): Promise<Answer> {
  if (request.method !== "POST") return { status: 200 };
  const fields = await readForm(request);
  if (!fields) return { status: 413, notice: "That is too long. Please shorten your question." };
  const form = {
    name: fields.get("name") ?? "",
    email: fields.get("email") ?? "",
    question: fields.get("question") ?? "",
  };
  try {
    // The visitor goes in Reply-To. In From, the mail would be a forgery and fail DMARC.
    await sender.send(
      templates.message("contact").replyTo({ name: form.name, address: form.email }),
      { product, ...form },
    );
    return { status: 200, notice: "Thank you. We will answer soon." };
  } catch (error) {
    const errors: Record<string, string> = {};
    for (const { field, message } of error instanceof MessageError ? error.problems : []) {
      if (field === "replyTo") errors.email ??= "Check this address.";
      if (field.startsWith("data.")) errors[field.slice("data.".length)] = message;
    }
    if (Object.keys(errors).length > 0) return { status: 422, form, errors };
    console.error(error);
    const isUnknown = error instanceof DeliveryError && error.code === "outcome-unknown";
    return {
      status: 502,
      form,
      notice: isUnknown
        ? "Your question may have reached us. If you hear nothing, send it again."
        : "That did not work. Please try again.",
    };
  }
}

run(async (shop) => {
  const server = createServer((request, response) => {
    answer(request, shop).then(
      (result) =>
        response
          .writeHead(result.status, { "Content-Type": "text/html; charset=utf-8" })
          .end(page(result)),
      () => response.destroy(),
    );
  });
  shop.sender.on("sent", ({ messageId }) => console.log("Sent", messageId));
  await once(server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1"), "listening");
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  await once(server.close(), "close");
});
