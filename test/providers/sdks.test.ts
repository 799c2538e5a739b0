// Each provider's own SDK sends a mail to a stand-in, and so do we. The requests must mean the same.
import sendgridMail from "@sendgrid/mail";
import Mailgun from "mailgun.js";
import { ServerClient } from "postmark";
import { postmark } from "postwright/providers";
import { Resend } from "resend";
import { A, bytesOf, note, PDF, PNG } from "../support/judges";
import {
  addressesIn,
  APIS,
  ICS,
  KEY,
  standIn,
  throughProvider,
  WHOLE,
  wholeMessage,
  WITH_FIELDS,
} from "../support/providers";
import { senderFor } from "../support/servers";

const written = ({ name, address }) =>
  name ? `"${name.replace(/["\\]/g, "\\$&")}" <${address}>` : address;
const asObject = ({ name, address }) => ({ name, email: address });
const MESSAGE_ID = "<order-42@example.com>";
const { from, to, cc, bcc, replyTo, subject, text, html } = WHOLE;
const headers = { ...WHOLE.headers, "Message-ID": MESSAGE_ID };
const files = (calendarType) =>
  [
    { filename: "invite.ics", type: calendarType, bytes: Buffer.from(ICS) },
    { filename: "logo.png", type: "image/png", bytes: PNG, cid: "logo" },
    { filename: "Rechnung März.pdf", type: "application/pdf", bytes: PDF },
  ].map((one) => ({ ...one, content: one.bytes.toString("base64") }));
const CALENDAR = "text/calendar; charset=utf-8; method=REQUEST";

const WITH_SDK = {
  resend: (url) =>
    new Resend(KEY, { baseUrl: url }).emails.send({
      from: written(from),
      to: to.map(written),
      cc: cc.map(written),
      bcc: bcc.map(written),
      replyTo: replyTo.map(written),
      ...{ subject, text, html, headers },
      attachments: files(CALENDAR).map(({ filename, type, content, cid }) => ({
        filename,
        content,
        contentType: type,
        contentId: cid,
      })),
    }),
  postmark: (url) =>
    new ServerClient(KEY, { useHttps: false, requestHost: new URL(url).host }).sendEmail({
      From: written(from),
      To: to.map(written).join(),
      Cc: cc.map(written).join(),
      Bcc: bcc.map(written).join(),
      ReplyTo: replyTo.map(written).join(),
      Subject: subject,
      TextBody: text,
      HtmlBody: html,
      Headers: Object.entries(headers).map(([Name, Value]) => ({ Name, Value })),
      Attachments: files(CALENDAR).map(({ filename, type, content, cid }) => ({
        Name: filename,
        Content: content,
        ContentType: type,
        ContentID: cid && `cid:${cid}`,
      })),
    }),
  sendgrid(url) {
    sendgridMail.setApiKey(KEY);
    sendgridMail.client.setDefaultRequest("baseUrl", url);
    return sendgridMail.send({
      from: asObject(from),
      to: to.map(asObject),
      cc: cc.map(asObject),
      bcc: bcc.map(asObject),
      replyTo: asObject(replyTo[0]),
      ...{ subject, text, html, headers },
      attachments: files("text/calendar; method=REQUEST").map(
        ({ filename, type, content, cid }) => ({
          filename,
          content,
          type,
          disposition: cid ? "inline" : "attachment",
          content_id: cid,
        }),
      ),
    });
  },
};

const addressing = ({ url, headers: sent }) => ({
  url,
  key: sent.authorization ?? sent["x-postmark-server-token"],
  type: sent["content-type"].split(";")[0],
});

test.each(WITH_FIELDS)("%s gets the same mail from us as from its SDK", async (name) => {
  const { sender, url, requests, mails } = await throughProvider(name);
  await WITH_SDK[name](url);
  const receipt = await sender.send(wholeMessage().messageId(MESSAGE_ID));

  const [theirs, ours] = mails();
  expect(ours).toEqual(theirs);
  expect(ours).toMatchObject({ ...WHOLE, from: [from] });
  expect(addressing(requests[1])).toEqual(addressing(requests[0]));
  expect(receipt).toMatchObject({
    accepted: addressesIn(to, cc, bcc),
    serverId: "id-1",
    warnings: [],
  });
});

test("Mailgun gets our own bytes, as its SDK would post them", async () => {
  const { sender, url, requests, mails } = await throughProvider("mailgun");
  const raw = await bytesOf(wholeMessage());
  const recipients = addressesIn(to, cc, bcc);
  await new Mailgun(FormData)
    .client({ username: "api", key: KEY, url })
    .messages.create("mg.example.com", { to: recipients, message: raw });
  const receipt = await sender.sendRaw({ from: from.address, to: recipients }, raw);

  const [theirs, ours] = mails();
  expect(ours).toEqual(theirs);
  expect(addressing(requests[1])).toEqual(addressing(requests[0]));
  for (const { form } of requests)
    expect(Buffer.from(await form.get("message").arrayBuffer())).toEqual(raw);
  expect(receipt).toMatchObject({ accepted: recipients, serverId: "id-1", warnings: [] });
});

test("Postmark gets the message stream, and SendGrid a list of several Reply-To addresses", async () => {
  const { url, requests } = await standIn(APIS.postmark.success);
  const transport = postmark({ apiKey: KEY, baseUrl: `${url}/`, messageStream: "news" });
  await senderFor(undefined, { transport }).send(note());
  expect(requests[0]).toMatchObject({ url: "/email", json: { MessageStream: "news" } });

  const grid = await throughProvider("sendgrid");
  await grid.sender.send(note().replyTo(A, "b@example.com"));
  expect(grid.requests[0].json.reply_to).toBeUndefined();
  expect(grid.requests[0].json.reply_to_list).toEqual([{ email: A }, { email: "b@example.com" }]);
});
