import os from "node:os";
import { afterTest } from "../../support/cleanup";
import { cert, key } from "../../support/certificate";
import { failure, note } from "../../support/judges";
import { atFirst, scriptedServer, STALL } from "../../support/scripted-server";
import { sendAll, senderFor, smtpServer } from "../../support/servers";

test("a mismatch of TLS and port gives a hint, either way", async () => {
  const plain = await failure(senderFor(await scriptedServer(), { tls: "implicit" }).send(note()));
  expect(plain).toMatchObject({
    code: "tls",
    message: expect.stringMatching(/plain text.*"starttls"/),
  });
  const encrypted = await failure(
    senderFor(await smtpServer({ tls: { key, cert, implicit: true } }), {
      timeouts: { greetingMs: 500 },
    }).send(note()),
  );
  expect(encrypted).toMatchObject({
    code: "tls",
    message: expect.stringMatching(/expects TLS.*"implicit"/),
  });
});

test("a refused EHLO name points to clientName", async () => {
  const picky = ({ line }) =>
    line.endsWith("mail.example.com") ? undefined : "501 Invalid domain name";
  const server = await scriptedServer({ EHLO: picky, HELO: picky });
  await expect(senderFor(server).send(note())).rejects.toThrow("clientName");
  await expect(
    senderFor(await scriptedServer({ RCPT: () => "504 5.5.2 Helo command rejected" })).send(note()),
  ).rejects.toThrow("clientName");
  await senderFor(server, { clientName: "mail.example.com" }).send(note());
});

test("opportunistic TLS that is refused keeps the server's extensions", async () => {
  const server = await scriptedServer(
    { STARTTLS: () => "454 Not now" },
    { extensions: ["SMTPUTF8"], afterTls: [] },
  );
  expect(await senderFor(server).verify()).toMatchObject({
    encrypted: false,
    extensions: ["SMTPUTF8", "STARTTLS"],
  });
});

test("STARTTLS that is put off is retried on a new connection, and no password goes in the clear", async () => {
  for (const auth of [undefined, { user: "sam", pass: "secret" }]) {
    const inTheClear = ({ socket }) =>
      socket.encrypted ? undefined : "530 Must issue STARTTLS first";
    const server = await scriptedServer(
      { STARTTLS: atFirst("454 TLS not available"), MAIL: inTheClear },
      { extensions: ["AUTH PLAIN"], afterTls: ["AUTH PLAIN"] },
    );
    const sender = senderFor(server, { auth, tls: "opportunistic", tlsOptions: { ca: cert } });
    expect((await sender.send(note())).attempts).toBe(2);
    expect(server.received).toMatchObject([{ connection: auth ? 2 : 3 }]);
    expect(server.sent("AUTH")).toHaveLength(auth ? 1 : 0);
  }
});

test.each([
  ["hangs up", { STARTTLS: ({ socket }) => (socket.end("454 No TLS\r\n"), STALL) }],
  ["says 421", { STARTTLS: () => "421 No TLS" }],
  [
    "refuses all commands",
    {
      STARTTLS: () => "554 No TLS",
      MAIL: ({ connection }) => (connection === 1 ? "554 Command refused" : undefined),
    },
  ],
])("a server that refuses STARTTLS and %s gets a new connection without it", async (_, script) => {
  const server = await scriptedServer(script, { afterTls: [] });
  expect((await senderFor(server).send(note())).attempts).toBe(1);
  expect(server.received).toMatchObject([{ connection: 2 }]);
});

test("a session whose STARTTLS was put off is kept for more mail", async () => {
  const server = await scriptedServer({ STARTTLS: () => "454 Not now" }, { afterTls: [] });
  await sendAll(senderFor(server), 200);
  expect(server.connections).toBeLessThanOrEqual(20);
});

test("a minute after STARTTLS was put off, a new session asks for it again", async () => {
  const server = await scriptedServer({ STARTTLS: atFirst("454 Not now") }, { afterTls: [] });
  const sender = senderFor(server, { tlsOptions: { ca: cert } });
  await sender.send(note());
  const now = performance.now.bind(performance);
  afterTest(() => jest.restoreAllMocks());
  jest.spyOn(performance, "now").mockImplementation(() => now() + 61_000);
  await sender.send(note());
  expect(server.sent("STARTTLS")).toHaveLength(2);
});

