import type { ComposedMail } from "../compose/composed-mail";
import { ConfigError, DeliveryError } from "../errors";
import { rejectionOf } from "../reply/rejection";
import { readReply } from "../reply/reply";
import { describeValue } from "../base/sanitize";
import type { TransportResult } from "../transport/transport";
import { Arrivals, type WaitOptions } from "./arrivals";
import { assertNone, findSent, readBack, type Expected, type SentMail } from "./assertions";

/** `defer` is a 451, `reject` a 550, and `unknown` a mail that arrives while its answer is lost. */
export type Failure = "defer" | "reject" | "unknown";

const REPLIES: Readonly<Record<string, string>> = {
  defer: "451 4.3.0 Deferred by failNext",
  reject: "550 5.7.1 Refused by failNext",
};

/**
 * A transport for tests. Mail goes through the real composer and sender, and is kept here, parsed.
 */
export class MemoryTransport {
  readonly #arrivals = new Arrivals<SentMail>();
  /** In the order of the sends. */
  readonly sent: SentMail[] = this.#arrivals.mails;
  readonly #failures: { failure: string; left: number }[] = [];
  #lastSend: Promise<unknown> = Promise.resolve();

  /** Called by the `Sender`. */
  async send(mail: ComposedMail): Promise<TransportResult> {
    const failure = this.#nextFailure();
    if (failure && failure !== "unknown") {
      const reply = readReply(REPLIES[failure] ?? failure);
      return { rejected: mail.envelope.to.map((address) => rejectionOf(address, "rcpt", reply)) };
    }
    // Each mail waits for the one before it, so that `sent` is in the order of the sends.
    const kept = this.#lastSend.then(async () =>
      this.#arrivals.add(await readBack(mail.envelope, await mail.toBuffer())),
    );
    this.#lastSend = kept.catch(() => undefined);
    await kept;
    if (failure)
      throw new DeliveryError("outcome-unknown", "The answer was lost, as failNext asked.");
    return { response: "250 Kept in memory" };
  }

  /**
   * Returns the latest mail that matches. Throws an `AssertionError` that shows what was sent
   * instead.
   */
  assertSent(expected: Expected = {}): SentMail {
    return findSent(this.sent, expected);
  }

  /** As `assertSent`, but waits for such a mail if there is none yet. */
  waitFor(expected: Expected = {}, options: WaitOptions = {}): Promise<SentMail> {
    return this.#arrivals.waitFor(expected, options);
  }

  /** Throws an `AssertionError` if any mail was sent. */
  assertNothingSent(): void {
    assertNone(this.sent);
  }

  /**
   * Fails the next `times` attempts. `failure` may also be a reply, such as "550 5.1.1 No such
   * user", which each recipient then gets. A sender retries a deferral, so a single deferral still
   * ends in success.
   */
  failNext(failure: Failure | `${4 | 5}${string}` = "reject", times = 1): this {
    if (!/^(?:defer|reject|unknown)$|^[45]\d\d(?:[ -]|$)/.test(failure))
      throw new ConfigError(
        "failure",
        `expected "defer", "reject", "unknown" or a reply such as "550 5.1.1 No such user", got ${describeValue(failure)}.`,
      );
    if (!(times >= 1))
      throw new ConfigError("times", `expected a number from 1, got ${describeValue(times)}.`);
    this.#failures.push({ failure, left: times });
    return this;
  }

  /** Forgets the mail and the planned failures. */
  clear(): void {
    this.sent.length = 0;
    this.#failures.length = 0;
  }

  #nextFailure(): string | undefined {
    const [next] = this.#failures;
    if (!next) return undefined;
    next.left--;
    if (next.left < 1) this.#failures.shift();
    return next.failure;
  }
}
