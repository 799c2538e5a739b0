import { abortable } from "../base/abort";
import { WrittenMail } from "../compose/composed-mail";
import { DeliveryError, reasonOf } from "../errors";
import { showsFailure, transportError } from "./failures";
import { plannerOf, sendEach, type MailRequest, type RequestOptions } from "./requests";
import type { Route } from "./route";
import { SES_MAX_RECIPIENTS } from "./ses";
import type { Transport, TransportFunction, TransportResult } from "./transport";

/** What a transport of this package says about itself. */
export interface TransportFacts {
  /** Whether it delivers through Amazon SES. */
  readonly isSes?: boolean;
}

/** The route for a transport other than SMTP. `timeoutMs` is for a provider's requests. */
export function transportRoute(
  transport: Transport,
  maxRecipients: number | undefined,
  timeoutMs: number | undefined,
): Route {
  const target = typeof transport === "function" ? { send: transport } : transport;
  const isSes = (target as TransportFacts).isSes === true;
  const batchSize = maxRecipients ?? (isSes ? SES_MAX_RECIPIENTS : Infinity);

  async function* requestsFor(
    mail: WrittenMail,
    owed: readonly string[],
    options: RequestOptions,
  ): AsyncGenerator<MailRequest> {
    const { signal } = options;
    for (let start = 0; start < owed.length; start += batchSize) {
      const to = owed.slice(start, start + batchSize);
      const batch = WrittenMail.readdress(mail, [...to]);
      const planner = plannerOf(target.send);
      if (planner) yield* await abortable(planner.plan(batch, options), signal);
      else yield { to, send: async () => unlessTransport(await target.send(batch, { signal })) };
    }
  }

  return {
    name: plannerOf(target.send)?.name ?? "transport",
    replacesIds: isSes,
    attempt(attempt) {
      const { mail, ledger, abortAfterData, acquireRateLimit } = attempt;
      const signal = abortAfterData ? attempt.signal : undefined;
      const options = { signal, timeoutMs, acquireRateLimit };
      return sendEach(requestsFor(mail, ledger.owed, options), attempt);
    },
    async verify(signal) {
      const { verify } = target as { verify?: unknown };
      if (typeof verify === "function")
        await abortable(
          verifyTransport(() => verify.call(target, { signal })),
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

/** Catches `transport: () => resend(…)`, which makes a transport for each mail and sends nothing. */
function unlessTransport(result: Awaited<ReturnType<TransportFunction>>): TransportResult | void {
  const { send, sendMail, use } = Object(result) as Record<string, unknown>;
  const isTransporter = typeof sendMail === "function" && typeof use === "function";
  if (!plannerOf(send) && !isTransporter) return result;
  const message = "The transport returned another transport, and sent nothing. Pass that one.";
  throw new DeliveryError("unsupported", message);
}
