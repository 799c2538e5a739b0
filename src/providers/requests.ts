import { DeliveryError, type Rejection } from "../errors";
import type { ProviderCallOptions } from "../transport/route";
import type { TransportResult } from "../transport/transport";

/** One of the requests that a mail needs. */
export interface MailRequest {
  readonly to: readonly string[];
  readonly send: () => Promise<TransportResult>;
}

/**
 * Makes the requests one after another. A refusal of one request's recipients does not stop the
 * rest. Any other error does, and it lists who has the mail by then, so that a retry leaves them out.
 * An abort between two requests is thrown as it is.
 */
export async function sendEach(
  requests: readonly MailRequest[],
  { signal, acquireRateLimit, record }: ProviderCallOptions,
): Promise<TransportResult> {
  signal?.throwIfAborted();
  const [first] = requests;
  if (first && requests.length === 1) return first.send();
  const accepted: string[] = [];
  const rejected: Rejection[] = [];
  let last: TransportResult = {};
  for (const [index, { to, send }] of requests.entries()) {
    // The route has waited for the rate limit once already.
    if (index > 0) await acquireRateLimit?.();
    signal?.throwIfAborted();
    try {
      const result = await send();
      const refused = new Set(result.rejected?.map(({ address }) => address));
      accepted.push(...to.filter((address) => !refused.has(address)));
      rejected.push(...(result.rejected ?? []));
      record?.(result, to);
      last = result;
    } catch (error) {
      if (!(error instanceof DeliveryError)) throw error;
      rejected.push(...error.rejected);
      const { code, message, retryable, retryAfterMs, cause } = error;
      if (code === "rejected" && !retryable && error.rejected.length === to.length) {
        record?.({ rejected: error.rejected }, to);
        continue;
      }
      const unconfirmed = code === "outcome-unknown" ? to : [];
      const details = { accepted, rejected, unconfirmed, retryable, retryAfterMs, cause };
      throw new DeliveryError(code, message, details);
    }
  }
  return { ...last, rejected };
}