test("a cap on connections, told at STARTTLS, does not turn TLS off", async () => {
  const server = await scriptedServer(
    {
      STARTTLS: atFirst("421 Too many connections"),
      MAIL: ({ socket }) => (socket.encrypted ? undefined : "550 In the clear"),
    },
    { afterTls: [] },
  );
  expect((await senderFor(server, { tlsOptions: { ca: cert } }).send(note())).attempts).toBe(2);
});

test.each(["402 4.5.2 Error: command not recognized", "502 Unknown"])(
  "after %j to EHLO, HELO is tried",
  async (reply) => {
    const server = await scriptedServer({ EHLO: () => reply });
    expect((await senderFor(server).send(note())).attempts).toBe(1);
    expect(server.sent("HELO")).toHaveLength(1);
  },
);

test.each([
  ["421 Closing", undefined],
  ["451 Later", { user: "sam", pass: "secret" }],
])("%j to EHLO, with the login %j, is retried with no HELO", async (reply, auth) => {
  const server = await scriptedServer({ EHLO: atFirst(reply) }, { extensions: ["AUTH PLAIN"] });
  expect((await senderFor(server, { auth, tls: "none" }).send(note())).attempts).toBe(2);
  expect(server.sent("HELO")).toEqual([]);
});

test("STARTTLS is used though the reply to EHLO has no line with a name", async () => {
  const server = await scriptedServer({ EHLO: atFirst("250 STARTTLS") }, { afterTls: [] });
  expect((await senderFor(server, { tlsOptions: { ca: cert } }).verify()).encrypted).toBe(true);
});

test("text that came before TLS does not join the first reply after it", async () => {
  const server = await scriptedServer(
    { STARTTLS: () => "220 Go on\r\n250-injected\r\n250-AUTH LOGIN" },
    { afterTls: ["SIZE 9"] },
  );
  const info = await senderFor(server, { tlsOptions: { ca: cert } }).verify();
  expect(info).toMatchObject({ encrypted: true, extensions: ["SIZE"] });
});

test("half a line that came before TLS does not join the first reply after it", async () => {
  const server = await scriptedServer(
    {
      STARTTLS: ({ socket }) => {
        // The server would end its reply with a line end, so the text is added to that write.
        const write = socket.write.bind(socket);
        jest.spyOn(socket, "write").mockImplementationOnce((reply) => write(`${reply}250-AUTH `));
      },
    },
    { afterTls: ["SIZE 9"] },
  );
  const info = await senderFor(server, { tlsOptions: { ca: cert } }).verify();
  expect(info).toMatchObject({ encrypted: true, extensions: ["SIZE"] });
});

test("a machine's name that is no host name gives way to an address literal", async () => {
  afterTest(() => jest.restoreAllMocks());
  jest.spyOn(os, "hostname").mockReturnValue("web_1.shop_default");
  const server = await scriptedServer();
  await senderFor(server).verify();
  expect(server.sent("EHLO")).toEqual(["EHLO [127.0.0.1]"]);
});

test.each(["latin1", "utf8"])("a reply in %s keeps its letters", async (encoding) => {
  const reply = Buffer.from("550 Empfänger unbekannt\r\n", encoding);
  const server = await scriptedServer(
    { RCPT: ({ socket }) => (socket.end(reply), STALL) },
    { extensions: [] },
  );
  const { rejected } = await failure(senderFor(server).send(note()));
  expect(rejected).toMatchObject([{ response: "550 Empfänger unbekannt" }]);
});

test("a relay with a certificate of its own making is told of tls: none", async () => {
  const server = await scriptedServer({}, { afterTls: ["AUTH PLAIN"] });
  expect((await failure(senderFor(server).send(note()))).message).toContain('tls: "none"');
  const withLogin = senderFor(server, { auth: { user: "sam", pass: "secret" } });
  expect((await failure(withLogin.send(note()))).message).not.toContain('tls: "none"');
});

test("a certificate authority from an environment variable is repaired, or refused at start", async () => {
  const server = await scriptedServer({}, { afterTls: [] });
  for (const ca of [JSON.stringify(cert), [cert.replaceAll("\n", "\\r\\n")]])
    expect((await senderFor(server, { tlsOptions: { ca } }).verify()).encrypted).toBe(true);
  const onOneLine = cert.replaceAll("\n", " ");
  expect(() => senderFor(server, { tlsOptions: { ca: onOneLine } })).toThrow("tlsOptions.ca");
});
