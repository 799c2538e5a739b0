import { Sender } from "postwright";
import { startTestServer } from "postwright/testing";
import { closing } from "./cleanup";
import { FROM } from "./judges";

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
