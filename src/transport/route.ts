import { domainToASCII } from "node:url";
import { abortable } from "../base/abort";
import { WrittenMail } from "../compose/composed-mail";
import { DeliveryError, MessageError, reasonOf, type Rejection } from "../errors";
import { describeValue } from "../base/sanitize";
import { outcomeUnknown } from "./delivery-errors";
import type { Ledger } from "./ledger";
import { SES_MAX_RECIPIENTS } from "./ses";
import type { ServerInfo, Transport, TransportFunction, TransportResult } from "./transport";

/** One attempt to deliver a mail to the recipients whom the ledger still owes it. */
export interface Attempt {
  readonly mail: WrittenMail;
  readonly ledger: Ledger;
  readonly signal: AbortSignal | undefined;
  /**
   * Whether the signal also aborts once the server may have the mail, which leaves the outcome
   * unknown.
   */
  readonly abortAfterData: boolean;
  /**
   * Waits for the rate limit. A route calls it just before it sends: if it waited for a connection
   * afterwards, several mails could leave together.
   */
  readonly acquireRateLimit: (() => Promise<void>) | undefined;
  /** Whether this send's last attempt went to this route, and ended with an error. */
  readonly followsError: boolean;
}

/** One server or transport, as the sender drives it. */
export interface Route {
  /** For errors and events. Holds no secret. */
  readonly name: string;
  /** Whether it overwrites our Message-ID and Date, as SES does. */
  readonly replacesIds: boolean;
  /** Replies go to the ledger. An error of the whole attempt is thrown. */
  attempt(attempt: Attempt): Promise<void>;
  verify?(signal: AbortSignal | undefined): Promise<ServerInfo>;
  close(): Promise<void>;
}

/** What a transport of this package says about itself. */
export interface TransportFacts {
  /** Whether it delivers through Amazon SES. */
  readonly isSes?: boolean;
}

/**
 * The route for an app's own transport. A failure that the transport does not explain counts as
 * `outcome-unknown`.
 */
export function customRoute(transport: Transport, maxRecipients: number | undefined): Route {
  const target = typeof transport === "function" ? { send: transport } : transport;
  const isSes = (target as TransportFacts).isSes === true;
  const batchSize = maxRecipients ?? (isSes ? SES_MAX_RECIPIENTS : Infinity);
  return {
    name: "transport",
    replacesIds: isSes,
    async attempt({ mail, ledger, signal, abortAfterData, acquireRateLimit }) {
      await acquireRateLimit?.();
      const { owed } = ledger;
      // We cannot tell when a transport has handed the mail over, so any abort may come after that.
      const transportSignal = abortAfterData ? signal : undefined;
      for (let start = 0; start < owed.length; start += batchSize) {
        signal?.throwIfAborted();
        const batch = owed.slice(start, start + batchSize);
        const send = (): ReturnType<TransportFunction> =>
          target.send(WrittenMail.readdress(mail, [...batch]), { signal: transportSignal });
        try {
          await sendBatch(send, batch, ledger, transportSignal);
        } catch (error) {
          if (error instanceof DeliveryError && error.code === "outcome-unknown")
            ledger.markUnconfirmed(unconfirmedIn(error, batch));
          throw error;
        }
      }
    },
    async close() {
      if ("close" in target) await target.close?.();
    },
  };
}

async function sendBatch(
  send: () => ReturnType<TransportFunction>,
  batch: readonly string[],
  ledger: Ledger,
  signal: AbortSignal | undefined,
): Promise<void> {
  let result: TransportResult | void;
  try {
    result = await abortable(Promise.resolve(send()), signal);
  } catch (error) {
    if (error instanceof MessageError) throw error;
    if (!(error instanceof DeliveryError))
      throw outcomeUnknown(`The transport failed: ${reasonOf(error)}.`, error);
    const match = recipientMatcher(batch);
    ledger.recordAccepted(error.accepted.flatMap(match), "");
    for (const rejection of error.rejected)
      for (const address of match(rejection.address))
        ledger.recordRejection({ ...rejection, address });
    if (error.code !== "partial" || error.rejected.length === 0) throw error;
    result = error;
  }
  recordResult(result ?? {}, ledger, batch);
}

/**
 * The recipients whom the error lists as unconfirmed. If it does not name them exactly, all count.
 */
function unconfirmedIn(
  { unconfirmed }: DeliveryError,
  batch: readonly string[],
): readonly string[] {
  const known = new Set(batch);
  return unconfirmed.length > 0 && unconfirmed.every((one) => known.has(one)) ? unconfirmed : batch;
}

/**
 * Gives a function that finds the recipients whom a transport's report is about, however it spells
 * them: "Sam <SAM@bücher.example>" matches "sam@xn--bcher-kva.example". The function throws if
 * there is none.
 */
function recipientMatcher(owed: readonly string[]): (reported: string) => string[] {
  const keyOf = (address: string): string =>
    String(address)
      .slice(-2_000)
      .replace(/^.*<|[>"\\\s]/g, "")
      .replace(/(?<=@)[^@]*$/, (domain) => domainToASCII(domain) || domain)
      .toLowerCase();
  const byKey = new Map<string, Set<string>>();
  for (const address of owed) {
    const key = keyOf(address);
    byKey.set(key, (byKey.get(key) ?? new Set()).add(address));
  }
  return (reported) => {
    const found = byKey.get(keyOf(reported));
    if (found) return found.has(reported) ? [reported] : [...found];
    throw outcomeUnknown(
      `The transport reported on ${describeValue(reported)}, who is not a recipient.`,
    );
  };
}

function recordResult(result: TransportResult, ledger: Ledger, owed: readonly string[]): void {
  const listed: readonly (Rejection | string)[] = Array.isArray(result.rejected)
    ? result.rejected
    : [];
  const match = listed.length > 0 ? recipientMatcher(owed) : () => [];
  const refused = new Set<string>();
  for (const entry of listed) {
    const {
      address: reported,
      code = 0,
      response = "Refused by the transport",
    } = typeof entry === "string" ? { address: entry } : entry;
    for (const address of match(reported)) {
      ledger.recordRejection({
        ...(typeof entry === "object" && entry),
        address,
        code: code >= 400 ? code : 550,
        response,
      });
      refused.add(address);
    }
  }
  ledger.recordAccepted(
    owed.filter((address) => !refused.has(address)),
    typeof result.response === "string" ? result.response : "",
    typeof result.serverId === "string" ? result.serverId : undefined,
  );
}
