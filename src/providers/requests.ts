import { DeliveryError, type Rejection } from "../errors";
import type { TransportResult } from "../transport/transport";

/** One of the requests that a mail needs. */
export interface MailRequest {
  readonly to: readonly string[];
  readonly send: () => Promise<TransportResult>;
}

/**
 * Makes the requests one after another. A refusal of one request's recipients does not stop the
 * rest. Any other error does, and it lists who has the mail by then, so that a retry leaves them out.
 */
export async function sendEach(requests: readonly MailRequest[]): Promise<TransportResult> {
  const [first] = requests;
  if (first && requests.length === 1) return first.send();
  const accepted: string[] = [];
  const rejected: Rejection[] = [];
  let last: TransportResult = {};
  for (const { to, send } of requests) {
    try {
      const result = await send();
      const refused = new Set(result.rejected?.map(({ address }) => address));
      accepted.push(...to.filter((address) => !refused.has(address)));
      rejected.push(...(result.rejected ?? []));
      last = result;
    } catch (error) {
      if (!(error instanceof DeliveryError)) throw error;
      rejected.push(...error.rejected);
      const { code, message, retryable, retryAfterMs, cause } = error;
      if (code === "rejected" && !retryable && error.rejected.length === to.length) continue;
      const unconfirmed = code === "outcome-unknown" ? to : [];
      const details = { accepted, rejected, unconfirmed, retryable, retryAfterMs, cause };
      throw new DeliveryError(code, message, details);
    }
  }
  return { ...last, rejected };
}
