// The real nodemailer plugins of five providers, under fromNodemailer, against stand-ins.
import { createRequire } from "node:module";
import { request } from "node:http";
import { join } from "node:path";
import { inspect } from "node:util";
import nodemailer from "nodemailer";
import addressparser from "nodemailer/lib/addressparser";
import { fromNodemailer } from "postwright";
import { A, B, failure, note, PDF, PNG } from "../support/judges";
import {
  addressesIn,
  APIS,
  HANG_UP,
  ICS,
  KEY,
  standIn,
  WHOLE,
  wholeMessage,
} from "../support/providers";
import { senderFor } from "../support/servers";

const load = createRequire(join(__dirname, "apps/package.json"));
const parsed = (text) => addressparser(text ?? "", { flatten: true });
const named = (list = []) =>
  [list].flat().map(({ name = "", email }) => ({ name, address: email }));

const PLUGINS = {
  mailgun: {
    ...APIS.mailgun,
    make: (url) =>
      load("nodemailer-mailgun-transport")({ url, auth: { api_key: KEY, domain: "example.com" } }),
    read: async ({ form }) => ({
      ...Object.fromEntries(["from", "to", "cc", "bcc"].map((key) => [key, parsed(form.get(key))])),
      replyTo: parsed(form.get("h:Reply-To")),
      subject: form.get("subject"),
      text: form.get("text"),
      html: form.get("html"),
      headers: { "X-Order-ID": form.get("h:X-Order-ID") },
      files: await Promise.all(
        [...form.getAll("inline"), ...form.getAll("attachment")].map(async (file) => ({
          content: Buffer.from(await file.arrayBuffer()),
        })),
      ),
    }),
  },
  postmark: {
    ...APIS.postmark,
    make: (url) =>
      load("nodemailer-postmark-transport")({
        auth: { apiKey: KEY },
        postmarkOptions: { useHttps: false, requestHost: new URL(url).host },
      }),
  },
  sendgrid: {
    ...APIS.sendgrid,
    make(url) {
      const plugin = load("nodemailer-sendgrid")({ apiKey: KEY });
      load("@sendgrid/mail").client.setDefaultRequest("baseUrl", url);
      return plugin;
    },
    // The old SDK that this plugin uses puts quotes around a name that has a comma.
    read: ({ json }) =>
      APIS.sendgrid.read({
        json: JSON.parse(JSON.stringify(json), (key, value) =>
          key === "name" ? value.replace(/^"(.*,.*)"$/, "$1") : value,
        ),
      }),
  },
  brevo: {
    dropsInlineImages: true,
    success: { status: 201, body: { messageId: "id-1" } },
    failure: (status, message) => ({ status, body: { code: "x", message } }),
    make: (url) =>
      Object.assign(new (load("nodemailer-brevo-transport"))({ apiKey: KEY }), {
        apiURL: new URL(url),
        request,
      }),
    read: ({ json }) => ({
      ...Object.fromEntries(["to", "cc", "bcc", "replyTo"].map((key) => [key, named(json[key])])),
      from: named(json.sender),
      subject: json.subject,
      text: json.textContent,
      html: json.htmlContent,
      headers: json.headers,
      files: json.attachment?.map(({ content }) => ({ content: Buffer.from(content, "base64") })),
    }),
  },
  resend: {
    ...APIS.resend,
    dropsInlineImages: true,
    make(url) {
      const plugin = load("@documenso/nodemailer-resend").ResendTransport.makeTransport({
        apiKey: KEY,
      });
      plugin._client.baseUrl = url;
      // The SDK would print each failure.
      plugin._client.logError = () => {};
      return plugin;
    },
  },
};

async function through(name, answers = [], settings = {}) {
  const { success, make, read } = PLUGINS[name];
  const { url, requests } = await standIn(success, answers);
  const transport = fromNodemailer(nodemailer.createTransport(make(url)));
  const sender = senderFor(undefined, { transport, ...settings });
  return { sender, requests, mails: () => Promise.all(requests.map(read)) };
}

describe.each(Object.keys(PLUGINS))("the plugin for %s", (name) => {
  const { dropsInlineImages, failure: answer } = PLUGINS[name];

  test("delivers the whole mail", async () => {
    const { sender, mails, requests } = await through(name);
    const inline = !dropsInlineImages;
    await sender.send(wholeMessage({ inline }));
    const [mail] = await mails();
    const { from, to, cc, bcc, replyTo, subject, text } = WHOLE;
    expect(mail).toMatchObject({ from: [from], to, cc, bcc, replyTo, subject, text });
    expect(mail.html).toContain("Hallo Zoë");
    expect(mail.headers["X-Order-ID"]).toBe("Nº 42");
    // Some APIs list inline images apart from the other files, so the order does not count.
    expect(mail.files.map(({ content }) => content).sort(Buffer.compare)).toEqual(
      [Buffer.from(ICS), inline && PNG, PDF].filter(Boolean).sort(Buffer.compare),
    );
    if (inline) return;
    expect((await failure(sender.send(wholeMessage()))).code).toBe("unsupported");
    expect(requests).toHaveLength(1);
  });

  test("keeps the bytes of a forwarded mail and of a text file", async () => {
    const { sender, mails } = await through(name);
    const forwarded = Buffer.from("Subject: Inner\r\n\r\nBody\r\n");
    const latin1 = Buffer.from("é;1\n", "latin1");
    const message = note()
      .attach({ filename: "mail.eml", content: forwarded })
      .attach({ filename: "a.csv", content: latin1 });
    await sender.send(message);
    expect((await mails())[0].files.map(({ content }) => content)).toEqual([forwarded, latin1]);
  });

  test("sends only to the envelope, and to each Bcc recipient apart", async () => {
    const { sender, mails } = await through(name, [], { redirectTo: [A, B] });
    await sender.send(note().cc("cc@example.com"));
    expect(
      (await mails()).map(({ to, cc, bcc }) => [to, cc, bcc].map((list) => addressesIn(list))),
    ).toEqual([
      [[A], [], []],
      [[B], [], []],
    ]);
  });

  test.each([
    [401, "auth", 1],
    [422, "rejected", 1],
    [429, "rejected", 3],
    [503, "connection", 3],
  ])("makes %i into %s, and shows no key", async (status, code, tries) => {
    const { sender, requests } = await through(name, Array(3).fill(answer(status, "Its words")));
    const error = await failure(sender.send(note()));
    expect(error).toMatchObject({ code, message: expect.stringContaining("Its words") });
    expect(requests).toHaveLength(tries);
    expect(inspect(error, { depth: 20 })).not.toContain(KEY);
  });

  test("does not send again after a lost answer", async () => {
    const { sender, requests } = await through(name, [HANG_UP]);
    const error = await failure(sender.send(note()));
    expect([error.code, requests.length]).toEqual(["outcome-unknown", 1]);
    expect(inspect(error, { depth: 20 })).not.toContain(KEY);
  });
});

test("a recipient whom Postmark drops is refused through its plugin too", async () => {
  const Message = `Message OK, but will not deliver to these inactive addresses: ${B}.`;
  const { sender } = await through("postmark", [
    { body: { ErrorCode: 0, MessageID: "1", Message } },
  ]);
  expect(await failure(sender.send(note().to(A, B)))).toMatchObject({
    code: "partial",
    accepted: [A],
  });
});
