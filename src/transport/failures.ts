// Reads what an app's transport threw or returned. It may come from fetch or from any provider's SDK.
import { sanitizeForLog } from "../base/sanitize";
import { DeliveryError, messageOf } from "../errors";
import { MAX_REPLY_SHOWN, outcomeUnknown } from "./delivery-errors";
import { connectError, startOfBody, statusError } from "./http-errors";
import type { Secrets } from "./secrets";

/** The fields in which fetch, axios and the providers' SDKs report on a request. */
interface Report {
  readonly ok?: unknown;
  readonly success?: unknown;
  readonly error?: unknown;
  readonly errors?: unknown;
  readonly rejected?: unknown;
  readonly status?: unknown;
  readonly statusCode?: unknown;
  readonly code?: unknown;
  readonly message?: unknown;
  readonly details?: unknown;
  readonly data?: unknown;
  readonly body?: unknown;
  readonly response?: Report;
  readonly headers?: { get?(name: string): unknown; readonly "retry-after"?: unknown };
}

/** The status has settled what became of the mail. The body only adds words to the error. */
const BODY_WAIT_MS = 1_000;

/** Two of nodemailer's plugins give the status only in the message that they write themselves. */
const STATUS_IN_MESSAGE = [
  // Brevo's: "Key not found (code: unauthorized, statusCode: 401)".
  /, statusCode: (\d{3})\)$/,
  // Resend's: "[401]: validation_error API key is invalid". It also writes 500 for a lost answer.
  /^\[(4\d\d|503)\]: /,
];

/** Whether a result shows a failure, as a 401 from fetch or an SDK's `{ data: null, error }` does. */
export function showsFailure(result: unknown): boolean {
  const report = Object(result) as Report;
  if (result instanceof Error || statusOf(report) >= 400) return true;
  if (statusOf(Object(report.error) as Report) >= 400) return true;
  // Any other result that lists the refused recipients is judged by that list.
  if (hasEntries(report.rejected)) return false;
  const isMarked = report.ok === false || report.success === false;
  return isMarked || isError(report.error) || hasEntries(report.errors);
}

/** Some SDKs give `error: []` or `error: {}` on success. */
function isError(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return Boolean(value);
  return "message" in value || Object.keys(value).length > 0;
}

function hasEntries(list: unknown): boolean {
  return Array.isArray(list) && list.length > 0;
}

/**
 * The error for what a transport threw, or for a result that shows a failure. Unless that proves
 * that the mail was not taken, the error is `outcome-unknown`. `secrets` are those of a plugin.
 */
export async function transportError(
  failure: unknown,
  to: readonly string[],
  secrets?: Secrets,
): Promise<DeliveryError> {
  const outer = Object(failure) as Report;
  const hasInner = !(failure instanceof Error) && typeof outer.error === "object" && outer.error;
  const report = hasInner ? (outer.error as Report) : outer;
  if (report instanceof DeliveryError) return report;

  const found = await wordsOf(report, failure);
  const masked = secrets?.mask(found, false) ?? found;
  const words = sanitizeForLog(masked, MAX_REPLY_SHOWN);
  const status = statusOf(report) || statusOf(outer);
  // An HTTP client's error may hold the whole request, with its key.
  const mayHoldSecret = status > 0 || "config" in report || masked !== found;
  const cause = secrets && mayHoldSecret ? new Error(words) : failure;
  const unreached = connectError(report, "the transport's server");
  if (unreached) return new DeliveryError(unreached.code, unreached.message, { cause });

  const text = `The transport's server answered ${status}${words && `: ${words}`}`;
  const retryAfter = retryAfterOf(report.response ?? outer);
  return (
    statusError({ status, text, retryAfter, cause }, to) ??
    outcomeUnknown(status > 0 ? `${text}.` : `The transport failed: ${words}.`, cause)
  );
}

/** The HTTP status, or 0. */
function statusOf(report: Report): number {
  const message = typeof report.message === "string" ? report.message : "";
  // mailgun.js gives a network error the status 400, and Node's code as its message.
  if (/^E[A-Z_]+$/.test(message)) return 0;
  const inMessage = STATUS_IN_MESSAGE.map((pattern) => Number(pattern.exec(message)?.[1]));
  // SendGrid's errors have the status as their code, beside the response.
  const { response } = report;
  const inResponse = typeof response === "object" ? [response?.status, report.code] : [];
  const candidates = [report.status, report.statusCode, ...inResponse, ...inMessage];
  return candidates.find(isStatus) ?? 0;
}

function isStatus(value: unknown): value is number {
  return typeof value === "number" && value >= 200 && value < 600;
}

/** What the server or the SDK said. */
async function wordsOf(report: Report, failure: unknown): Promise<string> {
  // The first use of `Response` loads Node's HTTP client, which a plain error does not need.
  if (!(report instanceof Error) && report instanceof Response)
    return (await startOfBody(report, BODY_WAIT_MS)) || report.statusText;
  const body =
    report.details ??
    report.response?.data ??
    report.response?.body ??
    report.data ??
    report.errors;
  const message = [report.message, report.error].find((one) => typeof one === "string");
  const parts = [message, typeof body === "object" ? asJson(body) : body];
  const words = parts.filter((part): part is string => typeof part === "string" && part !== "");
  if (words.length > 0) return [...new Set(words)].join(": ");
  const isReport = typeof failure === "object" && !(failure instanceof Error);
  return isReport ? "it gave no reason" : messageOf(failure);
}

function asJson(body: unknown): string {
  try {
    return body === null ? "" : JSON.stringify(body);
  } catch {
    return "";
  }
}

function retryAfterOf({ headers }: Report): string | undefined {
  const value =
    typeof headers?.get === "function" ? headers.get("retry-after") : headers?.["retry-after"];
  return typeof value === "string" ? value : undefined;
}
