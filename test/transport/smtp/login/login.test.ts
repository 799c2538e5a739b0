import { createConnection } from "node:net";
import { setTimeout } from "node:timers/promises";
import { inspect } from "node:util";
import { cert, key } from "../../../support/certificate";
import { until } from "../../../support/cleanup";
import { failure, note } from "../../../support/judges";
import { atFirst, DROP, scriptedServer, STALL } from "../../../support/scripted-server";
import { collect, sendAll, senderFor, smtpServer } from "../../../support/servers";

const auth = { user: "sam@example.com", pass: "hunter2" };
const tlsOptions = { ca: cert };

test.each(["PLAIN", "LOGIN", "CRAM-MD5"])(
  "a server that offers only %s and XOAUTH2 gets the former",
  async (method) => {
    const server = await smtpServer({
      tls: { key, cert },
      auth: { ...auth, methods: ["XOAUTH2", method] },
    });
    await senderFor(server, { auth, tlsOptions }).send(note());
    expect(server.received).toMatchObject([{ user: auth.user, encrypted: true }]);
  },
);

test("the method comes from the EHLO after TLS, unless one is forced", async () => {
  const server = await scriptedServer(
    {},
    { extensions: ["AUTH PLAIN"], afterTls: ["AUTH=CRAM-MD5 LOGIN"] },
  );
  await failure(senderFor(server, { auth, tlsOptions }).verify());
  await senderFor(server, { auth: { ...auth, method: "plain" }, tlsOptions }).verify();
  expect(server.sent("AUTH").map((line) => line.split(" ")[1])).toEqual(["LOGIN", "PLAIN"]);
});

test("with no STARTTLS on offer, the password is not sent", async () => {
  const server = await scriptedServer({}, { extensions: ["AUTH PLAIN"] });
  expect(await failure(senderFor(server, { auth }).send(note()))).toMatchObject({
    code: "tls",
    retryable: false,
  });
  expect([...server.sent("AUTH"), ...server.sent("MAIL")]).toEqual([]);
});

test.each([
  [[], "offers no login"],
  [["AUTH GSSAPI"], "offers GSSAPI"],
])("a server with %j gives auth, and no mail goes without a login", async (afterTls, reason) => {
  const server = await scriptedServer({}, { afterTls });
  expect(await failure(senderFor(server, { auth, tlsOptions }).send(note()))).toMatchObject({
    code: "auth",
    message: expect.stringContaining(reason),
  });
  expect(server.sent("MAIL")).toEqual([]);
});

test("a wrong password is tried once, and shows nowhere even if the server echoes it", async () => {
  const server = await scriptedServer(
    { AUTH: ({ line }) => `535 Bad: ${line} (hunter2)` },
    { afterTls: ["AUTH PLAIN"] },
  );
  const sender = senderFor(server, { auth, tlsOptions });
  const events = [];
  sender.on("failed", (event) => events.push(event));
  const error = await failure(sender.send(note()));
  expect(error).toMatchObject({ code: "auth", retryable: false });
  const [command, ...more] = server.sent("AUTH");
  const shown =
    inspect([error, events, sender], { depth: 9, showHidden: true }) +
    JSON.stringify([error, events]);
  expect(more).toEqual([]);
  expect(shown).not.toContain("hunter2");
  expect(shown).not.toContain(command.split(" ")[2]);
});

test("a login that is deferred is retried", async () => {
  const server = await scriptedServer({ AUTH: atFirst("454 Later") }, { afterTls: ["AUTH PLAIN"] });
  expect((await senderFor(server, { auth, tlsOptions }).send(note())).attempts).toBe(2);
});

test("verify reports what the server offers after TLS", async () => {
  const server = await scriptedServer(
    {},
    { afterTls: ["SIZE 35882577", "8bitmime", "AUTH PLAIN XOAUTH2"] },
  );
  expect(await senderFor(server, { auth, tlsOptions }).verify()).toEqual({
    encrypted: true,
    extensions: ["SIZE", "8BITMIME", "AUTH"],
    authMethods: ["PLAIN", "XOAUTH2"],
    maxSize: 35_882_577,
  });
  expect(server.sent("MAIL")).toEqual([]);
});

test("a service preset names the server", async () => {
  // Maildev's preset is on localhost.
  const server = await scriptedServer();
  await senderFor(undefined, { service: "Maildev", port: server.port }).send(note());
  expect(server.received).toHaveLength(1);
});

test("an echo that is cut short shows no part of the password", async () => {
  const server = await scriptedServer(
    { AUTH: ({ line }) => `500 What: ${line.slice(0, 41)}` },
    { afterTls: ["AUTH PLAIN"] },
  );
  expect((await failure(senderFor(server, { auth, tlsOptions }).send(note()))).message).toContain(
    "AUTH PLAIN ***",
  );
});

