import { domainToASCII } from "node:url";
import { abortable } from "../base/abort";
import { WrittenMail } from "../compose/composed-mail";
import { DeliveryError, MessageError, reasonOf, type Rejection } from "../errors";
import { describeValue } from "../base/sanitize";
import { outcomeUnknown } from "./delivery-errors";
import { showsFailure, transportError } from "./failures";
import type { Ledger } from "./ledger";
import { SES_MAX_RECIPIENTS } from "./ses";
import type { ServerInfo, Transport, TransportResult } from "./transport";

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
  verify(signal: AbortSignal | undefined): Promise<ServerInfo>;
  close(): Promise<void>;
}

/** What a transport of this package says about itself. */
export interface TransportFacts {
  /** Whether it delivers through Amazon SES. */
  readonly isSes?: boolean;
  /** The host of a provider's API. Such a transport takes {@link ProviderCallOptions}. */
  readonly providerHost?: string;
}

/** A provider may need several requests for one mail, and times each itself. */
export interface ProviderCallOptions {
  readonly signal?: AbortSignal | undefined;
  readonly timeoutMs?: number | undefined;
  /** To be called before each request but the first. */
  readonly acquireRateLimit?: (() => Promise<void>) | undefined;
  /** Takes the result of each of several requests, so that an abort does not lose it. */
  readonly record?: ((result: TransportResult, to: readonly string[]) => void) | undefined;
}

/** The route for a transport other than SMTP. `timeoutMs` is for a provider's requests. */
export function customRoute(
  transport: Transport,
  maxRecipients: number | undefined,
  timeoutMs: number | undefined,
): Route {
  const target = typeof transport === "function" ? { send: transport } : transport;
  const { isSes = false, providerHost } = target as TransportFacts;
  const batchSize = maxRecipients ?? (isSes ? SES_MAX_RECIPIENTS : Infinity);
  return {
    name: providerHost ?? "transport",
    replacesIds: isSes,
    async attempt({ mail, ledger, signal, abortAfterData, acquireRateLimit }) {
      await acquireRateLimit?.();
      const { owed } = ledger;
      // We cannot tell when a transport has handed the mail over, so any abort may come after that.
      const transportSignal = abortAfterData ? signal : undefined;
      const record: ProviderCallOptions["record"] = (result, to) =>
        recordResult(result, ledger, to);
      const forProvider = providerHost && { timeoutMs, acquireRateLimit, record };
      // A provider stops by itself, and throws the signal's reason only while no request is in flight.
      const racedSignal = providerHost ? undefined : transportSignal;
      const isUnsent = (thrown: unknown): boolean =>
        thrown instanceof MessageError ||
        Boolean(providerHost && signal?.aborted && thrown === signal.reason);
      const options = { signal: transportSignal, ...forProvider };
      for (let start = 0; start < owed.length; start += batchSize) {
        signal?.throwIfAborted();
        if (start > 0 && providerHost) await acquireRateLimit?.();
        const batch = owed.slice(start, start + batchSize);
        const send = (): Promise<TransportResult | void> => {
          const sending = target.send(WrittenMail.readdress(mail, [...batch]), options);
          return abortable(Promise.resolve(sending), racedSignal);
        };
        try {
          await sendBatch(send, batch, ledger, isUnsent);
        } catch (error) {
          if (!(error instanceof DeliveryError)) throw error;
          if (error.code === "outcome-unknown") ledger.markUnconfirmed(unconfirmedIn(error, batch));
          // The refusal may be about one address in this batch, so the other batches still go.
          const isRefused = error.code === "rejected" && !batch.some((one) => ledger.owes(one));
          if (!isRefused || ledger.isSettled) throw error;
        }
      }
    },
    async verify(signal) {
      if ("verify" in target)
        await abortable(
          verifyTransport(() => target.verify?.({ signal })),
          signal,
        );
      return { encrypted: false, extensions: [], authMethods: [], maxSize: undefined };
    },
    async close() {
      if ("close" in target) await target.close?.();
    },
  };
}

/** A transport's own check fails if it throws, gives false, or gives a result that shows a failure. */
async function verifyTransport(verify: () => unknown): Promise<void> {
  try {
    const result = await verify();
    if (result === false) throw new Error("its verify() gave false");
    if (showsFailure(result)) throw await transportError(result, []);
  } catch (cause) {
    const error = await transportError(cause, []);
    if (error.code !== "outcome-unknown") throw error;
    const message = `The transport could not be verified: ${reasonOf(error.cause ?? error)}.`;
    throw new DeliveryError("connection", message, { cause: error.cause });
  }
}

/** `isUnsent` tells the errors that leave no outcome in doubt. They are thrown as they are. */
async function sendBatch(
  send: () => Promise<TransportResult | void>,
  batch: readonly string[],
  ledger: Ledger,
  isUnsent: (thrown: unknown) => boolean,
): Promise<void> {
  let result: TransportResult | void;
  try {
    result = await send();
    assertNoTransport(result);
    if (showsFailure(result)) throw await transportError(result, batch);
  } catch (thrown) {
    if (isUnsent(thrown)) throw thrown;
    const error = await transportError(thrown, batch);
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

/** Catches `transport: () => resend(…)`, which makes a transport for each mail and sends nothing. */
function assertNoTransport(result: unknown): void {
  const { providerHost, isSes, sendMail } = Object(result) as TransportFacts & {
    sendMail?: unknown;
  };
  if (providerHost === undefined && isSes === undefined && typeof sendMail !== "function") return;
  const message = "The transport returned another transport, and sent nothing. Pass that one.";
  throw new DeliveryError("unsupported", message);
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
  ledger.warnings = result.receiptWarnings ?? [];
  ledger.recordAccepted(
    owed.filter((address) => !refused.has(address)),
    typeof result.response === "string" ? result.response : "",
    typeof result.serverId === "string" ? result.serverId : undefined,
  );
}
