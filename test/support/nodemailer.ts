import { createServer } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { afterTest } from "./cleanup";
import { A, FROM } from "./judges";
import { listenOnLoopback } from "./loopback";

/** A mail whose bytes are the same each time that nodemailer composes it. */
export const letter = (fields = {}) => ({
  from: FROM,
  to: A,
  subject: "Hello",
  text: "It works.",
  date: new Date(0),
  messageId: "<1@example.com>",
  baseBoundary: "fixed",
  ...fields,
});

/** nodemailer's options for a server on loopback. */
export const at = ({ port }, options = {}) => ({ host: "127.0.0.1", port, ...options });

export const QUICK_RETRY = { minDelayMs: 1, maxDelayMs: 5 };

/** A SOCKS5 proxy to ports on loopback, with no login. Resolves to its URL. */
export async function socksProxy() {
  const server = createTcpServer((client) =>
    client.once("data", () => {
      client.write(Buffer.from([5, 0]));
      client.once("data", (request) =>
        tunnel(
          client,
          request.readUInt16BE(request.length - 2),
          Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]),
        ),
      );
    }),
  );
  afterTest(() => server.close());
  return `socks5://127.0.0.1:${await listenOnLoopback(server)}`;
}

function tunnel(client, port, answer) {
  const target = connect(port, "127.0.0.1", () => {
    client.write(answer);
    client.pipe(target).pipe(client);
  });
  for (const socket of [client, target]) {
    socket.on("error", () => client.destroy());
    afterTest(() => socket.destroy());
  }
}

/** An HTTP CONNECT proxy to ports on loopback. `asked` lists the targets. */
export async function httpProxy() {
  const asked = [];
  const server = createServer().on("connect", ({ url }, client) => {
    asked.push(url);
    tunnel(client, Number(url.split(":").at(-1)), "HTTP/1.1 200 OK\r\n\r\n");
  });
  const url = `http://127.0.0.1:${await listenOnLoopback(server)}`;
  afterTest(() => server.close());
  return { url, asked };
}
