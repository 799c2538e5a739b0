import dns from "node:dns";
import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { throughHttp, throughSocks5 } from "../../../examples/proxies/connect";
import { cert, key } from "../../support/certificate";
import { afterTest, closing } from "../../support/cleanup";
import { failure, note } from "../../support/judges";
import { listenOnLoopback } from "../../support/loopback";
import { scriptedServer } from "../../support/scripted-server";
import { senderFor } from "../../support/servers";

const tlsOptions = { ca: cert };
const read = async (socket) => (await once(socket, "data"))[0];

const listening = async (server) => ({
  host: "127.0.0.1",
  port: await listenOnLoopback(closing(server)),
});

/** Each reads a client's request, and gives the name that it asks for and the proxy's answer. */
const PROTOCOLS = {
  async socks(client) {
    await read(client);
    client.write(Buffer.from([5, 0]));
    const request = await read(client);
    return [
      request.toString("latin1", 5, 5 + request[4]),
      Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]),
    ];
  },
  http: async (client) => [
    /^CONNECT (.*):/.exec(await read(client))[1],
    Buffer.from("HTTP/1.1 200 OK\r\n\r\n"),
  ],
};

test.each([
  ["socks", throughSocks5],
  ["http", throughHttp],
])(
  "through a %s proxy, TLS is checked against the server's name in A-labels",
  async (protocol, recipe) => {
    const server = await scriptedServer({}, { afterTls: [] });
    const asked = [];
    const proxy = await listening(
      net.createServer(async (client) => {
        const [name, answer] = await PROTOCOLS[protocol](client.on("error", () => undefined));
        asked.push(name);
        const upstream = net.connect(server.port, "127.0.0.1").on("error", () => undefined);
        client.write(Buffer.concat([answer, await read(upstream)]));
        client.pipe(upstream).pipe(client);
      }),
    );
    const send = (host) =>
      senderFor(undefined, { host, tls: "starttls", tlsOptions, connect: recipe(proxy) }).send(
        note(),
      );
    await send("münchen.example");
    expect((await failure(send("smtp.example.com"))).code).toBe("tls");
    expect(asked).toEqual(["xn--mnchen-3ya.example", "smtp.example.com"]);
    expect(server.received).toHaveLength(1);
  },
);

test("a connect function that fails or hangs settles the send, and is told to stop", async () => {
  const send = (connect) =>
    failure(
      senderFor(undefined, {
        host: "smtp.example.com",
        connect,
        timeouts: { connectMs: 50 },
        retry: { attempts: 1 },
      }).send(note()),
    );
  expect(await send(() => Promise.reject(new Error("no tunnel")))).toMatchObject({
    code: "connection",
    message: expect.stringContaining("no tunnel"),
  });
  const hangs = jest.fn(() => new Promise(() => undefined));
  expect((await send(hangs)).code).toBe("timeout");
  expect(hangs.mock.calls[0][0].signal.aborted).toBe(true);
});

test("of two addresses, a slow one that works is waited for", async () => {
  const server = await scriptedServer();
  afterTest(() => jest.restoreAllMocks());
  const found = ["127.0.0.1", "127.0.0.2"].map((address) => ({ address, family: 4 }));
  jest.spyOn(dns, "lookup").mockImplementation((_host, _options, done) => done(null, found));
  const { connect } = net.Socket.prototype;
  jest.spyOn(net.Socket.prototype, "connect").mockImplementation(function (...args) {
    setTimeout(
      () => this.destroyed || connect.apply(this, args),
      args.flat()[0].host === "127.0.0.1" ? 600 : 0,
    );
    return this;
  });
  const sender = senderFor(undefined, { host: "smtp.example.com", port: server.port });
  expect((await sender.send(note())).attempts).toBe(1);
});

test("a missing client certificate under TLS 1.3 is final", async () => {
  const address = await listening(
    tls.createServer({ key, cert, ca: cert, requestCert: true, minVersion: "TLSv1.3" }, (socket) =>
      socket.end("220 test\r\n"),
    ),
  );
  expect(
    await failure(senderFor(undefined, { ...address, tls: "implicit", tlsOptions }).send(note())),
  ).toMatchObject({
    code: "tls",
    retryable: false,
    message: expect.stringContaining("tlsOptions.cert"),
  });
});

test("a server with only TLS 1.0 is named as too old, with the settings that allow it", async () => {
  const weak = { minVersion: "TLSv1", ciphers: "DEFAULT@SECLEVEL=0" };
  const address = await listening(
    tls.createServer({ key, cert, ...weak, maxVersion: "TLSv1" }, (socket) =>
      socket.on("error", () => undefined).end("554 Reached\r\n"),
    ),
  );
  const send = (options) =>
    failure(
      senderFor(undefined, { ...address, tls: "implicit", tlsOptions: options }).send(note()),
    );
  const { code, message } = await send(tlsOptions);
  expect(code).toBe("tls");
  expect(message).toMatch(/too old.*minVersion: "TLSv1", ciphers: "DEFAULT@SECLEVEL=0"/);
  expect((await send({ ...tlsOptions, ...weak })).message).toContain("554 Reached");
});

test("an empty servername gives way to the host's name", async () => {
  const names = [];
  const { port } = await listening(
    tls.createServer({ key, cert }, (socket) => {
      names.push(socket.servername);
      socket.on("error", () => undefined).end("554 No\r\n");
    }),
  );
  const settings = {
    host: "münchen.example:465",
    connect: () => net.connect(port, "127.0.0.1"),
    tlsOptions: { ca: cert, servername: "" },
  };
  await failure(senderFor(undefined, settings).verify());
  expect(names).toEqual(["xn--mnchen-3ya.example"]);
});

test.each([
  [25, true],
  [465, true],
  [587, true],
  [2525, false],
])("a timeout on port %i speaks of blocked ports: %s", async (port, isNamed) => {
  const connect = () => new Promise(() => undefined);
  const settings = { host: "smtp.example.com", port, connect, timeouts: { connectMs: 10 } };
  const { message } = await failure(senderFor(undefined, settings).verify());
  expect(message.includes("Many hosts block")).toBe(isNamed);
});
