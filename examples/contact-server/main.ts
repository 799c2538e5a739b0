// A contact form on node:http, at PORT or 3000. It runs until it is stopped.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import Handlebars from "handlebars";
import { DeliveryError, MessageError, type Sender } from "postwright";
import { run } from "../shop";
import { limiter } from "./limit";
import { confirmation, contact, MAX_FILE_BYTES } from "./mails";

const MAX_BODY_BYTES = 2 * MAX_FILE_BYTES;
const THANKS = { status: 200, notice: "Thank you. We will answer soon." };
const page = Handlebars.compile(readFileSync(join(__dirname, "page.hbs"), "utf8"));
const visitors = limiter(5, 3_600_000);

interface Answer {
  status: number;
  notice?: string;
  form?: Record<string, unknown>;
  errors?: Record<string, string[]>;
}

/** Past the size limit the rest is read and dropped, so that the visitor gets the answer. */
async function readForm(request: IncomingMessage): Promise<FormData | Answer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES)
    return { status: 413, notice: "That is too much. Please go back and choose a smaller file." };
  const headers = { "Content-Type": request.headers["content-type"] ?? "" };
  return new Response(Buffer.concat(chunks), { headers })
    .formData()
    .catch(() => ({ status: 400, notice: "That was not our form." }));
}

async function answer(request: IncomingMessage, sender: Sender): Promise<Answer> {
  if (request.method !== "POST") return { status: 200 };
  const data = await readForm(request);
  if (!(data instanceof FormData)) return data;
  // People never see this field. A robot that fills it in is told nothing.
  if (data.get("website")) return THANKS;
  const form = Object.fromEntries(data);
  // Behind a proxy, use the address that it reports.
  const visitor = request.socket.remoteAddress ?? "";
  if (visitors.isSpent(visitor))
    return {
      status: 429,
      form,
      notice: "That was a lot of questions. Please try again in an hour.",
    };

  visitors.count(visitor);
  try {
    await sender.send(contact, data);
  } catch (error) {
    if (error instanceof MessageError && Object.keys(error.fieldErrors).length > 0) {
      visitors.count(visitor, -1);
      return { status: 422, form, errors: error.fieldErrors };
    }
    console.error(error);
    const isUnknown = error instanceof DeliveryError && error.code === "outcome-unknown";
    const notice = isUnknown
      ? "Your question may have reached us. If you hear nothing, send it again."
      : "That did not work. Please try again.";
    return { status: 502, form, notice };
  }
  // The question has arrived, whatever becomes of this.
  await sender.send(confirmation.clone().to(form.email as string)).catch(console.error);
  return THANKS;
}

run(async ({ sender }) => {
  const server = createServer((request, response) => {
    answer(request, sender).then(
      (result) =>
        response
          .writeHead(result.status, { "Content-Type": "text/html; charset=utf-8" })
          .end(page(result)),
      () => response.destroy(),
    );
  });
  sender.on("sent", ({ messageId }) => console.log("Sent", messageId));
  await once(server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1"), "listening");
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  await once(server.close(), "close");
});
