import { join } from "node:path";
import { createTransport } from "nodemailer";
import { ConfigError, DeliveryError } from "postwright";
import { toNodemailer } from "postwright/nodemailer";
import { folderWith, until } from "../support/cleanup";
import { dkim, verdicts } from "../support/dkim";
import { A, B, failure, FROM, mailparser, note } from "../support/judges";
import { letter } from "../support/nodemailer";
import {
  byAddress,
  deadServer,
  DROP,
  keepThen,
  scriptedServer,
  STALL,
} from "../support/scripted-server";
import { senderFor, smtpServer } from "../support/servers";

const transporterFor = (server, settings = {}) =>
  createTransport(toNodemailer(senderFor(server, settings)));

test("the info object has nodemailer's fields, and Bcc is only in the envelope", async () => {
  const server = await scriptedServer();
  expect(await transporterFor(server).sendMail(letter({ bcc: B }))).toMatchObject({
    envelope: { from: FROM, to: [A, B] },
    messageId: "<1@example.com>",
    accepted: [A, B],
    rejected: [],
    rejectedErrors: [],
    pending: [],
    response: "250 Queued",
  });
  expect(server.received[0].to).toEqual([A, B]);
  expect(server.received[0].raw.toString()).not.toContain(B);
});

test("with some recipients refused it resolves, and lists them as the envelope spells them", async () => {
  const to = ["zoë@münchen.example", "åsa@münchen.example"];
  const RCPT = ({ line }) => (line.includes("åsa") ? "550 5.1.1 No such user" : undefined);
  const server = await scriptedServer({ RCPT }, { extensions: ["SMTPUTF8", "8BITMIME"] });
  expect(await transporterFor(server).sendMail(letter({ to }))).toMatchObject({
    envelope: { to },
    accepted: [to[0]],
    rejected: [to[1]],
    rejectedErrors: [{ code: "EENVELOPE", responseCode: 550, recipient: to[1] }],
  });
});

test("the sender's DKIM keys and staging guards apply", async () => {
  const server = await scriptedServer();
  const info = await transporterFor(server, { dkim, allowRecipients: [A] }).sendMail(
    letter({ cc: B }),
  );
  expect(info).toMatchObject({ accepted: [A], rejected: [B] });
  expect(server.received[0].to).toEqual([A]);
  expect(await verdicts(server.received[0].raw)).toEqual(["pass", "pass"]);
});

describe("a mail with no From", () => {
  const bare = (fields = {}) => letter({ from: undefined, messageId: undefined, ...fields });

  test("gets the sender's, and a Message-ID at its domain", async () => {
    const server = await scriptedServer();
    const info = await transporterFor(server, { from: `Zoë's Shop <${FROM}>` }).sendMail(bare());
    const { from, messageId } = await mailparser(server.received[0].raw);
    expect(from.value).toEqual([{ name: "Zoë's Shop", address: FROM }]);
    expect(messageId).toMatch(/@example\.com>$/);
    expect([info.messageId, info.envelope.from, server.received[0].from]).toEqual([
      messageId,
      FROM,
      FROM,
    ]);
  });

  test.each([{ messageId: "<7@localhost>" }, { headers: { "Message-ID": "<7@localhost>" } }])(
    "keeps the id in %j",
    async (fields) => {
      const info = await transporterFor(await scriptedServer()).sendMail(bare(fields));
      expect(info.messageId).toBe("<7@localhost>");
    },
  );

  test.each([
    [{ to: A }, FROM],
    [{ from: B, to: A }, B],
    [{ from: "", to: A }, ""],
  ])("with the envelope %j has the return path %j", async (envelope, from) => {
    const server = await scriptedServer();
    await transporterFor(server).sendMail(bare({ envelope }));
    expect(server.received[0].from).toBe(from);
  });

  test("is refused if the sender has none either", async () => {
    const error = await failure(
      transporterFor(await deadServer(), { from: undefined }).sendMail(bare()),
    );
    expect(error).toMatchObject({
      code: "EENVELOPE",
      message: expect.stringContaining("Set from"),
    });
  });
});

test("raw mail arrives as it is, and the info has its own Message-ID", async () => {
  const server = await scriptedServer();
  const raw = `Message-ID: <9@example.org>\r\nFrom: ${B}\r\n\r\nHi\r\n`;
  const info = await transporterFor(server).sendMail({ raw, envelope: { from: B, to: A } });
  expect([server.received[0].raw.toString(), info.messageId]).toEqual([raw, "<9@example.org>"]);
});