test("a long password goes after the challenge", async () => {
  const pass = "p".repeat(454);
  const server = await scriptedServer(
    {
      AUTH: ({ line }) => (line.length > 510 ? "500 Command line too long" : "334 "),
      OTHER: () => "235 Welcome",
    },
    { afterTls: ["AUTH PLAIN"] },
  );
  await senderFor(server, { auth: { user: "sam", pass }, tlsOptions }).send(note());
  expect(server.sent("AUTH")).toEqual(["AUTH PLAIN"]);
  expect(server.commands).toContain(btoa(`\0sam\0${pass}`));
});

test("a method that is offered but not known gives way to the next", async () => {
  const server = await scriptedServer(
    {
      AUTH: ({ line }) => (line.includes("PLAIN") ? "504 Unrecognized" : "334 "),
      OTHER: () => "235 Welcome",
    },
    { afterTls: ["AUTH PLAIN LOGIN"] },
  );
  expect((await senderFor(server, { auth, tlsOptions }).send(note())).attempts).toBe(1);
});

test("a wrong password is tried once for 30 sends at once", async () => {
  const server = await scriptedServer({ AUTH: () => "535 Wrong" }, { afterTls: ["AUTH PLAIN"] });
  const sender = senderFor(server, { auth, tlsOptions });
  const errors = await Promise.all(Array.from({ length: 30 }, () => failure(sender.send(note()))));
  expect(errors).toMatchObject(Array(30).fill({ code: "auth" }));
  expect(server.sent("AUTH")).toHaveLength(1);
});

test("a preset's login method and its want of TLS are followed", async () => {
  const server = await scriptedServer(
    {
      AUTH: ({ line }) => (line === "AUTH LOGIN" ? "334 " : undefined),
      OTHER: () => "235 Welcome",
    },
    { extensions: ["AUTH PLAIN LOGIN"], afterTls: [] },
  );
  const connect = () => createConnection(server.port, "127.0.0.1");
  await senderFor(undefined, { service: "Maildev", port: server.port, auth }).send(note());
  expect(server.sent("STARTTLS")).toEqual([]);
  await senderFor(undefined, { service: "1und1", port: 25, tls: "none", auth, connect }).send(
    note(),
  );
  expect(server.sent("AUTH").at(-1)).toBe("AUTH LOGIN");
});

test("a login that is echoed later is masked too", async () => {
  const server = await scriptedServer(
    { MAIL: () => `550 Denied for ${server.sent("AUTH")}` },
    { afterTls: ["AUTH PLAIN"] },
  );
  const sender = senderFor(server, {
    auth: { user: "sam", pass: "hunter2" },
    tlsOptions: { ca: cert },
  });
  expect((await failure(sender.send(note()))).message).toContain("AUTH PLAIN ***");
});

test.each([
  "454 4.7.0 Too many login attempts",
  "421 4.7.0 Too many authentication failures",
  DROP,
])("when logins fail for now with %p, 30 sends at once ask only a few times", async (reply) => {
  const server = await scriptedServer({ AUTH: () => reply }, { extensions: ["AUTH PLAIN"] });
  const sender = senderFor(server, { auth, tls: "none" });
  const errors = await Promise.all(Array.from({ length: 30 }, () => failure(sender.send(note()))));
  expect(errors).toMatchObject(Array(30).fill({ retryable: true }));
  expect(server.sent("AUTH").length).toBeLessThan(8);
});

test("one login that fails for now costs no send anything", async () => {
  const server = await scriptedServer(
    { AUTH: atFirst("454 Try again") },
    { extensions: ["AUTH PLAIN"] },
  );
  const receipts = await sendAll(senderFor(server, { auth, tls: "none" }), 5);
  expect(receipts.map(({ attempts }) => attempts)).toEqual([1, 1, 1, 1, 1]);
});

test.each([
  ["the tenth gets 535", (nth) => (nth === 10 ? "535 Wrong" : undefined)],
  ["all after the fifth get 454", (nth) => (nth > 5 ? "454 Too many login attempts" : undefined)],
])("when logins work and %s, no send loses an attempt", async (_name, replyTo) => {
  const server = await scriptedServer(
    { AUTH: ({ nth }) => replyTo(nth), END: () => setTimeout(1) },
    { extensions: ["AUTH PLAIN"] },
  );
  await sendAll(senderFor(server, { auth, tls: "none", retry: { attempts: 1 } }), 500);
  expect(server.received).toHaveLength(500);
  expect(server.sent("AUTH").length).toBeGreaterThanOrEqual(10);
  expect(server.sent("AUTH").length).toBeLessThan(20);
});

