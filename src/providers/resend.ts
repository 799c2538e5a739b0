import { createHash, randomUUID } from "node:crypto";
import type { ComposedMail } from "../compose/composed-mail";
import type { Fields } from "./fields";
import { headerRecord } from "./headers";
import type { Answer, Reading } from "./http-client";
import { checkProviderOptions, type ProviderOptions } from "./options";
import {
  fieldsWithSubject,
  jsonPlan,
  providerTransport,
  unlessEmpty,
  type Plan,
  type ProviderTransport,
} from "./provider";

/**
 * Sends through Resend's HTTP API. A request whose answer is lost is repeated with the same
 * idempotency key, and gives no second copy. Throws a `ConfigError` for a bad option.
 */
export function resend(options: ProviderOptions): ProviderTransport {
  checkProviderOptions("resend", options);
  return providerTransport(
    {
      name: "Resend",
      baseUrl: "https://api.resend.com",
      path: "/emails",
      authorization: (apiKey) => ({ Authorization: `Bearer ${apiKey}` }),
      maxRecipients: 50,
      maxBytes: 40 * 2 ** 20,
      plan,
      read,
    },
    options,
  );
}

/**
 * The idempotency key is a hash of the Message-ID, the Date and the request. So it also holds when
 * the queue sends the mail again after a crash. With no Message-ID, each send is a new mail.
 */
async function plan(mail: ComposedMail): Promise<Plan> {
  const fields = await fieldsWithSubject(mail);
  const identity = `${mail.messageId || randomUUID()} ${fields.date}`;
  const keyOf = (body: string): string =>
    createHash("sha256").update(identity).update(body).digest("base64url");
  return jsonPlan(fields, bodyOf, keyOf);
}

function bodyOf(fields: Fields): object {
  const attachments = fields.attachments.map(({ filename, contentType, content, cid }) => ({
    filename,
    content: content.toString("base64"),
    content_type: contentType,
    content_id: cid,
  }));
  return {
    from: String(fields.from),
    to: fields.to.map(String),
    cc: unlessEmpty(fields.cc.map(String)),
    bcc: unlessEmpty(fields.bcc.map(String)),
    reply_to: unlessEmpty(fields.replyTo.map(String)),
    subject: fields.subject,
    text: fields.text,
    html: fields.html,
    headers: headerRecord(fields.headers),
    attachments: unlessEmpty(attachments),
  };
}

function read({ status, json }: Answer): Reading {
  const reading = { id: json.id, words: json.message };
  // A malformed key gets a 400, with the same name as a malformed mail.
  if (json.message === "API key is invalid") return { ...reading, status: 401 };
  // Such as "The example.com domain is not verified."
  const isAboutMail = json.name === "validation_error" || json.name === "invalid_from_address";
  if (status === 403 && isAboutMail) return { ...reading, status: 422 };
  // An earlier request with this key is still under way, or was taken. Its answer is what counts.
  if (status === 409) return { ...reading, status: 504 };
  return reading;
}
