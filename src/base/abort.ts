const watched = new WeakMap<AbortSignal, Set<() => void>>();

function fire(this: AbortSignal): void {
  for (const listener of [...(watched.get(this) ?? [])]) listener();
}

/**
 * Calls `listener` when the signal aborts, at once if it already has, and returns the way to stop
 * listening. Any number of sends may share a signal: it gets one listener, so Node sees no leak.
 */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal?.aborted) listener();
  if (!signal || signal.aborted) return () => undefined;
  const waiting = watched.get(signal) ?? new Set();
  watched.set(signal, waiting.add(listener));
  signal.addEventListener("abort", fire);
  return () => {
    waiting.delete(listener);
    if (waiting.size === 0) signal.removeEventListener("abort", fire);
  };
}

/** Settles as `work` does, or rejects with the signal's reason as soon as it aborts. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const stop = onAbort(signal, () => reject(signal.reason as Error));
    work.finally(stop).then(resolve, reject);
  });
}

/** Waits `ms` milliseconds, or rejects with the signal's reason. */
export async function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  try {
    await abortable(new Promise((resolve) => (timer = setTimeout(resolve, ms))), signal);
  } finally {
    clearTimeout(timer);
  }
}

/** Settles as `work` does, or rejects after `ms`. The work itself goes on. */
export async function withTimeout<T>(ms: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>(
    (_, reject) => (timer = setTimeout(() => reject(new Error(`no answer within ${ms} ms`)), ms)),
  );
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}
