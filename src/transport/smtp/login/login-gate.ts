import { abortable, pause } from "../../../base/abort";
import { DeliveryError } from "../../../errors";
import { meaningBehind } from "../../delivery-errors";

const SECOND_TRIAL_PAUSE_MS = 250;

/**
 * Servers lock an account after a few failed logins. So of the openings that share a gate, only one
 * logs in at first, as a trial. If the trial fails, the others fail with it.
 */
export class LoginGate {
  /** Whether a login has failed, so that later openings need a new gate. */
  hasFailed = false;
  #trial: Promise<unknown> | undefined;
  #result: "worked" | "deferred" | DeliveryError | undefined;

  async pass(signal: AbortSignal | undefined, logIn: () => Promise<void>): Promise<void> {
    while (this.#trial) await abortable(this.#trial, signal);
    if (this.#result instanceof DeliveryError) throw this.#result;
    const login = this.#run(signal, logIn);
    if (this.#result !== "worked") {
      const endTrial = (): void => {
        this.#trial = undefined;
      };
      this.#trial = login.catch(() => undefined).then(endTrial);
    }
    return login;
  }

  async #run(signal: AbortSignal | undefined, logIn: () => Promise<void>): Promise<void> {
    if (this.#result === "deferred") await pause(SECOND_TRIAL_PAUSE_MS, signal);
    try {
      await logIn();
      this.#result = "worked";
    } catch (error) {
      if (isFailedLogin(error)) this.#recordFailure(error);
      // The server may have refused a login whose answer we did not wait for.
      if (signal?.aborted) this.hasFailed = true;
      throw error;
    }
  }

  #recordFailure(error: DeliveryError): void {
    // One 454 or dropped connection may be chance, so a second opening gets a trial too.
    if (this.#result === undefined && error.retryable && error.code !== "timeout") {
      this.#result = "deferred";
      return;
    }
    this.hasFailed = true;
    if (this.#result !== "worked") this.#result = error;
  }
}

/** An abort, or a cap on connections, says nothing about the credentials. */
function isFailedLogin(error: unknown): error is DeliveryError {
  return error instanceof DeliveryError && meaningBehind(error)?.kind !== "too-many-connections";
}
