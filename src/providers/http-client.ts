// Makes one request to a provider, and turns its answer into a result or an error.
import { onAbort, pause } from "../base/abort";
import { doubling } from "../base/backoff";
import { MAX_TIMER_MS } from "../base/limits";
import { sanitizeForLog } from "../base/sanitize";
import { DeliveryError, reasonOf, type Rejection } from "../errors";
import { MAX_REPLY_SHOWN } from "../transport/delivery-errors";
import { connectError, startOfBody, statusError } from "../transport/http-errors";
import type { RequestOptions } from "../transport/requests";
import { Secrets } from "../transport/secrets";
import type { TransportResult } from "../transport/transport";
import { readBaseUrl, readToken, type ProviderOptions } from "./options";

/** How to reach an API, and how to read its answers. */
export interface Api {
  readonly name: string;
  readonly baseUrl: string;
  readonly path: string;
  authorization(apiKey: string): Record<string, string>;
  read(answer: Answer, to: readonly string[]): Reading;
}

export interface Payload {
  /** A string is JSON. */
  readonly body: string | FormData;
  /** With this, the provider sends the mail only once, however often it gets the request. */
  readonly idempotencyKey?: string | undefined;
}

export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  /** Empty unless the body is a JSON object. */
  readonly json: Readonly<Record<string, unknown>>;
}

/** What a provider makes of an answer. */
export interface Reading {
  /** The provider's id for the mail. A success with no id may have come from some other server. */
  readonly id: unknown;
  /** The provider's own words. By default they are the whole body. */
  readonly words?: unknown;
  /** The status that fits the answer, where the provider uses a misleading one. */
  readonly status?: number | undefined;
  /** The recipients whom the provider dropped, from a mail that it may have taken for others. */
  readonly dropped?: readonly Rejection[];
}

const DEFAULT_TIMEOUT_MS = 30_000;
/** The timeout grows with the mail, by the time that an upload at 100 KB/s takes. */
const UPLOAD_BYTES_PER_MS = 100;
/** How often a request with an idempotency key is repeated after a lost answer. */
const MAX_REPEATS = 3;

export class HttpClient {
  readonly host: string;
  readonly #api: Api;
  readonly #url: string;
  readonly #authorization: Record<string, string>;
  readonly #secrets: Secrets;

  constructor(api: Api, options: ProviderOptions) {
    const apiKey = readToken("apiKey", options.apiKey);
    this.#api = api;
    this.#url = readBaseUrl(options.baseUrl, api.baseUrl) + api.path;
    this.#authorization = api.authorization(apiKey);
    this.#secrets = new Secrets([apiKey]);
    this.host = new URL(this.#url).host;
  }

  async send(
    payload: Payload,
    to: readonly string[],
    call: RequestOptions,
  ): Promise<TransportResult> {
    try {
      return await this.#request(payload, to, call);
    } catch (error) {
      const isLost = error instanceof DeliveryError && error.code === "outcome-unknown";
      if (!isLost || payload.idempotencyKey === undefined) throw error;
      // Only a success settles it. After any other answer the first request may still have sent the
      // mail, so it must not go on to a fallback.
      for (let repeats = 1; repeats <= MAX_REPEATS; repeats++) {
        try {
          await pause(doubling(250, repeats, Infinity), call.signal);
          await call.acquireRateLimit?.();
          return await this.#request(payload, to, call);
        } catch {
          // The outcome is still unknown, also after an abort.
        }
      }
      throw error;
    }
  }

  async #request(
    payload: Payload,
    to: readonly string[],
    call: RequestOptions,
  ): Promise<TransportResult> {
    const { name } = this.#api;
    const { response, body } = await this.#fetch(payload, call);
    const { headers } = response;
    const reading = this.#api.read({ status: response.status, headers, json: objectIn(body) }, to);
    const { id, status = response.status, dropped = [] } = reading;
    const said = typeof reading.words === "string" ? reading.words : body || response.statusText;
    // After a refused key, a server may echo a part of it.
    const masked = this.#secrets.mask(said, status === 401 || status === 403);
    const words = sanitizeForLog(masked.trim(), MAX_REPLY_SHOWN);
    const text = `${name} answered ${response.status}${words && `: ${words}`}`;
    const rejected = dropped.map((entry) => ({ ...entry, response: text }));

    if (status >= 200 && status < 300 && typeof id === "string")
      return { rejected, serverId: id || undefined, response: `${status} ${name} took the mail` };
    const retryAfter = headers.get("retry-after");
    const error = statusError({ status, text: text + hintFor(status), retryAfter }, to);
    if (!error) throw lostAnswer(`${text}, which does not say what became of the mail.`);
    if (rejected.length === 0) throw error;
    const others = error.rejected.filter(({ address }) => !isIn(rejected, address));
    throw new DeliveryError("rejected", text, { rejected: [...rejected, ...others] });
  }

  async #fetch(
    { body, idempotencyKey }: Payload,
    { signal, timeoutMs = DEFAULT_TIMEOUT_MS }: RequestOptions,
  ): Promise<{ response: Response; body: string }> {
    const { name } = this.#api;
    const headers = {
      ...this.#authorization,
      Accept: "application/json",
      "User-Agent": "postwright",
      ...(typeof body === "string" && { "Content-Type": "application/json" }),
      ...(idempotencyKey !== undefined && { "Idempotency-Key": idempotencyKey }),
    };
    const ms = Math.min(timeoutMs + Math.floor(sizeOf(body) / UPLOAD_BYTES_PER_MS), MAX_TIMER_MS);
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(new Error(`none came within ${ms} ms`)), ms);
    const stopListening = onAbort(signal, () => controller.abort(signal?.reason));
    try {
      // A redirect is not followed, since it would take the key and the mail to another server.
      const options = { method: "POST", headers, body, redirect: "manual" } as const;
      const response = await fetch(this.#url, { ...options, signal: controller.signal });
      return { response, body: await startOfBody(response, ms) };
    } catch (error) {
      const reason = reasonOf((error as Error | undefined)?.cause ?? error);
      throw (
        connectError(error, this.host) ?? lostAnswer(`${name}'s answer was lost: ${reason}.`, error)
      );
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }
}

function isIn(rejections: readonly Rejection[], address: string): boolean {
  return rejections.some((entry) => entry.address === address);
}

function hintFor(status: number): string {
  if (status === 401 || status === 403) return " (Check apiKey, and the account.)";
  return status === 404 || status < 400 ? " (Check baseUrl.)" : "";
}

function lostAnswer(what: string, cause?: unknown): DeliveryError {
  const hint =
    "The mail may have been delivered, so it was not sent again. Look for it in the provider's log.";
  return new DeliveryError("outcome-unknown", `${what} ${hint}`, { cause });
}

function sizeOf(body: Payload["body"]): number {
  if (typeof body === "string") return body.length;
  const sizes = [...body.values()].map((one) => (typeof one === "string" ? one.length : one.size));
  return sizes.reduce((sum, size) => sum + size, 0);
}

function objectIn(body: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(body)) as Record<string, unknown>;
  } catch {
    return {};
  }
}
