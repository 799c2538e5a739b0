import { fork } from "node:child_process";
import { once } from "node:events";
import { DeliveryError, Sender } from "postwright";
import { median, race } from "./measure.mjs";
import { ourBase } from "./receipts.mjs";

const CONNECTIONS = 20;
/** The share of mails that meet a failure, and the share of new connections that do. */
const CASES = { "with no failures": [0, 0], "under random failures": [1 / 8, 0.04] };

/**
 * Sends to three recipients, with no pause between retries. A send that fails for good counts too.
 */
export async function sendingUnderFailures(receipt) {
  const base = ourBase(receipt);
  const servers = Object.values(CASES).map((rates) =>
    fork(new URL("failing-server.mjs", import.meta.url), rates.map(String)),
  );
  const ports = await Promise.all(servers.map(async (one) => (await once(one, "message"))[0]));
  const settings = { pool: { maxOpen: CONNECTIONS }, retry: { minDelayMs: 0, maxDelayMs: 0 } };
  const senders = ports.map((port) => new Sender({ host: "127.0.0.1", port, ...settings }));
  const sides = senders.map((sender) => async (n) => {
    const to = ["a", "b", "c"].map((name) => `${name}${n}@example.com`);
    await sender.send(base.clone().to(to), receipt.data(n)).catch((error) => {
      if (!(error instanceof DeliveryError)) throw error;
    });
  });
  const rates = await race(sides, 2 * CONNECTIONS);
  Object.keys(CASES).forEach((name, n) => {
    const rate = `${Math.round(median(rates[n]))}/s`;
    console.log(`send to three, ${name}`.padEnd(44) + rate.padStart(9));
  });
  await Promise.all(senders.map((sender) => sender.close()));
  for (const server of servers) server.disconnect();
}
