import { seededRandom } from "./scenario";
import { SimulatedServer } from "./simulated-server";
import { onVirtualClock } from "./virtual-clock";

const isDeferred = ({ code }) => code < 500;
const sleep = (ms) => ms > 0 && new Promise((resolve) => setTimeout(resolve, ms));

/** The Sender's settings for a scenario, given the address of each of its servers. */
export function settingsFor({ server, maxOpen }, [first, ...others]) {
  return {
    ...first,
    from: "shop@example.com",
    tls: "none",
    auth: server.needsLogin ? { user: "sam", pass: "secret" } : undefined,
    pool: { maxOpen },
    fallbacks: others,
  };
}

/** Makes each send at its time, and gives what became of it. */
export function sendAll({ Message }, sender, sends, onEnd = () => undefined) {
  const base = new Message().subject("Hello").text("Hi");
  return Promise.all(
    sends.map(async (send) => {
      const { id, to, startMs, abortAfterMs } = send;
      await sleep(startMs);
      const controller = new AbortController();
      const timer = abortAfterMs && setTimeout(() => controller.abort(), abortAfterMs);
      const message = base.clone().to(to).returnPath(`m${id}@example.com`);
      const outcome = await sender
        .send(message.messageId(`<${id}@example.com>`), undefined, { signal: controller.signal })
        .then(
          (receipt) => ({ receipt }),
          (error) => ({ error }),
        );
      clearTimeout(timer);
      const result = { ...send, ...outcome, endMs: performance.now() };
      result.wasAborted = controller.signal.aborted;
      onEnd(result);
      return result;
    }),
  );
}

/** Runs a scenario in memory, with the default timeouts and pauses, and gives all that was seen. */
export async function simulate(library, scenario) {
  const { random } = Math;
  Math.random = seededRandom(scenario.seed);
  return onVirtualClock(async (countTimers) => {
    const plans = [scenario.server, scenario.fallback].filter(Boolean);
    const servers = plans.map((plan) => new SimulatedServer(plan));
    const addresses = servers.map((server, n) => ({
      host: `s${n}.example.com`,
      connect: () => server.connect(),
    }));
    const sender = new library.Sender(settingsFor(scenario, addresses));

    const lostAttempts = [];
    const lastServerOf = new Map();
    function recordLostAttempt(id, error) {
      const lost = { id, error, atMs: performance.now(), server: lastServerOf.get(id) };
      lost.states = servers.map((server) => ({
        ownFailures: server.ownFailures.get(id) ?? 0,
        hasWorkingSession: server.hasWorkingSession,
        lastTroubleAt: server.lastTroubleAt,
        lastAnswerAt: server.answers.at(-1) ?? -Infinity,
      }));
      lostAttempts.push(lost);
    }
    sender.on("retry", ({ messageId, error, server: name, delayMs }) => {
      const id = parseInt(messageId.slice(1));
      const next = Number(name[1]);
      // A retry with no pause is the move to the other server.
      lastServerOf.set(id, delayMs === 0 ? 1 - next : next);
      recordLostAttempt(id, error);
      lastServerOf.set(id, next);
    });
    const results = await sendAll(library, sender, scenario.sends, ({ id, error, wasAborted }) => {
      if (!error || wasAborted) return;
      // A last attempt that only leaves refusals from earlier ones was not lost.
      const wasLost = error.code !== "partial" || error.cause || error.rejected.some(isDeferred);
      if (wasLost) recordLostAttempt(id, error.code === "partial" ? (error.cause ?? error) : error);
    });

    await sender.close();
    // A socket that was destroyed reports it a moment later.
    await sleep(5);
    const openSockets = servers.flatMap(({ sockets }) => sockets.filter((one) => !one.destroyed));
    const left = { timers: countTimers(), sockets: openSockets.length };
    return { scenario, servers, results, lostAttempts, left };
  }).finally(() => (Math.random = random));
}
