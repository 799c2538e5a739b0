// What an HTTP status, or a failed request, says about the mail that the request carried.
import { DeliveryError, messageOf, reasonOf, type DeliveryCode } from "../errors";
import { refusedForAll } from "./delivery-errors";
import { codeOf, isHandshakeError } from "./network-errors";

/** An API's answer that is no success. */
export interface HttpFailure {
  readonly status: number;
  /** The whole message of the error. */
  readonly text: string;
  /** The Retry-After header. */
  readonly retryAfter?: string | null | undefined;
  readonly cause?: unknown;
}

/** The statuses that are about the account, the URL or the service, and not about the recipients. */
const SERVICE_STATUSES: readonly { statuses: number[]; code: DeliveryCode; retryable: boolean }[] =
  [
    { statuses: [401, 402, 403], code: "auth", retryable: false },
    // The API is not at this URL.
    { statuses: [301, 302, 307, 308, 404, 405], code: "connection", retryable: false },
    { statuses: [408], code: "timeout", retryable: true },
    { statuses: [413], code: "too-large", retryable: false },
    { statuses: [500, 503], code: "connection", retryable: true },
  ];

/**
 * The error for a status which shows that the mail was not taken. For any other status it gives
 * undefined: a gateway's 502 or 504 does not say what became of the request behind it.
 */
export function statusError(
  { status, text, retryAfter, cause }: HttpFailure,
  to: readonly string[],
): DeliveryError | undefined {
  const details = { cause, retryAfterMs: millisecondsIn(retryAfter ?? "") };
  const row = SERVICE_STATUSES.find(({ statuses }) => statuses.includes(status));
  if (row) return new DeliveryError(row.code, text, { ...details, retryable: row.retryable });
  if (status < 400 || status >= 500) return undefined;
  return refusedForAll(to, status === 429 ? 454 : 554, text, details);
}

/** Retry-After is a number of seconds, or a date (RFC 9110 §10.2.3). */
function millisecondsIn(retryAfter: string): number | undefined {
  const isSeconds = /^\d+(?:\.\d+)?$/.test(retryAfter);
  const ms = isSeconds ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  return ms > 0 ? Math.ceil(ms) : undefined;
}

const MAX_BODY_BYTES = 64 * 1024;

/**
 * As much of the start of an answer's body as comes within `ms`. The rest is dropped, which frees the
 * connection. If the body breaks off or was read before, the status alone may still tell enough.
 */
export async function startOfBody({ body }: Response, ms: number): Promise<string> {
  if (!body || body.locked) return "";
  const reader = (body as ReadableStream<Uint8Array>).getReader();
  const cancel = (): void => void reader.cancel().catch(() => undefined);
  const timer = setTimeout(cancel, ms);
  const chunks: Uint8Array[] = [];
  let size = 0;
  while (size <= MAX_BODY_BYTES) {
    const next = await reader.read().catch(() => undefined);
    if (!next?.value) break;
    chunks.push(next.value);
    size += next.value.length;
  }
  clearTimeout(timer);
  cancel();
  return Buffer.concat(chunks).toString();
}

/** Node's and Bun's codes for a connection that was never made. */
const NEVER_CONNECTED =
  /^(?:ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT|ConnectionRefused|FailedToOpenSocket)$/;
const MAX_CAUSES = 5;

interface NestedError {
  readonly syscall?: string;
  readonly cause?: unknown;
  readonly errors?: readonly unknown[];
}

/**
 * The error for a request that never left, because the connection or its TLS could not be set up.
 * For any other failure it gives undefined. `fetch` and the SDKs keep the reason in a nested error.
 */
export function connectError(cause: unknown, name: string): DeliveryError | undefined {
  let error = cause;
  for (let depth = 0; error && depth < MAX_CAUSES; depth++) {
    const { syscall, cause: inner, errors } = error as NestedError;
    if (isHandshakeError(error)) {
      const hint = "Check its URL. For a private certificate authority, set NODE_EXTRA_CA_CERTS.";
      const message = `TLS with ${name} failed: ${codeOf(error)}. ${hint}`;
      return new DeliveryError("tls", message, { cause });
    }
    // fetch refuses the ports of other protocols, such as 25, with these words and no code.
    const isUnreachable =
      NEVER_CONNECTED.test(codeOf(error)) ||
      syscall === "connect" ||
      messageOf(error) === "bad port";
    if (isUnreachable) {
      const message = `Could not connect to ${name}: ${reasonOf(errors?.[0] ?? error)}. Check its URL and the network.`;
      return new DeliveryError("connection", message, { cause });
    }
    error = inner ?? errors?.[0];
  }
  return undefined;
}
