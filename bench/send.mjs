import { generateKeyPairSync } from "node:crypto";
import { createTransport } from "nodemailer";
import { Sender } from "postwright";
import { startTestServer } from "postwright/testing";
import { assertSameContent } from "./compose.mjs";
import { race, report } from "./measure.mjs";
import { ourBase, recipient, theirOptions } from "./receipts.mjs";
import { withSink } from "./sink.mjs";

const CONNECTIONS = 5;
// More sends than connections, so that neither pool waits for its caller.
const LANES = 2 * CONNECTIONS;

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
  const [base, options] = [ourBase(receipt, { files }), theirOptions(receipt, { files })];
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
  });
}
