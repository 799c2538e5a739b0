import dns from "node:dns";
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls, type ConnectionOptions } from "node:tls";
import { abortable, onAbort } from "../../base/abort";
import { DeliveryError, reasonOf } from "../../errors";
import { IS_WORKERD } from "../../base/runtime";
import { describeValue } from "../../base/sanitize";
import { blockedPortNote, codeOf } from "../network-errors";
import type { Server } from "./server";

// Large enough for a usual mail and its final dot to leave in one write.
const WRITE_BUFFER_BYTES = 128 * 1024;
// RFC 8305 §5.
const NEXT_ADDRESS_MS = 250;
// Keeps an idle connection known to a NAT.
const KEEP_ALIVE_MS = 30_000;

export function tlsOptionsFor({ host, tlsOptions }: Server): ConnectionOptions {
  // An empty name, as from an environment variable that is not set, counts as none.
  const servername = tlsOptions?.servername || (isIP(host) ? undefined : host);
  return { host, ...tlsOptions, servername };
}

/** workerd starts TLS on an open socket only after plain text has gone over it. */
export function dialsWithTls(server: Server): boolean {
  return IS_WORKERD && server.tls === "implicit" && !server.connect;
}

/** Opens the socket. Rejects with a DeliveryError, or the signal's reason. */
export async function dial(server: Server, signal: AbortSignal | undefined): Promise<Socket> {
  signal?.throwIfAborted();
  const { name, timeouts } = server;
  const dialing = new AbortController();
  const timer = setTimeout(() => {
    const message = `${name} did not take a connection within ${timeouts.connectMs} ms. ${hintForTimeout(server.port)}`;
    dialing.abort(new DeliveryError("timeout", message));
  }, timeouts.connectMs);
  const stop = onAbort(signal, () => dialing.abort(signal?.reason));
  const opening = server.connect
    ? connectThroughApp(server, dialing.signal)
    : connectDirectly(server, dialing.signal);
  try {
    const socket = await abortable(opening, dialing.signal);
    // An app's own stream need not be a TCP socket.
    (socket as Partial<Socket>).setNoDelay?.(true);
    (socket as Partial<Socket>).setKeepAlive?.(true, KEEP_ALIVE_MS);
    return socket;
  } catch (error) {
    opening.then((late) => late.destroy()).catch(() => undefined);
    dialing.signal.throwIfAborted();
    const message = `Could not connect to ${name}: ${reasonOf(error)}. ${hintFor(error, server)}`;
    throw new DeliveryError("connection", message, { cause: error });
  } finally {
    clearTimeout(timer);
    stop();
  }
}

function hintFor(error: unknown, { connect, port }: Server): string {
  if (codeOf(error) === "ETIMEDOUT") return hintForTimeout(port);
  return connect
    ? "Check the connect function and its proxy."
    : "Check the host and port, and that the server is up.";
}

function hintForTimeout(port: number): string {
  return `Check the host and port, and whether a firewall blocks it.${blockedPortNote(port)}`;
}

async function connectThroughApp(
  { connect: open, host, port }: Server,
  signal: AbortSignal,
): Promise<Socket> {
  const socket = (await open?.({ host, port, signal })) as Socket | undefined;
  if (typeof socket?.write !== "function")
    throw new Error(`connect gave ${describeValue(socket)}, not a socket`);
  socket.on("error", () => undefined);
  if (socket.destroyed) throw new Error("connect gave a socket that is closed");
  if (socket.connecting)
    await once(socket, "connect", { signal }).catch((error: unknown) => fail(socket, error));
  return socket;
}

function fail(socket: Socket, error: unknown): never {
  socket.destroy();
  throw error;
}

async function connectDirectly(server: Server, signal: AbortSignal): Promise<Socket> {
  const open = (host: string): Socket => {
    const target = { host, port: server.port, writableHighWaterMark: WRITE_BUFFER_BYTES };
    return dialsWithTls(server)
      ? connectTls({ ...target, ...tlsOptionsFor(server) })
      : connect(target);
  };
  const addresses =
    IS_WORKERD || isIP(server.host) ? [server.host] : await addressesOf(server.host);
  signal.throwIfAborted();
  return firstToConnect(
    addresses,
    open,
    dialsWithTls(server) ? "secureConnect" : "connect",
    signal,
  );
}

/** The host's addresses, with IPv4 and IPv6 alternating. */
async function addressesOf(host: string): Promise<string[]> {
  const found = await new Promise<dns.LookupAddress[]>((resolve, reject) =>
    dns.lookup(host, { all: true }, (error, all) => (error ? reject(error) : resolve(all))),
  );
  const rankOf = (entry: dns.LookupAddress): number =>
    found.filter(({ family }) => family === entry.family).indexOf(entry);
  return found.toSorted((a, b) => rankOf(a) - rankOf(b)).map(({ address }) => address);
}

/**
 * Starts on a further address every `NEXT_ADDRESS_MS`, and keeps the first that connects. Node's
 * own `autoSelectFamily` abandons each address when it starts on the next, so a slow server would
 * never be reached.
 */
function firstToConnect(
  addresses: readonly string[],
  open: (host: string) => Socket,
  event: string,
  signal: AbortSignal,
): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const waiting = [...addresses];
    const trying = new Set<Socket>();
    let timer: NodeJS.Timeout | undefined;
    const finish = (winner?: Socket): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", onAborted);
      for (const socket of trying) if (socket !== winner) socket.destroy();
      trying.clear();
    };
    const stop = (error: Error): void => {
      finish();
      reject(error);
    };
    const onAborted = (): void => stop(signal.reason as Error);
    const next = (): void => {
      clearTimeout(timer);
      const socket = open(waiting.shift() ?? "");
      trying.add(socket);
      socket.once(event, () => {
        finish(socket);
        resolve(socket);
      });
      socket.on("error", (error) => {
        if (!trying.delete(socket)) return;
        if (waiting.length > 0) next();
        else if (trying.size === 0) stop(error);
      });
      if (waiting.length > 0) timer = setTimeout(next, NEXT_ADDRESS_MS);
    };
    signal.addEventListener("abort", onAborted);
    next();
  });
}
