import { createServer } from "node:net";
import { listenOnLoopback } from "../support/loopback";
import { sendAll, settingsFor } from "./run-scenario";
import { SimulatedServer } from "./simulated-server";

const AT_ONCE = 40;
// Real time is dear, so silence is short here, and so are the longest gaps and outages.
const TIMEOUTS = { connectMs: 1_000, greetingMs: 1_000, socketMs: 1_000 };
const MAX_GAP_MS = 3_000;

/** For how many recipients a server accepted the mail. Aborts are left out, since they would only measure speed. */
async function deliveredBy(library, scenario) {
  const servers = [scenario.server, scenario.fallback]
    .filter(Boolean)
    .map((plan) => new SimulatedServer(plan));
  const listeners = servers.map((server) =>
    createServer({ noDelay: true }, (socket) => server.accept(socket)),
  );
  const ports = await Promise.all(listeners.map(listenOnLoopback));
  const addresses = ports.map((port) => ({ host: "127.0.0.1", port }));
  const sender = new library.Sender({ ...settingsFor(scenario, addresses), timeouts: TIMEOUTS });
  const sends = scenario.sends.map(({ id, to, startMs }) => ({
    id,
    to,
    startMs: startMs < 70_000 ? startMs : MAX_GAP_MS + (startMs % 70_000),
  }));
  const results = await sendAll(library, sender, sends);
  await sender.close();
  for (const listener of listeners) listener.close();
  return results.flatMap(({ receipt, error }) => (receipt ?? error).accepted).length;
}

/** Prints the scenarios in which `ours` delivers less than `theirs`, and the totals. */
export async function compareOverLoopback(ours, theirs, scenarios) {
  const totals = { ours: 0, theirs: 0, more: 0, equal: 0, fewer: 0 };
  const waiting = scenarios.values();
  async function lane() {
    for (const scenario of waiting) {
      const mine = await deliveredBy(ours, scenario);
      const other = await deliveredBy(theirs, scenario);
      totals.ours += mine;
      totals.theirs += other;
      totals[mine === other ? "equal" : mine > other ? "more" : "fewer"]++;
      if (mine >= other) continue;
      const { seed, maxOpen, server } = scenario;
      console.log(`seed ${seed}: ${mine} against ${other}`, JSON.stringify({ maxOpen, ...server }));
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, lane));
  console.log(totals);
  return totals.fewer === 0;
}
