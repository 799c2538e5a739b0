// Each program runs twice, against two servers that behave alike: once with nodemailer, and once with us.
import { generateKeyPairSync } from "node:crypto";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { join } from "node:path";
import { Readable } from "node:stream";
import theirs from "nodemailer";
import ours from "postwright/nodemailer";
import * as socks from "socks";
import { cert, key } from "../support/certificate";
import { afterTest, closing, folderWith } from "../support/cleanup";
import { A, B, C, FROM, PDF, PNG } from "../support/judges";
import { at, httpProxy, letter, socksProxy } from "../support/nodemailer";
import { byAddress, deadServer, scriptedServer, STALL } from "../support/scripted-server";
import { httpServer, smtpServer } from "../support/servers";

const EXTENSIONS = ["PIPELINING", "DSN", "SMTPUTF8", "8BITMIME", "AUTH PLAIN LOGIN XOAUTH2"];
const auth = { user: "sam", pass: "p@ss/word" };
const { privateKey } = generateKeyPairSync("rsa", {
  modulusLength: 1024,
  privateKeyEncoding: { type: "pkcs8", format: "pem" },
  publicKeyEncoding: { type: "spki", format: "pem" },
});
const dkim = { domainName: "example.com", keySelector: "s", privateKey };
const RAW = `Message-ID: <1@example.com>\nFrom: ${FROM}\nSubject: Raw\n\n.A dot\n`;
const DSN = { id: "order 17", return: "headers", notify: ["failure", "delay"] };
const offering =
  (extensions, script = {}, afterTls = undefined) =>
  () =>
    scriptedServer(script, { extensions, afterTls });
const answering = (script) => offering(EXTENSIONS, script);
const withStartTls = offering([], {}, EXTENSIONS);

const ERROR_FIELDS =
  "name code originalCode syscall response responseCode permanent command recipient rejected".split(
    " ",
  );
const shapeOf = (error) => ({
  ...Object.fromEntries(ERROR_FIELDS.map((field) => [field, error[field]])),
  rejectedErrors: error.rejectedErrors?.map(shapeOf),
});

/** What the program and the server saw, and whether a Sender delivered. */
async function run(
  nodemailer,
  { server: start = answering({}), options = {}, defaults, mail = {}, prepare },
) {
  const server = await start();
  const given = typeof options === "function" ? await options(server) : at(server, options);
  const transporter = closing(nodemailer.createTransport(given, defaults));
  const noted = [];
  prepare?.(transporter, noted);
  let isOurs = false;
  const onSent = () => (isOurs = true);
  subscribe("postwright:sent", onSent);
  afterTest(() => unsubscribe("postwright:sent", onSent));
  const result = await transporter
    .sendMail(letter(typeof mail === "function" ? mail() : mail))
    .then(
      (info) => ({
        info: {
          ...info,
          envelopeTime: typeof info.envelopeTime,
          messageTime: typeof info.messageTime,
          response: info.response?.replace(/queued as .*/, ""),
          rejectedErrors: info.rejectedErrors?.map(shapeOf),
        },
      }),
      (error) => ({ error: shapeOf(error) }),
    );
  const received = (server.received ?? []).map(({ raw, from, to, envelope, user, encrypted }) => ({
    // A signature has the time in it.
    raw: raw
      .toString("latin1")
      .replace(/^DKIM-Signature:.*(?:\r\n\s.*)*/, (field) => /d=[^;]*/.exec(field)[0]),
    envelope: envelope ?? { from, to },
    user,
    encrypted,
  }));
  // We may connect more often, and we declare what nodemailer leaves unsaid.
  const commands = (server.commands ?? [])
    .filter((line) => !/^(QUIT|RSET)/.test(line))
    .map((line) => line.replace(/ BODY=8BITMIME/, ""));
  return { isOurs, seen: { ...result, received, commands: [...new Set(commands)], noted } };
}

