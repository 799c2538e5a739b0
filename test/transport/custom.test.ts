import nodemailer from "nodemailer";
import { DeliveryError, fromNodemailer } from "postwright";
import { resend } from "postwright/providers";
import { A, B, C, failure, mailparser, note } from "../support/judges";
import { deadServer } from "../support/scripted-server";
import { httpServer, senderFor } from "../support/servers";

const through = (transport, settings = {}) => senderFor(undefined, { transport, ...settings });

test("an object transport gets the envelope and bytes, and is closed", async () => {
  const transport = {
    mails: [],
    close: jest.fn(),
    async send(mail) {
      this.mails.push({ ...mail.envelope, subject: (await mailparser(mail.stream())).subject });
    },
  };
  const sender = through(transport);
  expect((await sender.send(note().bcc(A))).accepted).toEqual(["sam@example.com", A]);
  await sender.close();
  expect(transport.mails).toEqual([
    { from: "shop@example.com", to: ["sam@example.com", A], subject: "Hello" },
  ]);
  expect(transport.close).toHaveBeenCalledTimes(1);
});

test("a transport's deferrals are retried for those still owed", async () => {
  const transport = jest
    .fn()
    .mockRejectedValueOnce(new DeliveryError("connection", "down"))
    .mockResolvedValueOnce({ rejected: [{ address: B, code: 451, response: "Later" }] })
    .mockResolvedValueOnce({ response: "id-1" });
  expect(await through(transport).send(note().to(A, B))).toMatchObject({
    accepted: [A, B],
    attempts: 3,
    response: "id-1",
  });
  expect(transport.mock.calls.map(([mail]) => mail.envelope.to)).toEqual([[A, B], [A, B], [B]]);
});

test("an error that says nothing of the outcome is not retried", async () => {
  const cause = new Error("socket hang up");
  const [transport, spare] = [jest.fn().mockRejectedValue(cause), jest.fn()];
  expect(
    await failure(through(transport, { fallbacks: [{ transport: spare }] }).send(note())),
  ).toMatchObject({ code: "outcome-unknown", cause });
  expect([transport.mock.calls.length, spare.mock.calls.length]).toEqual([1, 0]);
});

test("a transport's report counts however it spells an address, and a stranger's name is no success", async () => {
  const refusing = (address) =>
    through(() => ({ rejected: [{ address, code: 550, response: "No" }] })).send(
      note().to(A, "Kim@bücher.example"),
    );
  expect(await failure(refusing('<"kim"@BÜCHER.example>'))).toMatchObject({
    code: "partial",
    accepted: [A],
  });
  expect((await failure(refusing("who@example.com"))).code).toBe("outcome-unknown");

  const details = {
    accepted: [A.toUpperCase()],
    rejected: [{ address: B, code: 450, response: "Later" }],
  };
  const transport = jest.fn().mockRejectedValueOnce(new DeliveryError("partial", "Some", details));
  await through(transport).send(note().to(A, B));
  expect(transport.mock.calls[1][0].envelope.to).toEqual([B]);
});

test("a transport that fails in its second batch leaves each recipient in one list", async () => {
  const transport = jest.fn().mockResolvedValueOnce({}).mockRejectedValueOnce(new Error("cut"));
  expect(
    await failure(through(transport, { maxRecipients: 1 }).send(note().to(A, B, C))),
  ).toMatchObject({
    code: "outcome-unknown",
    accepted: [A],
    unconfirmed: [B],
    rejected: [{ address: C, code: 0 }],
  });
});

