// A mail may need several requests to a transport: one for each batch of recipients, or one for each
// Bcc recipient where an API demands a To. This is the one loop that makes them.
import { abortable } from "../base/abort";
import type { ComposedMail } from "../compose/composed-mail";
import { DeliveryError, MessageError } from "../errors";
import { showsFailure, transportError } from "./failures";
import { Ledger } from "./ledger";
import { recordError, recordResult, unconfirmedIn } from "./record-report";
import type { Attempt } from "./route";
import type { TransportFunction, TransportResult } from "./transport";

export interface MailRequest {
  readonly to: readonly string[];
  readonly send: () => ReturnType<TransportFunction>;
}

export interface RequestOptions {
  readonly signal?: AbortSignal | undefined;
  readonly timeoutMs?: number | undefined;
  /** For a request that repeats itself. The loop has already called it for the first try. */
  readonly acquireRateLimit?: (() => Promise<void>) | undefined;
}

/** How a transport of this package splits a mail. Planning sends nothing. */
export interface Planner {
  /** For errors and events. */
  readonly name: string;
  plan(mail: ComposedMail, options: RequestOptions): Promise<readonly MailRequest[]>;
}

type Send = (mail: ComposedMail, options?: RequestOptions) => Promise<TransportResult>;

/**
 * The `send` of a transport that plans its requests. A route runs the plan itself, with the sender's
 * rate limit and ledger. So this function runs only where an app has wrapped it.
 */
export function sendByPlan(planner: Planner): Send {
  const send: Send = async (mail, { signal } = {}) => {
    const ledger = new Ledger(mail.envelope.to, []);
    const requests = await planner.plan(mail, { signal });
    const attempt = { ledger, signal, abortAfterData: true, acquireRateLimit: undefined };
    const stoppedBy = await sendEach(requests, attempt).catch((error: unknown) => {
      if (error instanceof DeliveryError) return error;
      throw error;
    });
    const account = ledger.account(() => ({ code: 0, response: "" }));
    const rejected = account.rejected.filter(({ code }) => code > 0);
    if (stoppedBy) {
      const { code, message, retryable, retryAfterMs, cause } = stoppedBy;
      throw new DeliveryError(code, message, {
        ...account,
        rejected,
        retryable,
        retryAfterMs,
        cause,
      });
    }
    const { response, serverId, warnings } = ledger;
    return {
      rejected,
      response,
      serverId,
      ...(warnings.length > 0 && { receiptWarnings: warnings }),
    };
  };
  return Object.assign(send, { planned: { send, planner } });
}

/**
 * Undefined unless this very function came from {@link sendByPlan}. A mock of it may have its
 * properties too, and must be called in its place.
 */
export function plannerOf(send: unknown): Planner | undefined {
  const { planned } = Object(send) as { planned?: { send: Send; planner: Planner } };
  return planned?.send === send ? planned?.planner : undefined;
}

/** Makes the requests in turn. The replies go to the ledger, and an error of the attempt is thrown. */
export async function sendEach(
  requests: Iterable<MailRequest> | AsyncIterable<MailRequest>,
  attempt: Pick<Attempt, "ledger" | "signal" | "abortAfterData" | "acquireRateLimit">,
): Promise<void> {
  const { ledger, signal, abortAfterData, acquireRateLimit } = attempt;
  for await (const request of requests) {
    await acquireRateLimit?.();
    signal?.throwIfAborted();
    try {
      await sendOne(request, ledger, abortAfterData ? signal : undefined);
    } catch (error) {
      if (!(error instanceof DeliveryError)) throw error;
      if (error.code === "outcome-unknown")
        ledger.markUnconfirmed(unconfirmedIn(error, request.to));
      // A refusal may be about one address in this request, so the other requests still go.
      const isRefused = error.code === "rejected" && !request.to.some((one) => ledger.owes(one));
      if (!isRefused || ledger.isSettled) throw error;
    }
  }
}

/** We cannot tell when a transport has handed the mail over, so an abort here is `outcome-unknown`. */
async function sendOne(
  { to, send }: MailRequest,
  ledger: Ledger,
  signal: AbortSignal | undefined,
): Promise<void> {
  let result: TransportResult | void;
  try {
    result = await abortable(Promise.resolve(send()), signal);
    if (showsFailure(result)) throw await transportError(result, to);
  } catch (thrown) {
    if (thrown instanceof MessageError) throw thrown;
    const error = await transportError(thrown, to);
    const refused = recordError(error, ledger, to);
    const { code, message, unconfirmed } = error;
    if (code !== "partial" || refused.size === 0) throw error;
    if (unconfirmed.length > 0)
      throw new DeliveryError("outcome-unknown", message, { unconfirmed, cause: error });
    // As with a result, the recipients whom a partial failure does not list have the mail.
    return ledger.recordAccepted(
      to.filter((address) => !refused.has(address)),
      "",
    );
  }
  recordResult(result ?? {}, ledger, to);
}