async function compare(program) {
  const expected = await run(theirs, program);
  const actual = await run(ours, program);
  expect(actual.seen).toEqual(expected.seen);
  return actual;
}

const tokenEndpoint = () => {
  let count = 0;
  return httpServer(() => ({ body: { access_token: `token-${++count}`, expires_in: 3600 } }));
};
const oauth2 =
  (more = {}) =>
  async (server) =>
    at(server, {
      auth: {
        type: "OAuth2",
        user: FROM,
        clientId: "app",
        clientSecret: "secret",
        refreshToken: "refresh",
        accessUrl: await tokenEndpoint(),
        ...more,
      },
    });
const noteTokens = (transporter, noted) =>
  transporter.on("token", ({ user, accessToken }) => noted.push([user, accessToken]));

test.each(
  Object.entries({
    "a plain mail": {},
    "a port as a string, and timeouts that are not set": {
      options: (server) =>
        at(server, { port: `${server.port}`, connectionTimeout: undefined, greetingTimeout: 0 }),
    },
    "no host": { options: ({ port }) => ({ port }) },
    "a client name": { options: { name: "app.example.com" } },
    "a local address": { options: { localAddress: "127.0.0.1" } },
    "a login with no TLS": { options: { auth } },
    "a login method": { options: { auth, authMethod: "PLAIN" } },
    "a URL with a query": {
      options: ({ port }) =>
        `smtp://sam:p%40ss@127.0.0.1:${port}/?pool=true&maxConnections=2&name=app.example.com`,
    },
    "a URL beside other options": { options: ({ url }) => ({ url, auth }) },
    "STARTTLS where it is offered": { server: withStartTls, options: { auth, tls: { ca: cert } } },
    "TLS options in a URL": {
      server: withStartTls,
      options: ({ url }) => `${url}?tls.rejectUnauthorized=false`,
    },
    "a server name": {
      server: withStartTls,
      options: { tls: { ca: cert }, servername: "xn--mnchen-3ya.example" },
    },
    ignoreTLS: { server: withStartTls, options: { ignoreTLS: true } },
    "requireTLS over ignoreTLS": {
      server: withStartTls,
      options: { requireTLS: true, ignoreTLS: true, tls: { ca: cert } },
    },
    secure: {
      server: () => smtpServer({ auth, tls: { key, cert, implicit: true } }),
      options: { secure: true, auth, tls: { ca: cert } },
    },
    "a pool": {
      options: {
        pool: true,
        maxConnections: 1,
        maxMessages: Infinity,
        rateLimit: 5,
        rateDelta: 100,
        idleTimeout: 0,
        maxRequeues: 1,
      },
    },
    "switches that are off": {
      options: { lmtp: false, forceAuth: false, logger: false, debug: false, proxy: undefined },
    },
    "an HTTP proxy": { options: async (server) => at(server, { proxy: (await httpProxy()).url }) },
    "a SOCKS proxy": {
      options: async (server) => at(server, { proxy: await socksProxy() }),
      prepare: (transporter) => transporter.set("proxy_socks_module", socks),
    },
    "an access token": { options: { auth: { type: "OAuth2", user: FROM, accessToken: "given" } } },
    "a refresh token": { options: oauth2(), prepare: noteTokens },
    "a service account": {
      options: oauth2({ serviceClient: "robot", privateKey }),
      prepare: noteTokens,
    },
    oauth2_provision_cb: {
      options: { auth: { type: "OAuth2", user: FROM } },
      prepare: (transporter, noted) =>
        transporter.set("oauth2_provision_cb", (user, renew, done) => {
          noted.push([user, renew]);
          done(null, "provided");
        }),
    },
    defaults: {
      defaults: { replyTo: B, headers: { "X-App": "shop" } },
      mail: { headers: { "X-Order": "17" } },
    },
    "names, Cc and Bcc": {
      mail: { to: `"Müller, Zoë" <${A}>`, cc: [{ name: "B", address: B }], bcc: C },
    },
    "international addresses": { mail: { to: ["sam@münchen.example", "zoë@example.com"] } },
    "bodies, files and an invitation": {
      mail: () => ({
        html: '<img src="cid:logo">',
        icalEvent: { method: "request", content: "BEGIN:VCALENDAR\r\nEND:VCALENDAR" },
        list: { unsubscribe: "https://example.com/stop" },
        priority: "high",
        attachments: [
          { filename: "logo.png", content: PNG, cid: "logo" },
          { filename: "bill.pdf", content: Readable.from([PDF]) },
          { path: join(folderWith({ "terms.txt": "Terms" }), "terms.txt") },
        ],
      }),
    },
    "Unix line ends": { mail: { newline: "unix", text: "One\n.\nTwo" } },
    "an envelope": { mail: { envelope: { from: "bounces@example.com", to: [B], cc: C } } },
    "no sender": { mail: { from: undefined } },
    raw: { mail: { raw: RAW, envelope: { from: FROM, to: A } } },
    "a DSN": { mail: { dsn: DSN } },
    "a DSN in other words": {
      mail: { dsn: { envid: "17", ret: "HDRS", notify: "SUCCESS, FAILURE" } },
    },
    "DKIM for the transporter": { options: { dkim } },
    "DKIM for one mail": {
      options: { dkim },
      mail: { dkim: { ...dkim, domainName: "example.org" } },
    },
    normalizeHeaderKey: { options: { normalizeHeaderKey: (name) => name.toUpperCase() } },
    plugins: {
      prepare: (transporter) =>
        transporter
          .use("compile", (mail, done) => done(void (mail.data.html = "<p>From a plugin</p>")))
          .use("stream", (mail, done) => done(void mail.message.setHeader("X-Plugin", "yes"))),
    },
    "one recipient refused": {
      server: answering({ RCPT: byAddress({ [B]: "550 5.1.1 No such user" }) }),
      mail: { to: [A, B] },
    },
    "one recipient deferred": {
      server: answering({ RCPT: byAddress({ [B]: "450 4.2.0 Later" }) }),
      options: { maxRequeues: 0 },
      mail: { to: [A, B] },
    },
    "Microsoft's own Message-ID": {
      server: answering({ END: () => "250 2.0.0 OK <7@a.prod.outlook.com> [Hostname=a]" }),
    },
  }),
)("%s: we deliver the same mail, and give the same info", async (_, program) => {
  const { isOurs, seen } = await compare(program);
  expect([isOurs, seen.received.length]).toEqual([true, 1]);
});

