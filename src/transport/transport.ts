import type { ComposedMail, Warning } from "../compose/composed-mail";
import type { Rejection } from "../errors";

/** What a transport may report. Recipients that it does not list as rejected count as accepted. */
export interface TransportResult {
  /** A 4xx code is tried again; any other is final. */
  readonly rejected?: readonly Rejection[];
  readonly response?: string;
  /** The id under which the provider took the mail. By default it is looked for in `response`. */
  readonly serverId?: string | undefined;
  /** False means that the transport failed. So the response of `fetch` can be returned as it is. */
  readonly ok?: unknown;
  /** An error here means that the transport failed, as in an SDK's `{ data, error }`. */
  readonly error?: unknown;
  /** @internal For the receipt. */
  readonly receiptWarnings?: readonly Warning[];
}

/**
 * Delivers one mail to `mail.envelope.to`. To have a failure retried, throw a `DeliveryError` that
 * is `retryable`. Another error, or a result with `ok: false` or an `error`, is judged by its HTTP
 * status or its network error. With neither it is `outcome-unknown`: the mail may have gone out.
 */
export type TransportFunction = (
  mail: ComposedMail,
  options: { readonly signal?: AbortSignal | undefined },
) => Promise<TransportResult | void> | TransportResult | void;

/** A way to deliver mail other than SMTP: an object with `send`, or a bare function. */
export type Transport =
  | TransportFunction
  | { send: TransportFunction; close?(): unknown }
  | {
      send: TransportFunction;
      /** Called by `Sender.verify`. It should throw if mail could not be sent. */
      verify(options: { readonly signal?: AbortSignal | undefined }): unknown;
      close?(): unknown;
    };

/** What a server offers, after TLS and login. */
export interface ServerInfo {
  readonly encrypted: boolean;
  /** The EHLO keywords, in upper case. */
  readonly extensions: string[];
  readonly authMethods: string[];
  /** The largest mail in bytes, if the server states a limit. */
  readonly maxSize: number | undefined;
}
