import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { reasonOf } from "../../errors";
import { UsageError } from "../command";
import type { DisplayedMail } from "./displayed-mail";
import { isAllowed, localNameOf, LOOPBACK, noSuchAddressError, type Hosts } from "./hosts";
import { mailRoute } from "./mail-views";
import { asText, type HttpResponse } from "./responses";

/** The routes of one command. No path from a request ever reaches the file system. */
export interface Site {
  readonly name: "preview" | "inbox";
  /** Undefined if it has no such route. */
  route(
    request: IncomingMessage,
    url: URL,
  ): Promise<HttpResponse | undefined> | HttpResponse | undefined;
  mail(id: string): DisplayedMail | undefined;
  /** Calls `announce` at once, and after each change until the signal aborts. */
  watch(announce: () => void, signal: AbortSignal): Promise<void> | void;
}

const PAGE_POLICY =
  "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

export function parsePort(flag: string, value: string | undefined): number | undefined {
  if (value === undefined) return undefined;
  if (/^\d+$/.test(value) && Number(value) <= 65_535) return Number(value);
  throw new UsageError(`--${flag} takes a number from 0 to 65535.`);
}

/** Says why a server could not listen on the port that `flag` sets. */
export function listenError(error: unknown, flag: string): Error {
  const { code, address = "", port } = error as { code?: string; address?: string; port?: number };
  if (code !== "EADDRINUSE" && code !== "EACCES")
    return address ? noSuchAddressError(address) : (error as Error);
  return new Error(`Port ${port} is in use or not allowed. Choose another with --${flag}.`);
}

/** Serves the page on the first of `ports` that is free, until the process is told to stop. */
export async function serve(
  site: Site,
  ports: readonly number[],
  greeting: (url: string) => string,
  hosts = LOOPBACK,
): Promise<void> {
  const server = createServer((request, response) => void handle(site, hosts, request, response));
  await listen(server, hosts.address, ports);
  const stopped = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  console.log(
    `${greeting(`http://${localNameOf(hosts)}:${(server.address() as AddressInfo).port}/`)}\nPress Ctrl+C to stop.`,
  );
  await stopped;
  server.close().closeAllConnections();
}

async function listen(
  server: Server,
  address: string,
  [port, ...others]: readonly number[],
): Promise<void> {
  try {
    await once(server.listen(port, address), "listening");
  } catch (error) {
    if (others.length === 0) throw listenError(error, "port");
    await listen(server, address, others);
  }
}

async function handle(
  site: Site,
  hosts: Hosts,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const mayRead = isAllowed(request, hosts);
  if (mayRead && request.url === "/changes") {
    const gone = new AbortController();
    response.on("close", () => gone.abort());
    response.writeHead(200, { "Content-Type": "text/event-stream", "Cache-Control": "no-store" });
    return site.watch(() => response.write("retry: 1000\ndata: changed\n\n"), gone.signal);
  }
  const reply = mayRead
    ? await route(site, request).catch((error: unknown) => asText(400, reasonOf(error)))
    : refusal(site, hosts);
  response.writeHead(reply.status ?? 200, {
    "Content-Type": reply.type.startsWith("text/") ? `${reply.type}; charset=utf-8` : reply.type,
    "Content-Security-Policy": PAGE_POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-DNS-Prefetch-Control": "off",
    ...reply.headers,
  });
  response.end(reply.body);
}

async function route(site: Site, request: IncomingMessage): Promise<HttpResponse> {
  const url = new URL(request.url ?? "", "http://localhost");
  return (
    (await pageFile(site, url.pathname)) ??
    mailRoute(url, (id) => site.mail(id)) ??
    (await site.route(request, url)) ??
    asText(404, "There is no such page.")
  );
}

async function pageFile({ name }: Site, path: string): Promise<HttpResponse | undefined> {
  // The build joins the command into dist/cli/bin.js, and copies the page to a folder beside it.
  const read = (file: string): Promise<string> => readFile(join(__dirname, "page", file), "utf8");
  if (path === "/")
    return { type: "text/html", body: (await read("index.html")).replaceAll("{command}", name) };
  if (path === "/page.css") return { type: "text/css", body: await read("page.css") };
  if (path === "/page.js") return { type: "text/javascript", body: await read(`${name}.js`) };
  const shared = ["panels.js", "viewer.js"].find((file) => path === `/${file}`);
  return shared ? { type: "text/javascript", body: await read(shared) } : undefined;
}

function refusal({ name }: Site, hosts: Hosts): HttpResponse {
  const hint = name === "inbox" ? " To use another name, start it with --allow-host <name>." : "";
  return asText(403, `Open the ${name} at ${localNameOf(hosts)}.${hint}`);
}
