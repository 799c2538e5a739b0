import { once } from "node:events";
import { PassThrough, Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import theirs from "nodemailer";
import { ConfigError } from "postwright";
import { createTransport } from "postwright/nodemailer";
import { resend } from "postwright/providers";
import { MemoryTransport } from "postwright/testing";
import { replacedMessageId } from "../../src/nodemailer/plugin/info";
import { settingsFor } from "../../src/nodemailer/smtp/settings";
import { closing, until } from "../support/cleanup";
import { A, failure, FROM } from "../support/judges";
import { at, httpProxy, letter, QUICK_RETRY as retry } from "../support/nodemailer";
import {
  atFirst,
  deadServer,
  DROP,
  keepThen,
  scriptedServer,
  STALL,
} from "../support/scripted-server";
import { senderFor, smtpServer } from "../support/servers";

const auth = { user: "sam", pass: "hunter2-secret" };
const transporterAt = (server, options = {}) => closing(createTransport(at(server, options)));
const withLogin = (script = {}) => scriptedServer(script, { extensions: ["AUTH PLAIN XOAUTH2"] });

describe("retries and fallbacks", () => {
  test("a deferred mail is sent again with no option", async () => {
    const server = await scriptedServer({ END: atFirst("451 Later") });
    expect(await transporterAt(server).sendMail(letter())).toMatchObject({ accepted: [A] });
    expect([server.sent("DATA").length, server.received.length]).toEqual([2, 1]);
  });

  test.each([
    [{ retry: { ...retry, attempts: 4 } }, 4],
    [{ pool: true, maxRequeues: 1, retry }, 2],
  ])("%j makes %i attempts", async (options, attempts) => {
    const server = await scriptedServer({ END: () => "451 Later" });
    const error = await failure(transporterAt(server, options).sendMail(letter()));
    expect(error).toMatchObject({ code: "EMESSAGE", responseCode: 451, permanent: false });
    expect(server.sent("DATA")).toHaveLength(attempts);
  });

  test.each([
    ["nodemailer's URL", ({ port }) => `smtp://sam:${auth.pass}@127.0.0.1:${port}?ignoreTLS=true`],
    ["nodemailer's options", (server) => at(server, { secure: false, auth })],
    ["our URL", ({ port }) => `smtp://sam:${auth.pass}@127.0.0.1:${port}?tls=none`],
    ["our settings", (server) => at(server, { tls: "none", auth })],
  ])("a fallback may be %s", async (_, describeServer) => {
    const backup = await smtpServer({ auth });
    await transporterAt(await deadServer(), {
      retry,
      fallbacks: [describeServer(backup)],
    }).sendMail(letter());
    expect(backup.received).toMatchObject([{ user: "sam" }]);
  });

  test("a fallback may be a transport", async () => {
    const transport = new MemoryTransport();
    const info = await transporterAt(await deadServer(), {
      retry,
      fallbacks: [{ transport }],
    }).sendMail(letter());
    expect(info.accepted).toEqual([A]);
    transport.assertSent({ to: A });
  });

  test("a mail whose answer is lost is not sent again, and its error does not invite that", async () => {
    const server = await scriptedServer({ END: () => keepThen(DROP) });
    const error = await failure(transporterAt(server).sendMail(letter()));
    expect(error).toMatchObject({
      code: "EOUTCOMEUNKNOWN",
      unconfirmed: [A],
      cause: { code: "outcome-unknown" },
    });
    expect([error.responseCode, server.received.length]).toEqual([undefined, 1]);
  });
});

describe("no option is ignored", () => {
  test.each([
    ["lmtp", { lmtp: true, retry }],
    ["jsonTransport", { jsonTransport: true, fallbacks: [] }],
    ["sendmail", { sendmail: true, retry }],
    ["auth.method", { auth: { ...auth, method: "NTLM" }, retry }],
    ["auth.pass", { auth: { user: "sam" }, retry }],
    ["dnsTimeout", { url: "smtp://127.0.0.1?dnsTimeout=5", retry }],
    ["hots", { hots: "127.0.0.1", retry }],
    ["retry", { retry: 3 }],
    ["retry", "smtp://127.0.0.1?retry=3"],
    ["fallbacks", { fallbacks: "smtp://127.0.0.1" }],
    ["fallbacks.0.url", { fallbacks: [undefined] }],
    ["fallbacks.0.lmtp", { fallbacks: [{ host: "127.0.0.1", lmtp: true }] }],
    ["redirectTo", { redirectTo: A }],
    ["allowRecipients", { jsonTransport: true, allowRecipients: [A] }],
  ])("%s is a ConfigError in %j", (field, options) => {
    expect(() => createTransport(options)).toThrow(
      expect.objectContaining({ name: "ConfigError", field }),
    );
  });

  test.each([
    ["ECONFIG", { auth }],
    ["ECONFIG", { dsn: { notify: "failure", recipient: FROM } }],
    ["EENVELOPE", { to: "root@mailhost" }],
    ["EMESSAGE", { dsn: { notify: "failure" } }],
  ])(
    "with retry, a mail that needs nodemailer's transport fails with %s: %j",
    async (code, fields) => {
      const server = await scriptedServer();
      expect(
        await failure(transporterAt(server, { retry }).sendMail(letter(fields))),
      ).toMatchObject({ code });
      expect(server.sent("MAIL")).toEqual([]);
    },
  );

  test("a Sender's transport is an error that names toNodemailer", async () => {
    const provider = resend({ apiKey: "re_key", baseUrl: "http://127.0.0.1:1" });
    for (const input of [provider, new MemoryTransport(), { transport: provider }])
      expect(() => createTransport(input)).toThrow("toNodemailer(new Sender({ transport }))");
  });

  test("a plugin needs no name", async () => {
    const plugin = { send: (_, done) => done(null, { response: "Kept" }) };
    expect(await createTransport(plugin).sendMail(letter())).toEqual({ response: "Kept" });
  });

  test("a Sender in the place of the options is an error that names toNodemailer", async () => {
    const sender = senderFor(await deadServer());
    expect(() => createTransport(sender)).toThrow(ConfigError);
    expect(() => createTransport(sender)).toThrow("toNodemailer(sender)");
  });

  test.each([
    ["the option", (server, proxy) => transporterAt(server, { proxy, retry })],
    [
      "setupProxy",
      (server, proxy) => {
        const transporter = transporterAt(server);
        transporter.setupProxy(proxy);
        return transporter;
      },
    ],
  ])("a proxy from %s carries the check and the mail", async (_, make) => {
    const server = await scriptedServer();
    const proxy = await httpProxy();
    const transporter = make(server, proxy.url);
    await transporter.verify();
    await transporter.sendMail(letter());
    expect([server.received.length, proxy.asked.length]).toEqual([1, server.connections]);
  });

  test("a SOCKS proxy with no module fails, and is not bypassed", async () => {
    const server = await scriptedServer();
    const transporter = transporterAt(server, { proxy: "socks5://127.0.0.1:1", retry });
    expect(await failure(transporter.sendMail(letter()))).toMatchObject({ code: "EPROXY" });
    expect(server.connections).toBe(0);
  });

  test("debug gives the logger the dialogue, without the password", async () => {
    const lines = [];
    const log = (_, ...parts) => lines.push(parts.join(" "));
    await transporterAt(await withLogin(), {
      auth,
      retry,
      debug: true,
      logger: { debug: log, info: log },
    }).sendMail(letter());
    expect(lines.join("\n")).toContain(`RCPT TO:<${A}>`);
    expect(lines.join("\n")).not.toContain(btoa(`\0sam\0${auth.pass}`));
  });

  // These name real servers or fixed ports, so only the settings are looked at.
  test.each([
    [
      {},
      {
        host: "localhost",
        port: 587,
        tls: "opportunistic",
        timeouts: { connectMs: 120_000, greetingMs: 30_000, socketMs: 600_000 },
      },
    ],
    [{ secure: true }, { port: 465, tls: "implicit" }],
    [{ port: 465 }, { tls: "implicit" }],
    [{ port: 465, secure: false }, { tls: "opportunistic" }],
    [
      { service: "Gmail", host: "example.com" },
      { host: "smtp.gmail.com", port: 465, tls: "implicit" },
    ],
    [{ pool: true }, { pool: { maxOpen: 5, maxMessages: 100, idleTimeoutMs: 240_000 } }],
    [{ pool: true, rateLimit: 3 }, { rateLimit: { messages: 3, perMs: 1_000 } }],
  ])("%j has nodemailer's defaults", (options, expected) => {
    expect(settingsFor(theirs.createTransport(options))).toMatchObject(expected);
  });

  test.each([
    ["email-smtp.us-east-1.amazonaws.com", "<0a-1@email.amazonses.com>"],
    ["email-smtp.eu-west-1.amazonaws.com", "<0a-1@eu-west-1.amazonses.com>"],
    ["smtp.eu-west-1.example.com", undefined],
  ])("the server's own Message-ID at %s is %s", (host, expected) => {
    expect(replacedMessageId("0A-1", host)).toBe(expected);
  });
});

describe("logins", () => {
  test("a refused token is renewed", async () => {
    const server = await withLogin({ AUTH: atFirst("535 5.7.8 Expired") });
    const asked = [];
    const provisionCallback = (_, renew, done) => done(null, `token-${asked.push(renew)}`);
    await transporterAt(server, {
      retry,
      auth: { type: "OAuth2", user: FROM, provisionCallback },
    }).sendMail(letter());
    expect(asked).toEqual([false, true]);
    expect(atob(server.sent("AUTH")[1].split(" ")[2])).toContain("token-2");
  });

  test("a wrong password is tried once, and is not in the error", async () => {
    const server = await withLogin({ AUTH: () => `535 5.7.8 ${auth.pass} is wrong` });
    const transporter = transporterAt(server, { auth });
    const errors = await Promise.all([1, 2, 3].map(() => failure(transporter.sendMail(letter()))));
    expect(errors.map(({ code }) => code)).toEqual(["EAUTH", "EAUTH", "EAUTH"]);
    expect(server.sent("AUTH")).toHaveLength(1);
    expect(inspect(errors, { depth: 9 })).not.toContain(auth.pass);
  });

  test.each([{}, { authMethod: "PLAIN" }])(
    "a server with no login is asked for one only once, with %j",
    async (options) => {
      const server = await scriptedServer({ AUTH: () => "502 5.5.1 Unknown command" });
      const transporter = transporterAt(server, { auth, ...options });
      expect(await transporter.verify()).toBe(true);
      await transporter.sendMail(letter());
      expect([server.connections, server.received.length]).toEqual([3, 1]);
    },
  );

  test("verify takes a callback, or gives a promise", async () => {
    const transporter = transporterAt(await withLogin(), { auth });
    expect(await transporter.verify()).toBe(true);
    expect(await new Promise((resolve) => transporter.verify((...args) => resolve(args)))).toEqual([
      null,
      true,
    ]);
    const refusing = await withLogin({ AUTH: () => "535 Wrong" });
    expect(await failure(transporterAt(refusing, { auth }).verify())).toMatchObject({
      code: "EAUTH",
      responseCode: 535,
    });
  });
});

describe("connections", () => {
  test("mails share a connection without pool: true", async () => {
    const server = await scriptedServer();
    const transporter = transporterAt(server);
    for (let n = 0; n < 5; n++) await transporter.sendMail(letter());
    expect([server.received.length, server.connections]).toEqual([5, 1]);
  });

  test("a transporter that is made for one mail hangs up", async () => {
    const server = await scriptedServer();
    for (let n = 0; n < 20; n++) await createTransport(at(server)).sendMail(letter());
    expect(server.mostOpen).toBeLessThan(5);
  });

  test("without a pool, close lets a mail finish, and later mail is still sent", async () => {
    const server = await scriptedServer();
    const transporter = transporterAt(server);
    const first = transporter.sendMail(letter());
    transporter.close();
    await first;
    await transporter.sendMail(letter());
    await until(() => server.open.size === 0);
    expect(server.received).toHaveLength(2);
  });

  test("a pool's close lets waiting mail go out, even if nodemailer's transport takes it", async () => {
    const server = await scriptedServer();
    const transporter = transporterAt(server, { pool: true, maxConnections: 1 });
    const sends = [A, "root@mailhost"].map((to) => transporter.sendMail(letter({ to })));
    transporter.close();
    await Promise.all(sends);
    await until(() => server.open.size === 0);
    expect(server.received).toHaveLength(2);
  });

  test("a pool is fed through idle and isIdle, and says when it is clear", async () => {
    const server = await scriptedServer();
    const transporter = transporterAt(server, { pool: true, maxConnections: 2, idleTimeout: 20 });
    const mails = Array.from({ length: 9 }, () => letter());
    let mostPending = 0;
    transporter.on("idle", () => {
      while (transporter.isIdle() && mails.length > 0) transporter.sendMail(mails.shift());
      mostPending = Math.max(mostPending, transporter.transporter.pendingCount());
    });
    await once(transporter, "clear");
    expect([server.received.length, server.mostOpen, mostPending]).toEqual([9, 2, 2]);
  });

  test("a pool does not read the files of mail that is far back in line", async () => {
    const server = await scriptedServer();
    const transporter = transporterAt(server, { pool: true, maxConnections: 1 });
    let opened = 0;
    let mostAhead = 0;
    function* file() {
      mostAhead = Math.max(mostAhead, ++opened - server.received.length);
      yield "A file";
    }
    await Promise.all(
      Array.from({ length: 30 }, () =>
        transporter.sendMail(letter({ attachments: [{ content: Readable.from(file()) }] })),
      ),
    );
    expect([server.received.length, mostAhead]).toEqual([30, 4]);
  });

  test("a file that stalls fails after socketTimeout, and a slow file does not", async () => {
    const server = await scriptedServer();
    const transporter = transporterAt(server, { socketTimeout: 1_000 });
    const sendFile = (content) => transporter.sendMail(letter({ attachments: [{ content }] }));
    async function* slowly() {
      for (let n = 0; n < 15; n++) yield await sleep(100, "x".repeat(1_000));
    }
    const stalled = new PassThrough();
    const [error] = await Promise.all([
      failure(sendFile(stalled)),
      sendFile(Readable.from(slowly())),
    ]);
    expect([error.code, stalled.destroyed, server.received.length]).toEqual(["ESTREAM", true, 1]);
  });

  test.each([
    ["a signal", "EABORT", (_, controller) => controller.abort()],
    ["a forced close", "ECONNECTION", (transporter) => transporter.close({ force: true })],
  ])("%s stops the mail under way and the mail that waits", async (_, code, stop) => {
    const server = await scriptedServer({ MAIL: () => STALL });
    const transporter = transporterAt(server, { pool: true, maxConnections: 1 });
    const controller = new AbortController();
    const sends = Array.from({ length: 6 }, () =>
      failure(transporter.sendMail(letter({ signal: controller.signal }))),
    );
    await until(() => server.sent("MAIL").length > 0);
    stop(transporter, controller);
    expect((await Promise.all(sends)).map((error) => error.code)).toEqual(Array(6).fill(code));
  });
});