test("logins that are refused beside a working session are not held against the next one", async () => {
  const loggedIn = new Set();
  const server = await scriptedServer(
    {
      AUTH: ({ connection }) =>
        loggedIn.size > 0 ? "535 One only" : void loggedIn.add(connection),
      QUIT: ({ connection }) => void loggedIn.delete(connection),
      END: ({ nth }) => setTimeout(20, nth === 70 ? "554 Spam" : undefined),
    },
    { extensions: ["AUTH PLAIN"] },
  );
  const sender = senderFor(server, { auth, tls: "none" });
  await Promise.allSettled(Array.from({ length: 80 }, () => sender.send(note())));
  expect(server.received).toHaveLength(79);
});

test("a password that was revoked while the pool was empty is not tried by every session", async () => {
  const server = await scriptedServer(
    { AUTH: ({ nth }) => (nth > 1 ? "535 Revoked" : undefined) },
    { extensions: ["AUTH PLAIN"] },
  );
  const sender = senderFor(server, { auth, tls: "none", pool: { maxIdle: 0 } });
  await sender.send(note());
  await until(() => server.open.size === 0);
  await setTimeout(50);
  await Promise.all(Array.from({ length: 30 }, () => failure(sender.send(note()))));
  expect(server.sent("AUTH")).toHaveLength(3);
});

test("one refused login fails nobody in a pool of one session", async () => {
  const server = await scriptedServer(
    { AUTH: ({ nth }) => (nth === 2 ? "535 Wrong" : undefined) },
    { extensions: ["AUTH PLAIN"] },
  );
  const pool = { maxOpen: 1, maxMessages: 2 };
  await sendAll(senderFor(server, { auth, tls: "none", pool }), 6);
  expect(server.received).toHaveLength(6);
});

test("a wrong password is tried twice in a bulk send, and verify always asks", async () => {
  let reply = "535 Wrong";
  const server = await scriptedServer({ AUTH: () => reply }, { extensions: ["AUTH PLAIN"] });
  const sender = senderFor(server, { auth, tls: "none" });
  const results = await collect(sender.sendMany(Array(60).fill({ message: note() })));
  expect(results).toMatchObject(Array(60).fill({ error: { code: "auth" } }));
  expect(server.sent("AUTH")).toHaveLength(2);
  reply = "235 Welcome";
  await sender.verify();
  await sender.send(note());
  expect(server.sent("AUTH")).toHaveLength(3);

  // The login that worked has ended the long pauses, so a send waits and asks again.
  reply = "535 Wrong";
  for (const socket of server.open) socket.destroy();
  await failure(sender.send(note()));
  reply = "235 Welcome";
  await sender.send(note());
});

test("a server that is silent after AUTH times out once for each attempt, not for each send", async () => {
  const server = await scriptedServer({ AUTH: () => STALL }, { extensions: ["AUTH PLAIN"] });
  const spare = await scriptedServer();
  const settings = { auth, tls: "none", timeouts: { socketMs: 300 }, fallbacks: [spare.url] };
  await sendAll(senderFor(server, settings), 10);
  expect([server.sent("AUTH").length, spare.received.length]).toEqual([3, 10]);
});

test("a long password goes on one line to a server that wants it so", async () => {
  const pass = "p".repeat(600);
  const server = await scriptedServer(
    { AUTH: ({ line }) => (line === "AUTH PLAIN" ? "501 Syntax" : undefined) },
    { extensions: ["AUTH PLAIN"] },
  );
  await senderFor(server, { auth: { user: "sam", pass }, tls: "none" }).send(note());
  expect(server.sent("AUTH").at(-1)).toBe(`AUTH PLAIN ${btoa(`\0sam\0${pass}`)}`);
});

test.each(["\n", "\r\n"])("a secret loses a final %j, and keeps its blanks", async (end) => {
  const server = await scriptedServer({}, { extensions: ["AUTH PLAIN"] });
  const fromFiles = { user: `sam${end}`, pass: ` se cret ${end}` };
  await senderFor(server, { auth: fromFiles, tls: "none" }).send(note());
  expect(server.sent("AUTH")).toEqual([`AUTH PLAIN ${btoa("\0sam\0 se cret ")}`]);
});

test.each([
  "535 5.7.8 Error: authentication failed: Invalid authentication mechanism",
  "502 Not implemented",
])("%j to one method leads to the next", async (reply) => {
  const server = await scriptedServer(
    {
      AUTH: ({ line }) => (line.includes("PLAIN") ? reply : "334 "),
      OTHER: ({ nth }) => (nth === 1 ? "334 " : "235 Welcome"),
    },
    { extensions: ["AUTH PLAIN LOGIN"] },
  );
  await senderFor(server, { auth, tls: "none" }).send(note());
  expect(server.sent("AUTH").map((line) => line.split(" ")[1])).toEqual(["PLAIN", "LOGIN"]);
});
