import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Sender } from "postwright";
import { startTestServer } from "postwright/testing";
import { closing } from "./cleanup";
import { FROM, note } from "./judges";
import { listenOnLoopback } from "./loopback";

/** A test server, closed when the test ends. */
export async function smtpServer(options = {}) {
  const server = closing(await startTestServer(options));
  // With no login in it, so that each test says how it logs in.
  return { ...server, url: `smtp://127.0.0.1:${server.port}` };
}

/** A sender with short pauses, closed when the test ends. */
export function senderFor(server, settings = {}) {
  const retry = { minDelayMs: 1, maxDelayMs: 5, ...settings.retry };
  return closing(new Sender({ url: server?.url, from: FROM, ...settings, retry }));
}

/** Sends `count` mails at once: to r0@example.com, r1@example.com and so on. */
export const sendAll = (sender, count) =>
  Promise.all(Array.from({ length: count }, (_, n) => sender.send(note().to(`r${n}@example.com`))));

/** Answers each request with the JSON `body` that `answer` gives, or hangs up if it gives nothing. Resolves to its URL. */
export async function httpServer(answer) {
  const server = closing(
    createServer(async (request, response) => {
      const reply = answer(await text(request), request);
      if (!reply) return void response.destroy();
      response
        .writeHead(reply.status ?? 200, { Connection: "close", ...reply.headers })
        .end(JSON.stringify(reply.body));
    }),
  );
  return `http://127.0.0.1:${await listenOnLoopback(server)}`;
}

/** Takes all that `sendMany` gives. `into` keeps what came before an error. */
export const collect = async (results, into = []) => {
  for await (const result of results) into.push(result);
  return into;
};
