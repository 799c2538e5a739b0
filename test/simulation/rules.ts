// Each rule takes what `simulate` saw, and yields a sentence for each breach.

const SOCKET_MS = 18_000;
const ACCEPT_MS = 600_000;
/** The times that docs/reference/sender.md states for one server. */
const REFUSING_SERVER_MS = 5_000;
const SILENT_SERVER_MS = 120_000;

function* accountsForEveryRecipient({ servers, results }) {
  const copies = servers.flatMap(({ kept }) => kept);
  const got = new Set(copies);
  if (got.size < copies.length) yield "Someone got two copies.";
  for (const { id, to, receipt, error, wasAborted } of results) {
    if (wasAborted && error?.name === "AbortError") {
      if (to.some((address) => got.has(address))) yield `Mail ${id} arrived after a clean abort.`;
      continue;
    }
    const { accepted, rejected, unconfirmed = [] } = receipt ?? error;
    const refused = rejected.map(({ address }) => address);
    const listed = [...accepted, ...refused, ...unconfirmed].toSorted();
    if (String(listed) !== String(to)) yield `Mail ${id} was for ${to}, and lists "${listed}".`;
    if (!accepted.every((address) => got.has(address))) yield `Mail ${id} did not arrive.`;
    if (refused.some((address) => got.has(address))) yield `Mail ${id} arrived, though rejected.`;
    if (receipt && accepted.length < to.length) yield `Mail ${id} resolved, though not all got it.`;
  }
}

/** An attempt may be lost to a failure of that mail, or to a server on which no session works. */
function* failsOnlyForCause({ lostAttempts }) {
  const ownFailuresSeen = new Map();
  for (const { id, error, atMs, server, states } of lostAttempts) {
    const ownFailures = states.reduce((sum, state) => sum + state.ownFailures, 0);
    const isOwn = ownFailures > (ownFailuresSeen.get(id) ?? 0);
    ownFailuresSeen.set(id, ownFailures);
    const isDown = ({ hasWorkingSession, lastTroubleAt, lastAnswerAt }) =>
      error.code === "timeout" && atMs - lastAnswerAt >= SOCKET_MS
        ? lastTroubleAt > -Infinity
        : !hasWorkingSession && atMs - lastTroubleAt <= 2 * SOCKET_MS;
    if (!isOwn && !(server === undefined ? states : [states[server]]).some(isDown))
      yield `Mail ${id} lost an attempt at ${atMs} ms for no failure of its own: ${error.message}`;
  }
}

function* endsInTime({ scenario, servers, results, lostAttempts }) {
  const answers = servers.flatMap((server) => server.answers);
  for (const { id, startMs, endMs, error } of results) {
    // Waiting in line for a server that answers other mail has no bound.
    const sinceMs = Math.max(startMs, ...answers.filter((atMs) => atMs < endMs - 1_000));
    const verdictMs = error?.code === "outcome-unknown" ? ACCEPT_MS : 0;
    if (endMs - sinceMs > servers.length * SILENT_SERVER_MS + verdictMs)
      yield `Mail ${id} took until ${endMs} ms, with no answer since ${sinceMs} ms.`;
  }
  const { outage, failureRate, badSessionRate } = scenario.server;
  if (outage?.end !== Infinity || failureRate + badSessionRate > 0) return;
  const boundMs = /^[A-Z]/.test(outage.kind) ? SILENT_SERVER_MS : REFUSING_SERVER_MS;
  for (const { id, atMs, server } of lostAttempts) {
    const { startMs, error } = results[id];
    if (server === 0 && error?.code !== "outcome-unknown" && atMs - startMs > boundMs)
      yield `Mail ${id} was still with the dead server after ${atMs - startMs} ms.`;
  }
}

function* logsInSeldom({ scenario, servers: [server], results }) {
  const { logins, refusedLogins, sessionsEnded, plan } = server;
  const aborts = results.filter(({ wasAborted }) => wasAborted).length;
  if (plan.hasOtherPassword && !plan.outage && aborts === 0 && plan.failureRate === 0) {
    if (refusedLogins !== 1) yield `A wrong password was tried ${refusedLogins} times.`;
  }
  const needed = scenario.maxOpen * scenario.bursts + sessionsEnded - refusedLogins + aborts;
  if (logins > needed + 1) yield `It logged in ${logins} times, where ${needed} sessions would do.`;
  // A server that defers every login may be asked four times a second.
  const seconds = Math.max(...results.map(({ endMs }) => endMs)) / 1_000;
  const allowed = scenario.maxOpen + logins + 4 * Math.ceil(seconds) + aborts;
  if (refusedLogins > allowed) yield `${refusedLogins} logins were refused in ${seconds} s.`;
}

function* leavesNothing({ left }) {
  if (left.timers + left.sockets > 0) yield `After close(), ${JSON.stringify(left)} are left.`;
}

export const RULES = {
  "every recipient is in exactly one list, which agrees with the servers":
    accountsForEveryRecipient,
  "no send fails for another's failure while a session could carry it": failsOnlyForCause,
  "every send ends in the stated time, and a dead server is left promptly": endsInTime,
  "logins stay few": logsInSeldom,
  "no socket or timer is left after close()": leavesNothing,
};
