import type { Address } from "../address/address";
import { describeValue } from "../base/sanitize";
import type { ComposedMail } from "../compose/composed-mail";
import type { FieldAttachment } from "./content";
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

/** Sends through SendGrid's HTTP API. Throws a `ConfigError` for a bad option. */
export function sendgrid(options: ProviderOptions): ProviderTransport {
  checkProviderOptions("sendgrid", options);
  return providerTransport(
    {
      name: "SendGrid",
      baseUrl: "https://api.sendgrid.com",
      path: "/v3/mail/send",
      authorization: (apiKey) => ({ Authorization: `Bearer ${apiKey}` }),
      maxRecipients: 1_000,
      maxBytes: 30 * 2 ** 20,
      plan,
      read,
    },
    options,
  );
}

async function plan(mail: ComposedMail): Promise<Plan> {
  return jsonPlan(forSendGrid(await fieldsWithSubject(mail)), bodyOf);
}

/** @internal SendGrid refuses a type with any parameter but the `method` of an invitation. */
export function forSendGrid(fields: Fields): Fields {
  const omitted = fields.attachments
    .filter(({ contentType }) => /; charset=(?!utf-?8|us-ascii)/i.test(contentType))
    .map(({ filename }) => `the charset of ${describeValue(filename)}`);
  const attachments = fields.attachments.map((file): FieldAttachment => {
    const [type = "", ...parameters] = file.contentType.split("; ");
    const method = parameters.filter(
      (one) => type === "text/calendar" && one.startsWith("method="),
    );
    return { ...file, contentType: [type, ...method].join("; ") };
  });
  return { ...fields, attachments, omitted: [...fields.omitted, ...omitted] };
}

function bodyOf(fields: Fields): object {
  const listOf = (list: Address[]): readonly object[] | undefined => unlessEmpty(list.map(mailbox));
  const content = [
    { type: "text/plain", value: fields.text },
    { type: "text/html", value: fields.html },
  ];
  const attachments = fields.attachments.map(({ filename, contentType, content: bytes, cid }) => ({
    filename,
    content: bytes.toString("base64"),
    type: contentType,
    disposition: cid === undefined ? "attachment" : "inline",
    content_id: cid,
  }));
  const replyTo = fields.replyTo.map(mailbox);
  return {
    personalizations: [{ to: listOf(fields.to), cc: listOf(fields.cc), bcc: listOf(fields.bcc) }],
    from: mailbox(fields.from),
    ...(replyTo.length > 1 ? { reply_to_list: replyTo } : { reply_to: replyTo[0] }),
    subject: fields.subject,
    content: content.filter(({ value }) => value),
    headers: headerRecord(fields.headers),
    attachments: unlessEmpty(attachments),
  };
}

function mailbox({ address, name }: Address): object {
  return { email: address, name: name || undefined };
}

function read({ status, headers, json }: Answer): Reading {
  const errors = [json.errors].flat().map((one) => Object(one) as Record<string, unknown>);
  const messages = errors.map(({ message }) => message).filter((one) => typeof one === "string");
  return {
    id: headers.get("x-message-id") ?? (status === 202 ? "" : undefined),
    words: unlessEmpty(messages)?.join(" "),
    // "The from address does not match a verified Sender Identity" is about the mail, not the key.
    status: status === 403 && errors.some(({ field }) => field === "from") ? 422 : status,
  };
}