test.each(
  Object.entries({
    "a login for one mail": { options: { auth }, mail: { auth: { user: "kim", pass: "other" } } },
    "OAuth2 with a user for each mail": {
      options: { auth: { type: "OAuth2", clientId: "app" } },
      mail: { auth: { user: FROM, accessToken: "own" } },
    },
    "a login where none is offered": { server: offering([]), options: { auth } },
    "a login from variables that are not set": {
      server: offering([]),
      options: { auth: { user: undefined, pass: undefined } },
    },
    "a custom login method": {
      options: {
        auth: { ...auth, type: "custom", method: "NTLM" },
        customAuth: { NTLM: async (context) => void (await context.sendCommand("AUTH NTLM")) },
      },
    },
    forceAuth: { server: offering([]), options: { auth, forceAuth: true } },
    LMTP: { options: { lmtp: true } },
    "an option that nobody knows": { options: { secureConnection: false } },
    "a DSN with a recipient": { mail: { dsn: { ...DSN, recipient: FROM } } },
    "a DSN where the server has none": {
      server: offering([]),
      mail: () => ({
        dsn: DSN,
        attachments: [{ filename: "a.pdf", content: Readable.from([PDF]) }],
      }),
    },
    "an international address where the server has no SMTPUTF8": {
      server: offering([]),
      mail: { to: "zoë@example.com" },
    },
    "an address with no domain on the internet": { mail: { to: [A, "root@mailhost"] } },
    REQUIRETLS: {
      server: offering([], {}, ["REQUIRETLS"]),
      options: { tls: { ca: cert } },
      mail: { requireTLSExtensionEnabled: true },
    },
  }),
)("%s: nodemailer's own transport delivers", async (_, program) => {
  const { isOurs, seen } = await compare(program);
  expect([isOurs, seen.received.length]).toEqual([false, 1]);
});

