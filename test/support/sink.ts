import { once } from "node:events";
import { SMTPServer } from "smtp-server";
import { afterTest } from "./cleanup";

/** A server that keeps only the size of each mail, for those too large for the test server to hold. */
export async function sink() {
  const sizes = [];
  const server = new SMTPServer({
    disableReverseLookup: true,
    disabledCommands: ["AUTH", "STARTTLS"],
    closeTimeout: 1,
    onData: (stream, _session, done) =>
      stream.resume().on("end", () => (sizes.push(stream.byteLength), done())),
  });
  server.on("error", () => undefined);
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => new Promise((resolve) => server.close(resolve)));
  return { url: `smtp://127.0.0.1:${server.server.address().port}`, sizes };
}
