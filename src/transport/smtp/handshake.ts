import { isIPv4, type Socket } from "node:net";
import { hostname } from "node:os";
import { connect as connectTls } from "node:tls";
import { abortable } from "../../base/abort";
import { hintOf } from "../../base/explanation";
import { IS_WORKERD } from "../../base/runtime";
import { DeliveryError } from "../../errors";
import { meaningOf } from "../../reply/meaning";
import { isPositive, type Reply, type SmtpStep } from "../../reply/reply";
import { deliveryError, replyError } from "../delivery-errors";
import { blockedPortNote, connectionLost, tlsError } from "../network-errors";
import { Session } from "./session";
import { dial, dialsWithTls, tlsOptionsFor } from "./dial";
import { readEhlo } from "./ehlo";
import type { Server } from "./server";
import type { Wire } from "./wire";

const PROBE_MS = 1_000;

/** Connects, greets and starts TLS. Rejects with a DeliveryError or the signal's reason. */
export async function openSession(
  server: Server,
  signal: AbortSignal | undefined,
): Promise<Session> {
  const session = new Session(server, await dial(server, signal));
  const tlsRefusal = await handshake(session, signal);
  if (!tlsRefusal) return session;
  // After refusing STARTTLS, servers hang up, want a new EHLO or refuse every command.
  await session.quit();
  const plain = await openSession({ ...server, tls: "none" }, signal);
  plain.isDowngraded ||= tlsRefusal.code < 500;
  return plain;
}

/**
 * Resolves to the server's refusal of STARTTLS if mail may go without TLS, and else to undefined.
 * Ends the session if the handshake fails.
 */
async function handshake(
  session: Session,
  signal: AbortSignal | undefined,
): Promise<Reply | undefined> {
  const { server, wire } = session;
  const { greetingMs, socketMs } = server.timeouts;
  const silenceTimeoutMs = (): number => (wire.replyCount > 0 ? socketMs : greetingMs);
  try {
    return await session.exchange({ signal, silenceTimeoutMs }, () => greet(session));
  } catch (error) {
    const isSilent =
      error instanceof DeliveryError && error.code === "timeout" && wire.traffic === 0;
    try {
      signal?.throwIfAborted();
      if (!isSilent || server.tls === "implicit") throw connectionLost(error, server.name);
      throw await abortable(explainSilence(wire.detach(), server), signal);
    } finally {
      await session.quit();
    }
  }
}

async function greet(session: Session): Promise<Reply | undefined> {
  const { server, wire } = session;
  const isImplicit = server.tls === "implicit";
  if (isImplicit && !dialsWithTls(server)) await waitForTls(wire, wrapInTls(wire, server), server);
  const greeting = await wire.next();
  if (greeting.code !== 220) throw replyError("greeting", greeting, server.name);
  await hello(session, isImplicit);
  const isOffered = session.info.extensions.includes("STARTTLS");
  if (server.tls !== "starttls" && !(server.tls === "opportunistic" && isOffered)) return undefined;

  let socket: Socket | undefined;
  const secure = (): void => {
    socket = wrapInTls(wire, server);
  };
  // Only workerd needs the switch inside the "data" event. On Deno, that often hangs the handshake.
  const reply = await (IS_WORKERD ? wire.startTls(secure) : wire.ask("STARTTLS"));
  if (isPositive(reply)) {
    await waitForTls(wire, socket ?? wrapInTls(wire, server), server);
    await hello(session, true);
    return undefined;
  }
  // A server that offers TLS is never given a password without it.
  const needsTls = server.tls === "starttls" || server.auth || server.neverDowngrade;
  if (needsTls || isTooManyConnections("starttls", reply))
    throw replyError("starttls", reply, server.name);
  return reply;
}

async function hello(session: Session, isEncrypted: boolean): Promise<void> {
  const { server, wire } = session;
  const name = server.clientName ?? defaultClientName();
  const reply = await wire.ask(`EHLO ${name}`);
  session.ehlo = isPositive(reply) ? reply.text : "";
  session.capabilities = readEhlo(session.ehlo, isEncrypted);
  if (isPositive(reply)) return;
  // HELO has no TLS, login or other extension, so it is tried only where a mail can go without
  // them.
  const isDeferred = reply.code < 500;
  const needsEhlo = (server.tls === "starttls" && !isEncrypted) || (server.auth && isDeferred);
  if (needsEhlo || isTooManyConnections("hello", reply))
    throw replyError("hello", reply, server.name);
  const toHelo = await wire.ask(`HELO ${name}`);
  if (!isPositive(toHelo)) throw replyError("hello", isDeferred ? reply : toHelo, server.name);
  session.isDowngraded = isDeferred;
}

/**
 * Such a reply refuses the connection and not the command, so it is no reason to go on without TLS
 * or EHLO. Any 421 to EHLO counts.
 */
function isTooManyConnections(step: SmtpStep, reply: Reply): boolean {
  return meaningOf(step, reply).kind === "too-many-connections";
}

function defaultClientName(): string {
  const name = hostname();
  if (isIPv4(name)) return `[${name}]`;
  return /^[a-z\d-]+(?:\.[a-z\d-]+)+$/i.test(name) ? name : "[127.0.0.1]";
}

function wrapInTls(wire: Wire, server: Server): Socket {
  const socket = connectTls({ ...tlsOptionsFor(server), socket: wire.detach() });
  wire.attach(socket);
  return socket;
}

async function waitForTls(wire: Wire, socket: Socket, server: Server): Promise<void> {
  try {
    await wire.waitFor(socket, "secureConnect");
  } catch (error) {
    throw tlsError(error, server.name, server);
  }
}

/**
 * A server that expects implicit TLS sends no greeting, just like a dead one. Trying a TLS
 * handshake tells them apart.
 */
async function explainSilence(
  socket: Socket,
  { name, port, tls, timeouts }: Server,
): Promise<DeliveryError> {
  // Nothing is sent over this session, so its certificate does not matter.
  const probe = connectTls({ socket, rejectUnauthorized: false }).on("error", () => undefined);
  const timer = setTimeout(() => probe.destroy(), Math.min(PROBE_MS, timeouts.greetingMs));
  const wantsTls = await new Promise((resolve) =>
    probe.on("secureConnect", () => resolve(true)).on("close", () => resolve(false)),
  );
  clearTimeout(timer);
  probe.destroy();
  if (wantsTls) {
    const hint = hintOf(
      'Use tls: "implicit" or an smtps: URL, or port 587.',
      "Use an smtps: URL, or port 587.",
    );
    return deliveryError(
      "tls",
      `${name} expects TLS from the first byte, but tls is "${tls}".`,
      hint,
    );
  }
  const check = "Check that it is an SMTP server";
  return deliveryError(
    "timeout",
    `${name} sent no greeting within ${timeouts.greetingMs} ms.`,
    hintOf(
      `${check}, or raise timeouts.greetingMs.${blockedPortNote(port)}`,
      `${check}.${blockedPortNote(port)}`,
    ),
  );
}
