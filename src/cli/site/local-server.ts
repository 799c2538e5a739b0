import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { reasonOf } from "../../errors";
import { UsageError } from "../command";
import type { DisplayedMail } from "./displayed-mail";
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

export function portInUseError(flag: string, port: number | undefined): Error {
  return new Error(`Port ${port} is in use or not allowed. Choose another with --${flag}.`);
}

/** Serves the page on the first of `ports` that is free, until the process is told to stop. */
export async function serve(
  site: Site,
  ports: readonly number[],
  greeting: (url: string) => string,
): Promise<void> {
  const server = createServer((request, response) => void handle(site, request, response));
  for (const port of ports) if (!server.listening) await listen(server, port);
  if (!server.listening) throw portInUseError("port", ports[0]);
  const stopped = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  console.log(
    `${greeting(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`)}\nPress Ctrl+C to stop.`,
  );
  await stopped;
  server.close().closeAllConnections();
}

function listen(server: Server, port: number): Promise<unknown> {
  return once(server.listen(port, "127.0.0.1"), "listening").catch(() => undefined);
}

async function handle(
  site: Site,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const isLocal = isFromThisMachine(request);
  if (isLocal && request.url === "/changes") {
    const gone = new AbortController();
    response.on("close", () => gone.abort());
    response.writeHead(200, { "Content-Type": "text/event-stream", "Cache-Control": "no-store" });
    return site.watch(() => response.write("retry: 1000\ndata: changed\n\n"), gone.signal);
  }
  const reply = isLocal
    ? await route(site, request).catch((error: unknown) => asText(400, reasonOf(error)))
    : asText(403, `Open the ${site.name} at 127.0.0.1 or localhost.`);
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

/** The Host test stops DNS rebinding, and the Origin test stops requests from other sites. */
function isFromThisMachine({ headers: { host = "", origin } }: IncomingMessage): boolean {
  return (
    /^(?:127\.0\.0\.1|localhost|\[::1\])(?::\d+)?$/i.test(host) &&
    (origin === undefined || origin === `http://${host}`)
  );
}
