import { abortable } from "../abort";
import type { WrittenMail } from "../compose/composed-mail";
import { DeliveryError, MessageError, reasonOf, type Rejection } from "../errors";
import type { Ledger } from "./ledger";
import type { ServerInfo, Transport, TransportResult } from "./transport";

/** One server or transport, as the sender drives it. */
export interface Route {
  /** For errors and events. Holds no secret. */
  readonly name: string;
  /** One attempt for those still owed. Replies go to the ledger; a fault is thrown. */
  attempt(mail: WrittenMail, ledger: Ledger, signal: AbortSignal | undefined): Promise<void>;
  verify?(signal: AbortSignal | undefined): Promise<ServerInfo>;
  close(): Promise<void>;
}

export function outcomeUnknown(
  what: string,
  unconfirmed: readonly string[],
  cause: unknown,
): DeliveryError {
  const mend =
    "It may have been delivered, so it was not sent again. Look for its Message-ID in the server's log.";
  return new DeliveryError("outcome-unknown", `${what} ${mend}`, { unconfirmed, cause });
}

/** Drives a caller's transport, and trusts it no further than it says. */
export function customRoute(transport: Transport): Route {
  const target = typeof transport === "function" ? { send: transport } : transport;
  return {
    name: "transport",
    async attempt(mail, ledger, signal) {
      signal?.throwIfAborted();
      const { owed } = ledger;
      try {
        const result = await abortable(
          Promise.resolve(target.send(mail.to([...owed]), { signal })),
          signal,
        );
        record(result ?? {}, owed, ledger);
      } catch (error) {
        if (error instanceof MessageError) throw error;
        if (!(error instanceof DeliveryError))
          throw outcomeUnknown(`The transport failed: ${reasonOf(error)}.`, owed, error);
        ledger.accept(error.accepted, "");
        for (const rejection of error.rejected) ledger.reject(rejection);
        if (error.code !== "partial" || error.rejected.length === 0) throw error;
      }
    },
    async close() {
      if ("close" in target) await target.close?.();
    },
  };
}

function record(result: TransportResult, owed: readonly string[], ledger: Ledger): void {
  const response = typeof result.response === "string" ? result.response : "";
  const listed: readonly (Rejection | string)[] = Array.isArray(result.rejected)
    ? result.rejected
    : [];
  const refused = new Map(
    listed.map((entry) =>
      typeof entry === "string"
        ? [entry.toLowerCase(), undefined]
        : [entry.address.toLowerCase(), entry],
    ),
  );
  for (const address of owed) {
    if (!refused.has(address.toLowerCase())) {
      ledger.accept([address], response);
      continue;
    }
    const { code = 0, response: reply = "Refused by the transport" } =
      refused.get(address.toLowerCase()) ?? {};
    ledger.reject({ address, code: code >= 400 ? code : 550, response: reply });
  }
}
