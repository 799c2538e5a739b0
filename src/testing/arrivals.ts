import { ConfigError } from "../errors";
import { checkCallOptions } from "../base/options";
import { describeValue } from "../base/sanitize";
import { findSent, latestMatch, type Expected, type SentMail } from "./assertions";
import { MAX_TIMER_MS } from "../base/limits";

/** How long `waitFor` waits. */
export interface WaitOptions {
  /** Default 4,000, which is within a test runner's usual limit. */
  readonly timeoutMs?: number | undefined;
}

/** @internal The mails that have arrived, and the `waitFor` calls that are still waiting. */
export class Arrivals<Mail extends SentMail> {
  readonly mails: Mail[] = [];
  readonly #waiting = new Set<(mail: Mail) => void>();

  add(mail: Mail): void {
    this.mails.push(mail);
    for (const check of this.#waiting) check(mail);
  }

  async waitFor(expected: Expected, options: WaitOptions): Promise<Mail> {
    checkCallOptions(options, ["timeoutMs"]);
    const { timeoutMs = 4_000 } = options;
    if (typeof timeoutMs !== "number" || !(timeoutMs >= 0))
      throw new ConfigError(
        "timeoutMs",
        `expected a number from 0, got ${describeValue(timeoutMs)}.`,
      );
    const found = latestMatch(this.mails, expected) ?? (await this.#next(expected, timeoutMs));
    return found ?? findSent(this.mails, expected, timeoutMs);
  }

  #next(expected: Expected, timeoutMs: number): Promise<Mail | undefined> {
    return new Promise((resolve) => {
      const finish = (mail?: Mail): void => {
        clearTimeout(timer);
        this.#waiting.delete(check);
        resolve(mail);
      };
      const check = (mail: Mail): void => {
        if (latestMatch([mail], expected)) finish(mail);
      };
      const timer = setTimeout(finish, Math.min(timeoutMs, MAX_TIMER_MS));
      this.#waiting.add(check);
    });
  }
}