describe("a transport that calls an HTTP API", () => {
  const posting = (url) => () => fetch(url, { method: "POST" });

  test.each([
    [401, "auth", 1],
    [422, "rejected", 1],
    [429, "rejected", 3],
    [503, "connection", 3],
    [502, "outcome-unknown", 1],
  ])("a response of %i that it returns is %s", async (status, code, tries) => {
    const answer = jest.fn(() => ({ status, body: "Its words" }));
    const error = await failure(through(posting(await httpServer(answer))).send(note()));
    expect(error).toMatchObject({ code, accepted: [] });
    expect(error.message).toContain(`answered ${status}: "Its words"`);
    expect(answer).toHaveBeenCalledTimes(tries);
  });

  test("a response of 200 is a success, and a refused connection reaches the fallback", async () => {
    const url = await httpServer(() => ({ body: {} }));
    const down = (await deadServer()).url.replace("smtp:", "http:");
    const sender = through(posting(down), { fallbacks: [{ transport: posting(url) }] });
    expect(await sender.send(note().to(A))).toMatchObject({ accepted: [A], attempts: 4 });
  });

  test.each([
    ["stalls", () => new Promise(() => {})],
    ["never ends", (controller) => controller.enqueue(Buffer.alloc(10_000, "x"))],
  ])("an error's body that %s does not hold up the send", async (what, pull) => {
    const cancel = jest.fn();
    const transport = () => new Response(new ReadableStream({ pull, cancel }), { status: 401 });
    expect((await failure(through(transport).send(note()))).code).toBe("auth");
    expect(cancel).toHaveBeenCalled();
  });

  const thrown = (fields) => () => Promise.reject(Object.assign(new Error("No"), fields));
  test.each([
    [
      "an SDK's error",
      () => ({ data: null, error: { statusCode: 422, message: "No" } }),
      "rejected",
    ],
    ["an SDK's network error", () => ({ error: { statusCode: null } }), "outcome-unknown"],
    ["an error as text", () => ({ error: "No" }), "outcome-unknown"],
    ["ok: false", () => ({ ok: false }), "outcome-unknown"],
    ["success: false", () => ({ success: false }), "outcome-unknown"],
    ["a status", () => ({ status: 403, data: {} }), "auth"],
    ["a list of errors", () => ({ errors: [{ message: "No" }] }), "outcome-unknown"],
    ["a status beside a list", () => ({ status: 422, rejected: ["x@example.com"] }), "rejected"],
    ["an error beside a list", () => ({ error: { statusCode: 401 }, rejected: [A] }), "auth"],
    ["a wrapped transporter", () => fromNodemailer({ sendMail: jest.fn() }), "unsupported"],
    ["a returned error", () => new DeliveryError("too-large", "No"), "too-large"],
    ["a thrown status", thrown({ statusCode: 401 }), "auth"],
    ["axios's error", thrown({ response: { status: 503 } }), "connection"],
    ["SendGrid's error", thrown({ code: 400, response: { body: {} } }), "rejected"],
    [
      "mailgun.js's network error",
      thrown({ status: 400, message: "ECONNRESET" }),
      "outcome-unknown",
    ],
    ["an unknown host", thrown({ cause: { code: "ENOTFOUND" } }), "connection"],
    ["a provider", () => resend({ apiKey: "key" }), "unsupported"],
  ])("%s is no success", async (what, transport, code) => {
    expect(await failure(through(transport).send(note()))).toMatchObject({ code, accepted: [] });
  });

  test.each([
    { data: { id: "1" }, error: null },
    { ok: true, status: 202 },
    { id: "1", error: [] },
    false,
    7,
    null,
  ])("%j is a success", async (result) => {
    expect((await through(() => result).send(note().to(A))).accepted).toEqual([A]);
  });
});

test("nodemailer's plugins and transporters are refused at start, with the way to use them", async () => {
  const plugin = { name: "Api", version: "1.0.0", send: (mail, callback) => callback(null, {}) };
  for (const transport of [plugin, { send: plugin.send }, nodemailer.createTransport(plugin)])
    expect(() => through(transport)).toThrow(/^transport: .*fromNodemailer\(createTransport\(/);
  expect(() => fromNodemailer(plugin)).toThrow("fromNodemailer(createTransport(…))");

  expect(() => through({ ...plugin, send: (e, t) => t(null, {}) })).toThrow("fromNodemailer");

  const inner = (mail, { signal }) => signal?.throwIfAborted();
  for (const send of [inner, inner.bind(null), jest.fn(inner), (m, o) => inner(m, o)])
    expect((await through({ ...plugin, send }).send(note().to(A))).accepted).toEqual([A]);
});

test("verify() calls a transport's own, and resolves if there is none", async () => {
  expect(await through(() => {}).verify()).toMatchObject({ extensions: [] });
  const verifying = (verify) => through({ send() {}, verify }).verify();
  const verify = jest.fn();
  await verifying(verify);
  expect(verify).toHaveBeenCalledTimes(1);
  expect(await failure(verifying(() => Promise.reject(new Error("No route"))))).toMatchObject({
    code: "connection",
    message: "The transport could not be verified: No route.",
  });
  expect((await failure(verifying(() => false))).code).toBe("connection");
  expect((await failure(verifying(() => new Response("", { status: 401 })))).code).toBe("auth");
});

test("a partial failure keeps its unanswered recipients owed, and its unconfirmed ones apart", async () => {
  const partial = (details) => new DeliveryError("partial", "Some", { accepted: [A], ...details });
  const rejected = [{ address: B, code: 0, response: "Down" }];
  const transport = jest.fn().mockRejectedValueOnce(partial({ rejected }));
  expect((await through(transport).send(note().to(A, B))).accepted).toEqual([A, B]);

  transport.mockRejectedValueOnce(partial({ rejected, unconfirmed: [C] }));
  expect(await failure(through(transport).send(note().to(A, B, C)))).toMatchObject({
    code: "outcome-unknown",
    accepted: [A],
    unconfirmed: [C],
  });
});

test("a mock of one of our own transports is called in its place", async () => {
  const sendMail = jest.fn();
  const transport = fromNodemailer({ sendMail });
  const apply = jest.fn();
  transport.send = new Proxy(transport.send, { apply });
  await through(transport).send(note());
  expect([apply.mock.calls.length, sendMail.mock.calls.length]).toEqual([1, 0]);
});
