// Plugins that Postwright does not know by name. The interop tests run the real ones.
import { buffer } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { inspect } from "node:util";
import nodemailer from "nodemailer";
import { fromNodemailer } from "postwright";
import { A, B, failure, mailparser, note, PDF } from "../support/judges";
import { deadServer } from "../support/scripted-server";
import { senderFor, smtpServer } from "../support/servers";

function through(take, settings = {}, defaults = {}, name = "Api") {
  const send = (mail, callback) =>
    void Promise.resolve(take(mail)).then((info) => callback(null, info), callback);
  const transporter = nodemailer.createTransport({ name, version: "1", send }, defaults);
  return senderFor(undefined, { transport: fromNodemailer(transporter), ...settings });
}

const withAmp = () => note().part({ contentType: "text/x-amp-html", content: "<p>AMP</p>" });

test("a plugin that reads fields gets them, for the envelope's recipients alone", async () => {
  const seen = [];
  const take = ({ data: { from, to, cc, bcc, subject, text, attachments } }) => {
    seen.push({ from, to, cc, bcc, subject, text, attachments });
    return { messageId: "id-1" };
  };
  const sender = through(take, { redirectTo: A }, { bcc: "archive@example.com" });
  const message = note().cc(B).returnPath(B).attach({ filename: "a.pdf", content: PDF });
  const { serverId, warnings } = await sender.send(message);
  expect(seen).toEqual([
    {
      from: "shop@example.com",
      to: [A],
      subject: "Hello",
      text: "Hi",
      attachments: [{ filename: "a.pdf", contentType: "application/pdf", content: PDF }],
    },
  ]);
  expect([serverId, ...warnings.map(({ code }) => code)]).toEqual([
    "id-1",
    "redirected",
    "not-carried",
  ]);
});

test.each([
  ["as a stream", (mail) => buffer(mail.message.createReadStream())],
  ["from its data", (mail) => mail.data.raw],
])("a plugin that reads the raw mail %s gets any mail, once", async (how, read) => {
  const raws = [];
  const sender = through(async (mail) => void raws.push(await read(mail)));
  await sender.send(withAmp());
  const { warnings } = await sender.send(note().to([]).bcc(A, B).returnPath(A));
  expect(raws).toHaveLength(2);
  expect(String(raws[0])).toContain("<p>AMP</p>");
  expect((await mailparser(raws[1])).text).toBe("Hi");
  expect(warnings).toEqual([]);
});

test.each([
  ["reads nothing", () => ({})],
  ["normalizes it", (mail) => new Promise((resolve) => mail.normalize(() => resolve({})))],
])("a plugin that %s does not succeed with a mail that has no fields", async (what, take) => {
  expect((await failure(through(take).send(withAmp()))).code).toBe("unsupported");
});

test("a plugin's result with no list of refused recipients is a success", async () => {
  const sender = through(() => ({ rejected: null, rejectedErrors: null }));
  expect((await sender.send(note().to(A))).accepted).toEqual([A]);
});

test("a plugin's result that shows a failure is one", async () => {
  const sender = through(() => ({ error: { statusCode: 401, message: "Bad key" } }));
  expect((await failure(sender.send(note()))).code).toBe("auth");
});

test("verify() asks the transporter, and resolves for a plugin that cannot tell", async () => {
  const verify = (url) =>
    senderFor(undefined, { transport: fromNodemailer(nodemailer.createTransport(url)) }).verify();
  await verify((await smtpServer()).url);
  expect((await failure(verify((await deadServer()).url))).code).toBe("connection");
  await through(() => ({})).verify();
});

test("a plugin is not called for further recipients after an abort", async () => {
  const controller = new AbortController();
  const take = jest.fn(() => controller.abort());
  const sender = through(take, {}, {}, "Mailgun");
  await failure(sender.send(note().to([]).bcc(A, B), undefined, { signal: controller.signal }));
  await setTimeout(100);
  expect(take).toHaveBeenCalledTimes(1);
});

test("a plugin that reads fields gets all Bcc recipients in one call, and a warning for DSN", async () => {
  const take = jest.fn(({ data: { to, bcc } }) => ({ to, bcc }));
  const { warnings } = await through(take).send(
    note()
      .to([])
      .bcc(A, B)
      .dsn({ notify: ["never"] }),
  );
  expect(take.mock.results.map(({ value }) => value)).toEqual([{ bcc: [A, B] }]);
  expect(warnings).toMatchObject([{ code: "not-carried" }]);
});

test("a transporter can be wrapped any number of times, and may share a known plugin's name", async () => {
  const send = jest.fn((mail, callback) => callback(null, { size: mail.data.raw.length }));
  const transporter = nodemailer.createTransport({ name: "Mailgun", version: "1", send });
  const transport = Array.from({ length: 5_000 }, () => fromNodemailer(transporter)).at(-1);
  const result = await transport.send(await withAmp().to([]).bcc(A, B).compose(), {});
  expect([result, send.mock.calls.length]).toEqual([{ rejected: [], response: "" }, 1]);
});

test("the request in an HTTP client's error is not kept as the cause", async () => {
  const config = { headers: { Authorization: "Bearer hunter2" } };
  const sender = through(() => Promise.reject(Object.assign(new Error("No"), { config })));
  expect(inspect(await failure(sender.send(note())), { depth: 9 })).not.toContain("hunter2");
});
