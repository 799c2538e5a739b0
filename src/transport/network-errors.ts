import { hintOf, type Hint } from "../base/explanation";
import { DeliveryError, reasonOf } from "../errors";
import { deliveryError } from "./delivery-errors";
import type { Server } from "./smtp/server";

const TLS_ERROR =
  /^ERR_(?:SSL|TLS|OSSL)_|CERT|^UNABLE_TO_|^(?:INVALID_CA|HOSTNAME_MISMATCH|PATH_LENGTH_EXCEEDED)$/;
const PLAIN_TEXT = /^ERR_SSL_(?:WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|UNKNOWN_PROTOCOL)$/;
const OUTDATED_TLS =
  /^ERR_SSL_(?:UNSUPPORTED_PROTOCOL|TLSV1_ALERT_PROTOCOL_VERSION|DH_KEY_TOO_SMALL|LEGACY_SIGALG_\w+)$/;
// Under TLS 1.3, a server checks our certificate only after our side of the handshake is over.
const CLIENT_CERTIFICATE_REFUSED = /^ERR_SSL_.*ALERT_(?:\w*CERTIFICATE\w*|UNKNOWN_CA)$/;

/** Node's code for an error. nodemailer moves it to another field. */
export function codeOf(error: unknown): string {
  const { originalCode, code = "" } = Object(error) as { originalCode?: string; code?: string };
  return originalCode ?? String(code);
}

/** A sentence for a timeout on one of the ports for mail, or "" for any other port. */
export function blockedPortNote(port: number): string {
  if (![25, 465, 587].includes(port)) return "";
  return " Many hosts block outgoing connections to ports 25, 465 and 587. If yours does, use your provider's other port, often 2525, or its HTTP API.";
}

/** Whether TLS failed in a way that shows that nothing was sent. */
export function isHandshakeError(error: unknown): boolean {
  const code = codeOf(error);
  return (
    [PLAIN_TEXT, OUTDATED_TLS, CLIENT_CERTIFICATE_REFUSED].some((pattern) => pattern.test(code)) ||
    (TLS_ERROR.test(code) && !code.startsWith("ERR_SSL_"))
  );
}

/** The error for a failed TLS handshake. `settings` are unknown for a nodemailer transporter. */
export function tlsError(
  cause: unknown,
  name: string,
  settings?: Pick<Server, "tls" | "auth">,
): DeliveryError {
  const code = codeOf(cause);
  const error = (text: string, hint: Hint): DeliveryError =>
    deliveryError("tls", text, hint, { cause });
  if (!TLS_ERROR.test(code) || CLIENT_CERTIFICATE_REFUSED.test(code))
    return connectionLost(cause, name);
  if (settings?.tls === "implicit" && PLAIN_TEXT.test(code)) {
    return error(
      `${name} answered in plain text, but tls is "implicit".`,
      hintOf('Use tls: "starttls", or port 465.', "Use an smtp: URL, or port 465."),
    );
  }
  if (OUTDATED_TLS.test(code)) {
    const allow = 'tlsOptions: { minVersion: "TLSv1", ciphers: "DEFAULT@SECLEVEL=0" }';
    return error(
      `The TLS of ${name} is too old for Node to accept.`,
      hintOf(`Update the server, or allow weak TLS with ${allow}.`, "Update the server."),
    );
  }
  // OpenSSL's message has the path of a C file in it, and `reason` has only the words.
  const fromOpenSsl = cause as { library?: string; reason?: string };
  const reason = reasonOf((fromOpenSsl.library && fromOpenSsl.reason) || cause);
  const check = "Check the host name. For a private certificate authority, set";
  const hint = { api: `${check} tlsOptions.ca.`, cli: `${check} NODE_EXTRA_CA_CERTS to its file.` };
  if (settings?.tls === "opportunistic" && !settings.auth) {
    hint.api += ' For a relay on this machine or a network that you trust, use tls: "none".';
    hint.cli +=
      " For a relay on this machine or a network that you trust, use ?tls=none in the URL.";
  }
  return error(`TLS with ${name} failed: ${reason}.`, hint);
}

/** The error for a connection that broke before the end of the data. */
export function connectionLost(cause: unknown, name: string): DeliveryError {
  if (cause instanceof DeliveryError) return cause;
  if (CLIENT_CERTIFICATE_REFUSED.test(codeOf(cause))) {
    const message = `${name} wants a client certificate that it trusts. Set tlsOptions.cert and tlsOptions.key.`;
    return new DeliveryError("tls", message, { cause });
  }
  return deliveryError(
    codeOf(cause) === "ETIMEDOUT" ? "timeout" : "connection",
    `The connection to ${name} was lost: ${reasonOf(cause)}.`,
    hintOf("Try again, or add fallbacks.", "Try again."),
    { cause },
  );
}
