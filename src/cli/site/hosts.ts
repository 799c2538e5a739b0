import { lookup } from "node:dns/promises";
import type { IncomingMessage } from "node:http";
import { isIPv6 } from "node:net";
import { describeValue } from "../../base/sanitize";
import { UsageError, type Flags } from "../command";

/** Where a command listens, and under which names its page answers. */
export interface Hosts {
  /** The IP address to bind to. */
  readonly address: string;
  /** As a URL spells them. */
  readonly names: readonly string[];
}

export const LOOPBACK: Hosts = { address: "127.0.0.1", names: ["127.0.0.1", "localhost", "[::1]"] };

/** Reads `--host` and `--allow-host`. A name is resolved once, so that all ports get one address. */
export async function parseHosts({ host, "allow-host": allowed = [] }: Flags): Promise<Hosts> {
  const names = [...LOOPBACK.names, ...allowed.map((name) => parseName("allow-host", name))];
  if (host === undefined) return { ...LOOPBACK, names };
  const name = parseName("host", host);
  const { address } = await lookup(name.replace(/[[\]]/g, "")).catch(() => {
    throw noSuchAddressError(name);
  });
  return { address, names: [...names, name] };
}

function parseName(flag: string, value: string): string {
  const name = inUrl(value);
  if (
    /^(?:[\p{L}\p{N}_][\p{L}\p{N}_.-]*|\[[\da-f:.]+\])$/iu.test(name) &&
    URL.canParse(`http://${name}`)
  )
    return new URL(`http://${name}`).hostname;
  throw new UsageError(
    `--${flag} takes one host name or IP address, with no scheme, port or wildcard, but got ${describeValue(value)}.`,
  );
}

export function noSuchAddressError(host: string): Error {
  return new Error(
    `This machine has no address ${host}. Give --host one of its own, or 0.0.0.0 for all of them.`,
  );
}

/** An address as a URL spells it. A socket on `::` reports an IPv4 address as `::ffff:192.0.2.1`. */
function inUrl(address: string): string {
  const plain = address.replace(/^::ffff:(?=\d+\.)/i, "");
  return isIPv6(plain) ? `[${plain}]` : plain;
}

function isWildcard(address: string): boolean {
  return address === "0.0.0.0" || address === "::";
}

/** The host by which a program on this machine reaches the server. */
export function localNameOf({ address }: Hosts): string {
  return isWildcard(address) ? LOOPBACK.address : inUrl(address);
}

/** Who can connect, as the subject of a sentence. */
export function audienceOf({ address }: Hosts): string {
  if (/^127\.|^::1$/.test(address)) return "Any program on this machine";
  return `Anyone who can reach ${isWildcard(address) ? "this machine or container" : address}`;
}

/**
 * The Host test stops DNS rebinding, and the Origin test stops requests from other sites. The IP
 * address that a request came in on is always allowed, because no DNS answer can rebind it.
 */
export function isAllowed({ headers, socket }: IncomingMessage, { names }: Hosts): boolean {
  const { host = "", origin } = headers;
  const name = host.replace(/:\d+$/, "").toLowerCase();
  const isOurs = names.includes(name) || name === inUrl(socket.localAddress ?? LOOPBACK.address);
  return isOurs && (origin === undefined || origin === `http://${host}`);
}
