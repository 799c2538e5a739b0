import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { Sender } from "postwright";
import { SMTPServer } from "smtp-server";
import { afterTest, closing } from "./cleanup";
import { FROM } from "./judges";

/** A real SMTP server on loopback, closed when the test ends. */
export async function smtpServer(options = {}) {
  const received = [];
  const server = new SMTPServer({
    disableReverseLookup: true,
    closeTimeout: 1,
    disabledCommands: options.key ? [] : ["STARTTLS"],
    authOptional: !options.auth,
    ...options,
    onAuth: (login, _session, done) =>
      login.username === options.auth?.user &&
      (login.validatePassword?.(options.auth.pass) ?? login.password === options.auth.pass)
        ? done(null, { user: login.username })
        : done(new Error("Bad login")),
    async onData(stream, { envelope, secure, user }, done) {
      const raw = await buffer(stream).catch(() => undefined);
      if (!raw) return;
      const to = envelope.rcptTo.map(({ address }) => address);
      received.push({
        envelope: { from: envelope.mailFrom.address, to },
        encrypted: secure,
        user,
        raw,
      });
      done();
    },
  });
  server.on("error", () => undefined);
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => new Promise((resolve) => server.close(resolve)));
  const { port } = server.server.address();
  return { url: `smtp://127.0.0.1:${port}`, port, received };
}

/** A sender with short pauses, closed when the test ends. */
export function senderFor(server, settings = {}) {
  const retry = { minDelayMs: 1, maxDelayMs: 5, ...settings.retry };
  return closing(new Sender({ url: server?.url, from: FROM, ...settings, retry }));
}