test("a DSN may be in any of nodemailer's words", async () => {
  const server = await scriptedServer({}, { extensions: ["DSN"] });
  await transporterFor(server).sendMail(
    letter({ dsn: { notify: "success,FAILURE", ret: "hdrs", envid: "17" } }),
  );
  expect([...server.sent("MAIL"), ...server.sent("RCPT")]).toEqual([
    `MAIL FROM:<${FROM}> RET=HDRS ENVID=17`,
    `RCPT TO:<${A}> NOTIFY=SUCCESS,FAILURE`,
  ]);
});

test.each([
  ["ESTREAM", () => ({ attachments: [{ path: join(folderWith(), "missing.pdf") }] })],
  ["EENVELOPE", () => ({ to: [A, "root@mailhost"] })],
  ["EENVELOPE", () => ({ to: undefined })],
  ["ECONFIG", () => ({ auth: { user: "kim", pass: "other" } })],
  ["ECONFIG", () => ({ requireTLSExtensionEnabled: true })],
  ["ECONFIG", () => ({ dsn: { orcpt: A } })],
])(
  "a mail that cannot be sent as it is fails with %s before a socket opens (%#)",
  async (code, fields) => {
    const server = await scriptedServer();
    expect(await failure(transporterFor(server).sendMail(letter(fields())))).toMatchObject({
      code,
    });
    expect(server.connections).toBe(0);
  },
);

test.each(
  [
    ["ECONNECTION", undefined, deadServer],
    [
      "EAUTH",
      535,
      () => scriptedServer({ AUTH: () => "535 Wrong" }, { extensions: ["AUTH PLAIN"] }),
      { tls: "none", auth: { user: "sam", pass: "secret" } },
    ],
    ["EENVELOPE", 550, () => scriptedServer({ RCPT: byAddress({ [A]: "550 No such user" }) })],
    ["EMESSAGE", 554, () => scriptedServer({ END: () => "554 Spam" })],
    ["EOUTCOMEUNKNOWN", undefined, () => scriptedServer({ END: () => keepThen(DROP) })],
  ].map(([code, responseCode, start, settings = {}]) => ({ code, responseCode, start, settings })),
)(
  "$code has the reply's code, and our error as its cause",
  async ({ code, responseCode, start, settings }) => {
    const error = await failure(transporterFor(await start(), settings).sendMail(letter()));
    expect([error.code, error.responseCode]).toEqual([code, responseCode]);
    expect(error.cause).toBeInstanceOf(DeliveryError);
  },
);

test("a signal stops a send", async () => {
  const server = await scriptedServer({ MAIL: () => STALL });
  const controller = new AbortController();
  const sending = failure(transporterFor(server).sendMail(letter({ signal: controller.signal })));
  await until(() => server.sent("MAIL").length > 0);
  controller.abort();
  expect(await sending).toMatchObject({ name: "AbortError", code: "EABORT" });
});

test("verify takes a callback or gives a promise, and close leaves the sender open", async () => {
  const server = await smtpServer();
  const sender = senderFor(server);
  const transporter = createTransport(toNodemailer(sender));
  expect(await transporter.verify()).toBe(true);
  expect(await new Promise((resolve) => transporter.verify((...args) => resolve(args)))).toEqual([
    null,
    true,
  ]);
  transporter.close();
  await sender.send(note());
  expect(server.received).toHaveLength(1);
  expect(await failure(transporterFor(await deadServer()).verify())).toMatchObject({
    code: "ECONNECTION",
  });
});

test("a plugin that has been used can still be copied with for…in", async () => {
  const server = await scriptedServer();
  const plugin = toNodemailer(senderFor(server));
  await createTransport(plugin).sendMail(letter());
  const copy = {};
  for (const name in plugin) copy[name] = plugin[name];
  expect(Object.values(copy).filter((value) => typeof value === "object")).toEqual([]);
  await createTransport(copy).sendMail(letter());
  expect(server.received).toHaveLength(2);
});

test.each([undefined, "smtp://sam:secret@127.0.0.1", { host: "127.0.0.1" }])(
  "%j is not a sender",
  (value) => {
    expect(() => toNodemailer(value)).toThrow(ConfigError);
  },
);
