import { pause } from "../base/abort";
import { retryDelay } from "../base/backoff";
import type { WrittenMail } from "../compose/composed-mail";
import { DeliveryError, type DeliveryCode, type Rejection } from "../errors";
import { meaningBehind } from "../transport/delivery-errors";
import { Ledger } from "../transport/ledger";
import type { Route } from "../transport/route";
import { RateLimiter } from "./rate-limiter";
import type { Receipt, RetryEvent, SendOptions } from "./receipt";
import { SendResult, type ServerOutcome } from "./result";
import type { RetrySettings, SenderSettings } from "./settings/settings";

/** How long a server that failed is tried after the others. */
const TRIED_LAST_MS = 30_000;

/** If an API asks for a longer pause than this, the send does not wait for it. */
const MAX_RETRY_AFTER_MS = 30_000;

/** The server is down, or is set up wrongly. */
const SERVER_FAILED: readonly DeliveryCode[] = ["connection", "timeout", "tls", "auth"];
/** The server works, but cannot take this mail. Another server may. */
const SERVER_CANNOT_TAKE_MAIL: readonly DeliveryCode[] = ["unsupported", "too-large"];

/** The state of one send. */
interface Delivery {
  readonly mail: WrittenMail;
  readonly ledger: Ledger;
  readonly signal: AbortSignal | undefined;
  readonly abortAfterData: boolean;
  attempts: number;
  /** Where the last attempt went, and the error that ended it. */
  server: string;
  error: DeliveryError | undefined;
  readonly outcomes: ServerOutcome[];
}

/** Gets one mail to its recipients: retries on each server, then the next server. */
export class RetryingDelivery {
  readonly #routes: readonly Route[];
  readonly #retry: Required<RetrySettings>;
  readonly #limiter: RateLimiter | undefined;
  readonly #onRetry: (event: RetryEvent) => void;
  readonly #failedAt = new Map<Route, number>();

  constructor(
    routes: readonly Route[],
    { retry, rateLimit }: SenderSettings,
    onRetry: (event: RetryEvent) => void,
  ) {
    const {
      attempts = 3,
      minDelayMs = 500,
      maxDelayMs = Math.max(10_000, minDelayMs),
    } = retry ?? {};
    this.#routes = routes;
    this.#retry = { attempts, minDelayMs, maxDelayMs };
    this.#limiter = rateLimit && new RateLimiter(rateLimit);
    this.#onRetry = onRetry;
  }

  async deliver(
    mail: WrittenMail,
    blocked: readonly Rejection[],
    { signal, allowPartial, abortAfterData = true }: SendOptions,
  ): Promise<{ receipt: Receipt; server: string }> {
    const ledger = new Ledger(mail.envelope.to, blocked);
    const delivery: Delivery = {
      mail,
      ledger,
      signal,
      abortAfterData,
      attempts: 0,
      server: "",
      error: undefined,
      outcomes: [],
    };
    // It rejects only on an abort, or when an attachment cannot be read.
    const stoppedBy = await this.#tryRoutes(delivery).catch((error: unknown) => error);
    const result = new SendResult(ledger, stoppedBy);
    const { accepted, rejected, unconfirmed } = result.account;
    const isEnough = allowPartial ? accepted.length > 0 : rejected.length === 0;
    if (!isEnough || unconfirmed.length > 0) throw result.finalError(delivery.outcomes);

    const { messageId } = mail;
    const warnings = mail.warnings.concat(ledger.warnings);
    const { response, serverId } = ledger;
    const { attempts, server } = delivery;
    const receipt = { messageId, accepted, rejected, response, serverId, attempts, warnings };
    Object.defineProperty(receipt, "transaction", { value: ledger.transaction });
    return { receipt, server };
  }

  /** Gives the error that decides the send's code, if there is one. */
  async #tryRoutes(delivery: Delivery): Promise<DeliveryError | undefined> {
    const { ledger, outcomes } = delivery;
    for (const route of this.#inOrder()) {
      await this.#tryRoute(route, delivery);
      const { error } = delivery;
      const deferral = ledger.isSettled ? undefined : ledger.lastDeferral;
      outcomes.push({ server: route.name, error, deferral });
      if (ledger.isSettled || (error && isFinal(error))) return error;
    }
    // A fallback that cannot serve at all must not make a temporary failure look final.
    const temporary = outcomes.findLast(({ error }) => !error || error.retryable);
    return (temporary ?? delivery).error;
  }

  async #tryRoute(route: Route, delivery: Delivery): Promise<void> {
    const { mail, ledger, signal, abortAfterData } = delivery;
    const limiter = this.#limiter;
    const acquireRateLimit = limiter && (() => limiter.take(signal));
    for (let tried = 0; tried < this.#retry.attempts && !ledger.isSettled; tried++) {
      if (delivery.attempts > 0) await this.#waitToRetry(route, delivery, tried);
      const followsError = tried > 0 && delivery.error !== undefined;
      delivery.attempts++;
      delivery.server = route.name;
      delivery.error = undefined;
      try {
        await route.attempt({
          mail,
          ledger,
          signal,
          abortAfterData,
          acquireRateLimit,
          followsError,
        });
        this.#failedAt.delete(route);
      } catch (error) {
        if (!(error instanceof DeliveryError)) throw error;
        delivery.error = error;
        // A daily limit will not be over after a pause, so the next server is tried at once.
        const isOutOfQuota =
          meaningBehind(error)?.kind === "sending-limit" ||
          (error.retryAfterMs ?? 0) > MAX_RETRY_AFTER_MS;
        if (!error.retryable || isFinal(error) || isOutOfQuota) break;
      }
    }
    const { error } = delivery;
    if (error && !isFinal(error) && !SERVER_CANNOT_TAKE_MAIL.includes(error.code))
      this.#failedAt.set(route, performance.now());
  }

  async #waitToRetry(route: Route, delivery: Delivery, tried: number): Promise<void> {
    const askedForMs = delivery.error?.retryAfterMs ?? 0;
    const delayMs = tried === 0 ? 0 : Math.max(retryDelay(this.#retry, tried), askedForMs);
    this.#onRetry({
      messageId: delivery.mail.messageId,
      attempt: delivery.attempts,
      error: new SendResult(delivery.ledger, delivery.error).attemptError(),
      server: route.name,
      delayMs,
    });
    if (delayMs > 0) await pause(delayMs, delivery.signal);
  }

  /** The routes in their configured order, except that those which failed lately come last. */
  #inOrder(): readonly Route[] {
    if (this.#failedAt.size === 0) return this.#routes;
    const now = performance.now();
    const hasFailed = (route: Route): number =>
      Number(now - (this.#failedAt.get(route) ?? -Infinity) < TRIED_LAST_MS);
    return this.#routes.toSorted((a, b) => hasFailed(a) - hasFailed(b));
  }
}

/**
 * Whether an error is about the mail, or may have delivered it, so that no other server is tried.
 */
function isFinal({ code, retryable }: DeliveryError): boolean {
  if (code === "outcome-unknown") return true;
  return !retryable && !SERVER_FAILED.includes(code) && !SERVER_CANNOT_TAKE_MAIL.includes(code);
}
