import { once } from "node:events";
import { createServer, Socket } from "node:net";

/** Has a server listen on a free port of loopback. Resolves to the port. */
export async function listenOnLoopback(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

/** A port of loopback where nothing listens. */
export async function freePort() {
  const server = createServer();
  const port = await listenOnLoopback(server);
  await once(server.close(), "close");
  return port;
}

/**
 * For the tests of this file, a connection to any other host fails before its name is looked up. An
 * SDK that ignores the URL of a stand-in then cannot reach the real service.
 */
export function allowOnlyLoopback() {
  const { connect } = Socket.prototype;
  beforeAll(() => {
    Socket.prototype.connect = function (...args) {
      const [first, second] = args.flat();
      const host = typeof first === "object" ? first.host : second;
      if (typeof host === "string" && !["127.0.0.1", "localhost", "::1"].includes(host))
        throw new Error(`A test tried to connect to ${host}.`);
      return connect.apply(this, args);
    };
  });
  afterAll(() => {
    Socket.prototype.connect = connect;
  });
}
