import { doubling } from "../../../base/backoff";

const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 10_000;

/**
 * How many sessions a pool may have, open or opening, after the server has refused one. The pool
 * keeps what it has and replaces a session that ends. After a pause, it may try for one more.
 */
export class OpeningBackoff {
  /** The number of sessions that the server is known to allow. */
  #kept = Infinity;
  #failures = 0;
  #pauseEnd = 0;

  get allowedSessions(): number {
    return this.pauseLeftMs > 0 ? this.#kept : this.#kept + 1;
  }

  get pauseLeftMs(): number {
    return Math.max(0, this.#pauseEnd - performance.now());
  }

  /** Failures during one pause count as one, since their openings began together. */
  recordFailure(sessionsLeft: number): void {
    this.#kept = sessionsLeft;
    if (this.pauseLeftMs > 0) return;
    this.#failures++;
    this.#pauseEnd = performance.now() + doubling(FIRST_PAUSE_MS, this.#failures, MAX_PAUSE_MS);
  }

  /** For a pool that has no session left: one may be opened after `pauseMs`. */
  restart(pauseMs: number): void {
    this.#kept = 0;
    this.#failures = 0;
    this.#pauseEnd = performance.now() + pauseMs;
  }

  recordOpening(sessionsOpen: number): void {
    this.#kept = Math.max(this.#kept, sessionsOpen);
  }

  /**
   * The backoff ends when a session that was opened after the last pause has carried a mail. The
   * opening alone is no proof, because Microsoft 365 refuses a session too many only at its first mail.
   */
  recordMail(sessionOpenedAt: number): void {
    if (sessionOpenedAt < this.#pauseEnd) return;
    this.#kept = Infinity;
    this.#failures = 0;
  }
}
