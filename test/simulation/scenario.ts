/** Numbers from 0 up to 1 that depend only on the seed. */
export function seededRandom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** The ways in which a server is down. A step's name means that it falls silent there. */
export const OUTAGES = [
  "refuses",
  "421",
  "drops",
  "CONNECT",
  "GREETING",
  "AUTH",
  "MAIL",
  "RCPT",
  "END",
];

/** A server's behaviour, a sender's settings and the sends, all chosen by the seed. */
export function scenarioFor(seed) {
  const random = seededRandom(seed);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const sometimes = (chance, value) => (random() < chance ? value : undefined);

  const needsLogin = random() < 0.6;
  const isDead = random() < 0.12;
  const outageStart = isDead ? 0 : pick(0, 30, 200);
  const outage = {
    kind: pick(...OUTAGES.filter((kind) => needsLogin || kind !== "AUTH")),
    start: outageStart,
    end: isDead ? Infinity : outageStart + pick(100, 1_000, 30_000),
  };
  const server = {
    seed,
    needsLogin,
    latencyMs: pick(1, 5, 20, 100),
    isPipelining: random() < 0.7,
    hasOtherPassword: needsLogin && !isDead && random() < 0.06,
    outage: sometimes(isDead ? 1 : 0.15, outage),
    maxConnections: sometimes(0.3, pick(1, 2, 3, 5)),
    connectionCapStep: pick("GREETING", "GREETING", "EHLO", "MAIL"),
    maxLogins: sometimes(0.15, pick(1, 3, 5)),
    refusedLogin: sometimes(0.15, pick(2, 3, 6)),
    maxMails: sometimes(0.3, pick(1, 2, 5)),
    mailCapReply: pick("421 Too many messages", "452 4.5.3 Too many messages", "451 Timeout"),
    maxRecipients: sometimes(0.3, pick(1, 2)),
    badSessionRate: sometimes(0.2, pick(0.1, 0.3)) ?? 0,
    failureRate: sometimes(0.5, pick(0.01, 0.03, 0.1)) ?? 0,
  };

  const sends = [];
  const bursts = server.hasOtherPassword ? 1 : pick(1, 1, 2, 3);
  for (let burst = 0, startMs = 0; burst < bursts; burst++, startMs += pick(50, 500, 70_000)) {
    const gapMs = server.hasOtherPassword ? 0 : pick(0, 0, 0, 10, 300);
    const abortRate = sometimes(0.2, 0.2) ?? 0;
    for (let count = pick(1, 3, 8, 25), n = 0; n < count; n++) {
      const id = sends.length;
      sends.push({
        id,
        startMs: startMs + n * gapMs,
        abortAfterMs: sometimes(abortRate, pick(1, 20, 150, 2_000)),
        to: ["a", "b", "c"].slice(pick(0, 1, 2)).map((name) => `${name}${id}@example.com`),
      });
    }
  }

  const fallback = sometimes(isDead ? 0.8 : 0.3, {
    seed: -seed,
    latencyMs: 5,
    isPipelining: true,
    failureRate: isDead ? 0 : pick(0, 0.03),
  });
  return { seed, server, fallback, sends, bursts, maxOpen: pick(1, 3, 10, 10) };
}
