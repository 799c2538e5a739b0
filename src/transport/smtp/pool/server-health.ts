import { DeliveryError } from "../../../errors";

/** For this long after it last worked, a server that refuses sessions for now is asked again. */
const GRACE_MS = 1_000;
const MIN_PAUSE_MS = 50;

/**
 * Decides whether a server is down, which costs every waiting send an attempt. A server that has
 * just worked gets the benefit of the doubt. Otherwise, in a pool of one session, one unlucky
 * reconnect would fail every send in the line.
 */
export class ServerHealth {
  readonly #socketMs: number;
  #workedAt = -Infinity;
  #hasWorkedSinceFailure = false;
  #silenceCountedAt = -Infinity;

  constructor(socketMs: number) {
    this.#socketMs = socketMs;
  }

  recordWork(): void {
    this.#workedAt = performance.now();
    this.#hasWorkedSinceFailure = true;
  }

  /**
   * What a failed opening means if the pool has no other session. If the server is down, the pool
   * needs no pause, because each send pauses before its next attempt.
   */
  judgeFailedOpening(
    error: unknown,
    startedAt: number,
    waiterCount: number,
  ): { isDown: boolean; pauseMs: number } {
    const isFirstFailure = this.#hasWorkedSinceFailure;
    this.#hasWorkedSinceFailure = false;
    if (isFirstFailure && waiterCount > 1) return { isDown: false, pauseMs: MIN_PAUSE_MS };
    const isRetryable = error instanceof DeliveryError && error.retryable;
    const sinceWorkMs = startedAt - this.#workedAt;
    if (!isRetryable || sinceWorkMs >= GRACE_MS) return { isDown: true, pauseMs: 0 };
    // Waiting as long again as the trouble has lasted doubles the pause each time.
    return { isDown: false, pauseMs: Math.max(sinceWorkMs, MIN_PAUSE_MS) };
  }

  /** Whether the server counts as down, now that a session has been silent for `socketMs`. */
  judgeSilence(): boolean {
    const now = performance.now();
    // If the server worked just before this silence began, only this session may be at fault.
    if (now - this.#workedAt < 1.5 * this.#socketMs) return false;
    // Sessions that went silent together count once, though their timers are not exact.
    if (now - this.#silenceCountedAt < 0.9 * this.#socketMs) return false;
    this.#silenceCountedAt = now;
    return true;
  }
}
