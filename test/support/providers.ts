// Stand-ins for the providers' APIs, on loopback. Each reads a request as its provider's docs say.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import addressparser from "nodemailer/lib/addressparser";
import { Message } from "postwright";
import { mailgun, postmark, resend, sendgrid } from "postwright/providers";
import { afterTest } from "./cleanup";
import { PDF, PNG } from "./judges";
import { allowOnlyLoopback, listenOnLoopback } from "./loopback";
import { senderFor } from "./servers";

allowOnlyLoopback();

export const KEY = "SG.re_Zq8vX2mLw9Tk4Hn7";
export const HANG_UP = { hangUp: true };
export const SILENCE = { silent: true };

const mailboxes = (written) =>
  [written ?? []]
    .flat()
    .flatMap((one) =>
      typeof one === "string"
        ? addressparser(one, { flatten: true })
        : { name: one.name ?? "", address: one.email },
    )
    .map(({ name, address }) => ({ name, address }));

const file = (filename, type, base64, cid?) => ({
  filename,
  type,
  content: Buffer.from(base64, "base64"),
  cid,
});

/** For each API: its answer to a good request, and the mail that a request means. */
export const APIS = {
  resend: {
    make: resend,
    success: { body: { id: "id-1" } },
    failure: (status, message) => ({ status, body: { statusCode: status, name: "x", message } }),
    read: ({ json }) => ({
      from: mailboxes(json.from),
      to: mailboxes(json.to),
      cc: mailboxes(json.cc),
      bcc: mailboxes(json.bcc),
      replyTo: mailboxes(json.reply_to),
      subject: json.subject,
      text: json.text,
      html: json.html,
      headers: json.headers ?? {},
      files: (json.attachments ?? []).map((one) =>
        file(one.filename, one.content_type, one.content.data ?? one.content, one.content_id),
      ),
    }),
  },
  postmark: {
    make: postmark,
    success: { body: { ErrorCode: 0, Message: "OK", MessageID: "id-1" } },
    failure: (status, Message) => ({ status, body: { ErrorCode: 300, Message } }),
    read: ({ json }) => ({
      from: mailboxes(json.From),
      to: mailboxes(json.To),
      cc: mailboxes(json.Cc),
      bcc: mailboxes(json.Bcc),
      replyTo: mailboxes(json.ReplyTo),
      subject: json.Subject,
      text: json.TextBody,
      html: json.HtmlBody,
      headers: Object.fromEntries((json.Headers ?? []).map(({ Name, Value }) => [Name, Value])),
      files: (json.Attachments ?? []).map((one) =>
        file(one.Name, one.ContentType, one.Content, one.ContentID?.replace(/^cid:/, "")),
      ),
    }),
  },
  sendgrid: {
    make: sendgrid,
    success: { status: 202, headers: { "X-Message-Id": "id-1" } },
    failure: (status, message) => ({ status, body: { errors: [{ message, field: null }] } }),
    read: ({ json }) => ({
      from: mailboxes(json.from),
      to: mailboxes(json.personalizations.flatMap((one) => one.to ?? [])),
      cc: mailboxes(json.personalizations.flatMap((one) => one.cc ?? [])),
      bcc: mailboxes(json.personalizations.flatMap((one) => one.bcc ?? [])),
      replyTo: mailboxes(json.reply_to ?? json.reply_to_list),
      subject: json.subject,
      text: json.content.find(({ type }) => type === "text/plain")?.value,
      html: json.content.find(({ type }) => type === "text/html")?.value,
      headers: json.headers ?? {},
      files: (json.attachments ?? []).map((one) =>
        file(
          one.filename,
          one.type,
          one.content,
          one.disposition === "inline" ? one.content_id : undefined,
        ),
      ),
    }),
  },
  mailgun: {
    make: (options) => mailgun({ domain: "mg.example.com", ...options }),
    success: { body: { id: "id-1", message: "Queued. Thank you." } },
    failure: (status, message) => ({ status, body: { message } }),
    read: ({ form }) => ({ to: [], cc: [], bcc: mailboxes(form.getAll("to")) }),
  },
};

