// All that is special about Amazon SES, over SMTP or through nodemailer's SES transporter.
import { reasonOf, type DeliveryError } from "../errors";
import { splitFields } from "../mime/split-fields";
import { statusError } from "./http-errors";

/** SES refuses a mail with more recipients than this. */
export const SES_MAX_RECIPIENTS = 50;

/** SES overwrites these headers, so a DKIM signature that covered them would break. */
export const SES_REPLACED_HEADERS: readonly string[] = ["message-id", "date"];

/** Errors that are about the account or its credentials, and not about this mail. */
const ACCOUNT_ERROR =
  /^(?:CredentialsProviderError|(?:AccountSuspended|SendingPaused|UnrecognizedClient|InvalidSignature|ExpiredToken|AccessDenied)(?:Exception)?)$/;
const THROTTLED = /^(?:TooManyRequests|Throttling|LimitExceeded)(?:Exception)?$/;

/** The fields that are read from an error of the AWS client. */
export interface AwsError {
  readonly name?: string;
  readonly $metadata?: { readonly httpStatusCode?: number };
}

/** Whether a host is an SMTP endpoint of SES, such as "email-smtp.eu-west-1.amazonaws.com". */
export function isSesHost(host: string): boolean {
  return (
    /(?:^|\.)email-smtp[.-]/i.test(host) && /\.(?:amazonaws\.com(?:\.cn)?|api\.aws)\.?$/i.test(host)
  );
}

export function isSesTransporter(transporter: { readonly name?: string } | undefined): boolean {
  return transporter?.name === "SESTransport";
}

/**
 * The sender fields of a request to SES. SES overwrites the From header with `FromEmailAddress`, so
 * that must be the header's own value. A different return path goes in a field of its own.
 */
export function sesSenders(raw: Buffer, returnPath: string): object {
  const fields = splitFields(raw.toString("utf8", 0, raw.indexOf("\r\n\r\n") + 2));
  const field = fields.find(({ name }) => name === "from")?.text;
  if (field === undefined) return {};
  const from = field
    .slice(field.indexOf(":") + 1)
    .replaceAll("\r\n", "")
    .trim();
  const isAuthor = returnPath === "" || from === returnPath || from.endsWith(`<${returnPath}>`);
  return {
    FromEmailAddress: from,
    ...(!isAuthor && { FeedbackForwardingEmailAddress: returnPath }),
  };
}

/** Undefined unless the AWS client's error shows that SES did not take the mail. */
export function sesError(cause: AwsError, to: readonly string[]): DeliveryError | undefined {
  const { name = "", $metadata } = cause;
  let status = $metadata?.httpStatusCode ?? 0;
  if (ACCOUNT_ERROR.test(name)) status = 403;
  else if (THROTTLED.test(name)) status = 429;
  // SES answers 404 for a configuration set that does not exist, and not for a wrong URL.
  else if (status === 404) status = 400;
  const text = `SES did not take the mail: ${name}: ${reasonOf(cause)}`;
  return statusError({ status, text, cause }, to);
}