const once = { maxRequeues: 0 };
test.each(
  Object.entries({
    "nobody listens": ["ESOCKET", { server: deadServer, options: once }],
    "the greeting is a refusal": [
      "EPROTOCOL",
      { server: answering({ GREETING: () => "554 Go away" }) },
    ],
    "the server is silent": [
      "ETIMEDOUT",
      { server: answering({ GREETING: () => STALL }), options: { ...once, greetingTimeout: 50 } },
    ],
    "STARTTLS is offered and then refused": [
      "ETLS",
      { server: offering([], { STARTTLS: () => "554 No TLS" }, EXTENSIONS) },
    ],
    "the certificate is not trusted": ["ESOCKET", { server: withStartTls }],
    "TLS is required and missing": ["ETLS", { options: { requireTLS: true } }],
    "the password is wrong": [
      "EAUTH",
      { server: answering({ AUTH: () => "535 5.7.8 Wrong" }), options: { auth } },
    ],
    "the sender is refused": [
      "EENVELOPE",
      { server: answering({ MAIL: () => "550 5.7.1 Not you" }) },
    ],
    "all recipients are refused": [
      "EENVELOPE",
      { server: answering({ RCPT: () => "550 5.1.1 No such user" }), mail: { to: [A, B] } },
    ],
    "one is deferred and one refused": [
      "EENVELOPE",
      {
        server: answering({ RCPT: byAddress({ [A]: "450 Later", [B]: "550 No" }) }),
        options: once,
        mail: { to: [A, B] },
      },
    ],
    "the recipient needs a login": [
      "EENVELOPE",
      { server: answering({ RCPT: () => "530 5.7.0 Authentication required" }) },
    ],
    "there is no recipient": ["EENVELOPE", { mail: { to: undefined } }],
    "the DSN is wrong": ["EENVELOPE", { mail: { dsn: { notify: "sometimes" } } }],
    "the data is refused": ["EMESSAGE", { server: answering({ END: () => "554 5.7.1 Spam" }) }],
    "there are too many recipients": [
      "EMAXRECIPIENTS",
      { options: { maxRecipients: 1 }, mail: { to: [A, B] } },
    ],
    "the signal has aborted": ["EABORT", { mail: { signal: AbortSignal.abort() } }],
    "the pool is closed": [
      "ECONNECTION",
      { options: { pool: true }, prepare: (transporter) => transporter.close() },
    ],
  }),
)("%s: the error has the same fields", async (_, [code, program]) => {
  const { seen } = await compare(program);
  expect([seen.error.code, seen.received]).toEqual([code, []]);
});

test.each([
  ["a file is missing", {}],
  ["files are forbidden", { disableFileAccess: true }],
])("%s: the error is the same, and we do not connect", async (_, options) => {
  const program = { options, mail: { attachments: [{ path: join(folderWith(), "missing.pdf") }] } };
  const { seen } = await run(ours, program);
  expect(seen.error).toEqual((await run(theirs, program)).seen.error);
  expect([seen.error.code, seen.commands]).toEqual(["ESTREAM", []]);
});

test.each([{ jsonTransport: true }, { streamTransport: true, buffer: true }])(
  "%j is nodemailer's own",
  async (options) => {
    const send = (nodemailer) => nodemailer.createTransport(options).sendMail(letter());
    expect(await send(ours)).toEqual(await send(theirs));
  },
);
