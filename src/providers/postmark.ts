import type { Rejection } from "../errors";
import { readFields, type Fields } from "./fields";
import type { Answer, Reading } from "./http-client";
import { checkProviderOptions, readToken, type ProviderOptions } from "./options";
import { jsonPlan, providerTransport, unlessEmpty, type ProviderTransport } from "./provider";

/** What {@link postmark} takes. `apiKey` is the server's API token. */
export interface PostmarkOptions extends ProviderOptions {
  /** The id of a message stream. By default Postmark uses "outbound". */
  readonly messageStream?: string | undefined;
}

/** The error code for a mail whose recipients have bounced or complained before. */
const INACTIVE = 406;

/** Postmark answers most errors with 422. These error codes are not about the mail. */
const STATUS_BY_ERROR_CODE: Readonly<Record<string, number>> = {
  10: 401, // The token is bad or missing.
  100: 503, // Maintenance.
  405: 403, // The account has run out of credits.
  412: 403, // The account is not approved yet.
  413: 403, // The account may not send.
};

/**
 * Sends through Postmark's HTTP API. A recipient whom Postmark drops as inactive counts as refused.
 * Throws a `ConfigError` for a bad option.
 */
export function postmark(options: PostmarkOptions): ProviderTransport {
  checkProviderOptions("postmark", options, ["messageStream"]);
  const stream = options.messageStream
    ? readToken("messageStream", options.messageStream)
    : undefined;
  return providerTransport(
    {
      name: "Postmark",
      baseUrl: "https://api.postmarkapp.com",
      path: "/email",
      authorization: (apiKey) => ({ "X-Postmark-Server-Token": apiKey }),
      maxRecipients: 50,
      maxBytes: 10 * 2 ** 20,
      plan: async (mail) => jsonPlan(await readFields(mail), (fields) => bodyOf(fields, stream)),
      read,
    },
    options,
  );
}

function bodyOf(fields: Fields, stream: string | undefined): object {
  const attachments = fields.attachments.map(({ filename, contentType, content, cid }) => ({
    Name: filename,
    Content: content.toString("base64"),
    ContentType: contentType,
    ContentID: cid && `cid:${cid}`,
  }));
  return {
    From: String(fields.from),
    To: fields.to.join(", "),
    Cc: unlessEmpty(fields.cc)?.join(", "),
    Bcc: unlessEmpty(fields.bcc)?.join(", "),
    ReplyTo: unlessEmpty(fields.replyTo)?.join(", "),
    Subject: fields.subject,
    TextBody: fields.text,
    HtmlBody: fields.html,
    Headers: fields.headers.map(([name, value]) => ({ Name: name, Value: value })),
    Attachments: unlessEmpty(attachments),
    MessageStream: stream,
  };
}

function read({ status, json }: Answer, to: readonly string[]): Reading {
  const { MessageID: id, Message: words, ErrorCode: errorCode } = json;
  // The message of another error may quote the mail, where a visitor's name can pose as the list.
  const dropped = !errorCode || errorCode === INACTIVE ? inactiveRecipients(words, to) : [];
  const reading = { id, words, dropped };
  if (!errorCode || (status !== 200 && status !== 422)) return reading;
  return { ...reading, status: STATUS_BY_ERROR_CODE[Number(errorCode)] ?? 422 };
}

/**
 * @internal Postmark names the recipients whom it dropped only in its message, in lower case:
 * "Message OK, but will not deliver to these inactive addresses: a@example.com, b@example.com.
 * Inactive recipients are ones that have generated a hard bounce or a spam complaint."
 */
export function inactiveRecipients(message: unknown, to: readonly string[]): Rejection[] {
  const response = typeof message === "string" ? message : "";
  // An address is looked for whole, since a quoted one may hold a comma or a space.
  const asWords = (text: string): string => ` ${text.toLowerCase()} `.replace(/\.?[\s,]/g, " ");
  const list = asWords(response.split(/inactive addresses:/i)[1] ?? "");
  const entry = {
    code: 550,
    response,
    stage: "recipient",
    reason: "other",
    suppress: true,
  } as const;
  return to
    .filter((address) => list.includes(asWords(address)))
    .map((address) => ({ ...entry, address }));
}
