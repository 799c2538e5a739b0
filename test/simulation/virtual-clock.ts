const { setImmediate } = globalThis;

/**
 * Runs `work` with timers and `performance.now` on a clock that jumps to the next timer whenever
 * nothing else is left to do. `work` is given a function that counts the timers that are set.
 */
export async function onVirtualClock(work) {
  let now = 0;
  /** Sorted so that the last is due first. */
  const timers = [];
  const schedule = (timer) => {
    timer.at = now + timer.ms;
    timers.splice(timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return timer;
  };
  const setter = (repeats) => (callback, ms) =>
    schedule({ callback, repeats, ms: Math.max(1, ms), unref: () => undefined });
  const clear = (timer) => {
    const index = timers.indexOf(timer);
    if (index >= 0) timers.splice(index, 1);
  };
  const { setTimeout, setInterval, clearTimeout, clearInterval } = globalThis;
  Object.assign(globalThis, {
    setTimeout: setter(false),
    setInterval: setter(true),
    clearTimeout: clear,
    clearInterval: clear,
  });
  performance.now = () => now;
  try {
    let isDone = false;
    const result = work(() => timers.length).finally(() => (isDone = true));
    result.catch(() => undefined);
    for (;;) {
      await new Promise(setImmediate);
      if (isDone) return await result;
      if (timers.length === 0) throw new Error("Something waits, and no timer is set to wake it.");
      now = timers.at(-1).at;
      if (now > 24 * 3_600_000) throw new Error("The work has gone on for a day.");
      while (timers.at(-1)?.at === now) {
        const timer = timers.pop();
        if (timer.repeats) schedule(timer);
        timer.callback();
      }
    }
  } finally {
    Object.assign(globalThis, { setTimeout, setInterval, clearTimeout, clearInterval });
    delete performance.now;
  }
}
