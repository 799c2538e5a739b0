import { generateKeyPairSync } from "node:crypto";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { promisify } from "node:util";
import { createTransport } from "nodemailer";
import { Sender } from "postwright";
import { startTestServer } from "postwright/testing";
import { assertSameContent } from "./compose.mjs";
import { median, race, report } from "./measure.mjs";
import { ourBase, recipient, theirOptions } from "./receipts.mjs";
import { withSink } from "./sink.mjs";

const CONNECTIONS = 5;
// More sends than connections, so that neither pool waits for its caller.
const LANES = 2 * CONNECTIONS;

const ROUND_TRIP_MS = 40;

/** Postfix's own load generator, which composes nothing, with mail of the same size. */
async function limit(receipt, port) {
  const { size } = await ourBase(receipt).compose(receipt.data(1));
  const count = 5_000;
  const args = [
    "-d",
    "-s",
    CONNECTIONS,
    "-m",
    count,
    "-l",
    size,
    "-M",
    "example.com",
    "-f",
    "a@example.com",
    "-t",
    "b@example.com",
  ];
  const rates = [];
  for (let round = 0; round < 5; round++) {
    const started = performance.now();
    await promisify(execFile)("smtp-source", [...args.map(String), `127.0.0.1:${port}`], {
      env: { PATH: `${process.env.PATH}:/usr/sbin` },
    });
    rates.push((count * 1000) / (performance.now() - started));
  }
  console.log(
    `${"smtp-source, as the limit".padEnd(53)}${`${Math.round(median(rates))}/s`.padStart(9)}`,
  );
}

/** Holds each of the server's replies back. */
async function slowRelay(port) {
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: "127.0.0.1", port, noDelay: true });
    near.on("error", () => far.destroy()).pipe(far);
    far
      .on("error", () => near.destroy())
      .on("data", (chunk) => setTimeout(() => near.write(chunk), ROUND_TRIP_MS))
      .on("end", () => setTimeout(() => near.end(), ROUND_TRIP_MS));
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  return relay;
}

async function withSides(receipt, port, { files, privateKey }, use) {
  const host = "127.0.0.1";
  const sender = new Sender({
    host,
    port,
    pool: { maxOpen: CONNECTIONS },
    dkim: privateKey && { domain: "example.com", selector: "s", privateKey },
  });
  const dkim = privateKey && { domainName: "example.com", keySelector: "s", privateKey };
  const transporter = createTransport({
    host,
    port,
    pool: true,
    maxConnections: CONNECTIONS,
    maxMessages: Infinity,
    dkim,
  });
  const base = ourBase(receipt, { files });
  const options = theirOptions(receipt, { files });
  await use([
    (n) => sender.send(base.clone().to(recipient(n)), receipt.data(n)),
    (n) => transporter.sendMail(options(n)),
  ]);
  transporter.close();
  await sender.close();
}

export async function sending(receipt) {
  // A parsed key, so that neither side reads PEM for each mail.
  const privateKey = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;
  const cases = {
    "send over 5 connections": {},
    "send with the files": { files: true },
    "send with DKIM, RSA-2048": { privateKey },
  };
  await withSink(async (port) => {
    for (const [work, settings] of Object.entries(cases)) {
      const server = await startTestServer();
      await withSides(receipt, server.port, settings, (sides) =>
        Promise.all(sides.map((send) => send(1_234))),
      );
      await assertSameContent(...server.received.map(({ raw }) => raw));
      await server.close();
      await withSides(receipt, port, settings, async (sides) =>
        report(work, ...(await race(sides, LANES))),
      );
    }
    await limit(receipt, port);
    const relay = await slowRelay(port);
    await withSides(receipt, relay.address().port, {}, async (sides) =>
      report(
        `send with ${ROUND_TRIP_MS} ms added to a round trip`,
        ...(await race(sides, LANES, 1_000)),
      ),
    );
    relay.close();
  });
}
