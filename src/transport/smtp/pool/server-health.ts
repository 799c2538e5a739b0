import { doubling } from "../../../base/backoff";
import { DeliveryError } from "../../../errors";

const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 10_000;
/** Servers lock an account after a few failed logins, so the pauses after those are longer. */
const DEFERRED_LOGIN_PAUSE_MS = 250;
const REFUSED_LOGIN_PAUSE_MS = 1_000;
const MAX_LOGIN_PAUSE_MS = 30_000;
/**
 * How many times in a row a server that was working may refuse a session for now, and not count as
 * down.
 */
const FORGIVEN_REFUSALS = 3;

/**
 * All that a pool remembers of a server's failures: how many sessions it may have for now, how long
 * to pause before it tries for one more, and whether the server counts as down.
 *
 * A server that was working gets the benefit of the doubt. Otherwise, in a pool of one session, one
 * unlucky reconnect would fail every send in the line.
 */
export class ServerHealth {
  readonly #socketMs: number;
  /** The sessions that the pool may have during the pause. After it, the pool may have one more. */
  #allowed = Infinity;
  #pauseEnd = 0;
  #pauses = 0;
  #loginRefusal: { readonly error: DeliveryError; readonly count: number } | undefined;
  /** A refused login says more than the 421 of an opening that happened to fail after it. */
  #permanentError: Error | undefined;
  #workedAt = -Infinity;
  /** How often a failed opening has left the pool empty since the server last worked. */
  #timesEmptied = Infinity;
  #silenceCountedAt = -Infinity;

  constructor(socketMs: number) {
    this.#socketMs = socketMs;
  }

  get isBackingOff(): boolean {
    return this.#allowed < Infinity;
  }

  /** How many sessions may be open or opening now, and in how long one more may be. */
  allowance(): { sessions: number; pauseMs: number } {
    const pauseMs = Math.max(0, this.#pauseEnd - performance.now());
    return { sessions: this.#allowed + (pauseMs > 0 ? 0 : 1), pauseMs };
  }

  /** Throws the last refusal of a login while the pause after it is too long for a send to wait. */
  assertWorthWaiting(): void {
    if (this.#loginRefusal && this.allowance().pauseMs > REFUSED_LOGIN_PAUSE_MS)
      throw this.#loginRefusal.error;
  }

  endPause(): void {
    this.#pauseEnd = 0;
  }

  recordOpening(sessionsOpen: number): void {
    this.#allowed = Math.max(this.#allowed, sessionsOpen);
    this.#loginRefusal = undefined;
    this.#permanentError = undefined;
  }

  /**
   * The backoff ends when a session that was opened after the last pause has had a mail answered.
   * The opening alone is no proof: Microsoft 365 refuses a session too many only at its first mail.
   */
  recordAnswer(sessionOpenedAt: number): void {
    this.#workedAt = performance.now();
    this.#timesEmptied = 0;
    this.#permanentError = undefined;
    if (sessionOpenedAt < this.#pauseEnd) return;
    this.#allowed = Infinity;
    this.#pauses = 0;
  }

  /**
   * Notes a failed opening while the pool has other sessions. Failures during one pause count as
   * one.
   */
  recordFailure(error: Error, sessionsToKeep: number): void {
    this.#allowed = sessionsToKeep;
    if (!isRetryable(error)) this.#permanentError = error;
    if (this.allowance().pauseMs > 0) return;
    this.#pauses++;
    this.#pause(pauseAfter(error, this.#pauses));
  }

  /**
   * Notes a failed opening that left the pool empty. If the server now counts as down, gives the
   * reason.
   */
  recordLastFailure(lastError: Error, waiterCount: number): Error | undefined {
    const error = this.#permanentError ?? lastError;
    this.#permanentError = undefined;
    this.#allowed = 0;
    this.#pauses = 0;
    this.#timesEmptied++;
    // A timeout or a permanent refusal is costly to repeat, and worth it only to spare other sends.
    const isCheap = isRetryable(error) && error.code !== "timeout";
    const forgiven = isCheap ? FORGIVEN_REFUSALS : Number(waiterCount > 1);
    const isDown = this.#timesEmptied > forgiven;
    this.#pause(isDown ? this.#pauseWhenDown(error) : pauseAfter(error, this.#timesEmptied));
    return isDown ? error : undefined;
  }

  /** Notes that a session has been silent for `socketMs`. True if the server now counts as down. */
  recordSilence(): boolean {
    const now = performance.now();
    // If the server worked just before this silence began, only this session may be at fault.
    if (now - this.#workedAt < 1.5 * this.#socketMs) return false;
    // Sessions that went silent together count once, though their timers are not exact.
    if (now - this.#silenceCountedAt < 0.9 * this.#socketMs) return false;
    this.#silenceCountedAt = now;
    return true;
  }

  /**
   * Each send pauses before its next attempt, so only a failed login needs a pause of the pool's.
   */
  #pauseWhenDown(error: Error): number {
    if (!(error instanceof DeliveryError) || error.code !== "auth") return 0;
    if (error.retryable) return DEFERRED_LOGIN_PAUSE_MS;
    const count = (this.#loginRefusal?.count ?? 0) + 1;
    this.#loginRefusal = { error, count };
    return doubling(REFUSED_LOGIN_PAUSE_MS, count, MAX_LOGIN_PAUSE_MS);
  }

  #pause(ms: number): void {
    this.#pauseEnd = performance.now() + ms;
  }
}

function pauseAfter(error: Error, failures: number): number {
  const firstMs = isRetryable(error) ? FIRST_PAUSE_MS : REFUSED_LOGIN_PAUSE_MS;
  return doubling(firstMs, failures, MAX_PAUSE_MS);
}

function isRetryable(error: Error): error is DeliveryError {
  return error instanceof DeliveryError && error.retryable;
}