export const ALL = Object.keys(APIS);
export const WITH_FIELDS = ["resend", "postmark", "sendgrid"];

/**
 * An HTTP server that keeps each request. It gives the `answers` in turn, and then `success`. An
 * answer is `{ status, headers, body }`, HANG_UP or SILENCE.
 */
export async function standIn(success, answers = []) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const bytes = await buffer(request);
    const { url, headers } = request;
    const type = headers["content-type"] ?? "";
    const body = new Response(bytes, { headers: { "content-type": type } });
    const parsed = type.includes("json")
      ? { json: await body.json() }
      : { form: await body.formData() };
    const answer = answers[requests.length] ?? success;
    requests.push({ url, headers, bytes, ...parsed });
    if (answer.hangUp) response.destroy();
    if (answer.hangUp || answer.silent) return;
    const isJson = typeof answer.body === "object";
    response
      .writeHead(answer.status ?? 200, {
        ...(isJson && { "Content-Type": "application/json" }),
        ...answer.headers,
      })
      .end(isJson ? JSON.stringify(answer.body) : answer.body);
  });
  const url = `http://127.0.0.1:${await listenOnLoopback(server)}`;
  afterTest(() => server.close().closeAllConnections());
  return { url, requests };
}

/** A sender through the named provider, to a stand-in. `mails()` reads what has arrived. */
export async function throughProvider(name, answers = [], settings = {}) {
  const api = APIS[name];
  const { url, requests } = await standIn(api.success, answers);
  const transport = api.make({ apiKey: KEY, baseUrl: url });
  const sender = senderFor(undefined, { transport, ...settings });
  return { sender, transport, url, requests, mails: () => requests.map(api.read) };
}

export const addressesIn = (...lists) => lists.flat().map(({ address }) => address);

export const ICS = "BEGIN:VCALENDAR\r\nMETHOD:REQUEST\r\nSUMMARY:Café\r\nEND:VCALENDAR\r\n";

/** One mail with all that the APIs must carry, as plain values. */
export const WHOLE = {
  from: { name: 'Shop, "Zoë" & Co.', address: "shop@example.com" },
  to: [
    { name: "Roe, Sam <boss@example.org>", address: "sam@example.com" },
    { name: "山田 太郎", address: "taro@xn--bcher-kva.example" },
  ],
  cc: [{ name: 'x" <thief@example.org>, "y\\', address: "cc@example.com" }],
  bcc: [{ name: "", address: "audit@example.com" }],
  replyTo: [{ name: "Help; Desk", address: "help@example.com" }],
  subject: "Grüße 😀, and a subject that is long enough to be folded over more than one line",
  text: "Hallo Zoë,\n.\nFrom here = there \n",
  html: '<p>Hallo Zoë <img src="cid:logo"></p>',
  headers: {
    "X-Order-ID": "Nº 42",
    "List-Unsubscribe": "<https://example.com/u?a=1&b=2>",
    "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
  },
};

export function wholeMessage({ inline = true } = {}) {
  const message = new Message()
    .from(WHOLE.from)
    .to(WHOLE.to)
    .cc(WHOLE.cc)
    .bcc(WHOLE.bcc)
    .replyTo(WHOLE.replyTo)
    .subject(WHOLE.subject)
    .text(WHOLE.text)
    .html(inline ? WHOLE.html : "<p>Hallo Zoë</p>")
    .header("X-Order-ID", WHOLE.headers["X-Order-ID"])
    .unsubscribe({ url: "https://example.com/u?a=1&b=2" })
    .calendar(ICS)
    .attach({ filename: "Rechnung März.pdf", content: PDF });
  return inline ? message.embed({ filename: "logo.png", content: PNG, cid: "logo" }) : message;
}
