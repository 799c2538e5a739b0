import { abortable, pause } from "../../../base/abort";
import { doubling } from "../../../base/backoff";
import { DeliveryError } from "../../../errors";
import { meaningBehind } from "../../delivery-errors";

/** The pause after a login that failed for now, as with a 454 or a dropped connection. */
const DEFERRED_PAUSE_MS = 250;
/** The pause after a login that was refused for good. It doubles with each further refusal. */
const REFUSED_PAUSE_MS = 1_000;
const MAX_PAUSE_MS = 30_000;

/** The openings that begin between two failed logins. One of them logs in first, as a trial. */
interface Round {
  trial?: Promise<unknown> | undefined;
  result?: "worked" | DeliveryError;
}

/**
 * Servers lock an account after a few failed logins. So until a login has worked, only one is tried
 * at a time. If it fails, the other openings fail with it, and the next login waits for a pause.
 */
export class LoginGate {
  #round: Round = {};
  #refusals = 0;
  #pause: { readonly error: DeliveryError; readonly until: number } | undefined;

  /** The round of an opening that begins now. */
  get round(): Round {
    return this.#round;
  }

  /** Waits out a short pause. During a long one it throws the last refusal, so that no send hangs. */
  async waitOutPause(signal: AbortSignal | undefined): Promise<void> {
    const leftMs = (this.#pause?.until ?? 0) - performance.now();
    if (this.#pause && leftMs > REFUSED_PAUSE_MS) throw this.#pause.error;
    if (leftMs > 0) await pause(leftMs, signal);
  }

  /** Runs `logIn` as the round's trial, or after the trial has worked. */
  async pass(
    round: Round,
    signal: AbortSignal | undefined,
    logIn: () => Promise<void>,
  ): Promise<void> {
    while (round.trial) await abortable(round.trial, signal);
    if (round.result instanceof DeliveryError) throw round.result;
    if (round.result === "worked") return this.#runLater(round, logIn);
    const login = this.#runTrial(round, logIn);
    round.trial = login.catch(() => undefined).then(() => (round.trial = undefined));
    return login;
  }

  async #runTrial(round: Round, logIn: () => Promise<void>): Promise<void> {
    try {
      await logIn();
    } catch (error) {
      if (!isFailedLogin(error)) throw error;
      if (!error.retryable) this.#refusals++;
      const pauseMs = error.retryable
        ? DEFERRED_PAUSE_MS
        : doubling(REFUSED_PAUSE_MS, this.#refusals, MAX_PAUSE_MS);
      this.#pause = { error, until: performance.now() + pauseMs };
      this.#round = {};
      round.result = error;
      throw error;
    }
    this.#refusals = 0;
    this.#pause = undefined;
    round.result = "worked";
  }

  /** One failure among logins that work may be chance, so it only makes the next login a trial. */
  async #runLater(round: Round, logIn: () => Promise<void>): Promise<void> {
    try {
      await logIn();
    } catch (error) {
      if (isFailedLogin(error) && this.#round === round) this.#round = {};
      throw error;
    }
  }
}

/** An abort, or a cap on connections, says nothing about the credentials. */
function isFailedLogin(error: unknown): error is DeliveryError {
  return error instanceof DeliveryError && meaningBehind(error)?.kind !== "too-many-connections";
}
