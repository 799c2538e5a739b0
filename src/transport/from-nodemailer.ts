import { DeliveryError, reasonOf, type Rejection } from "../errors";
import type { Transport } from "./transport";

/** The part of a nodemailer transporter that {@link fromNodemailer} uses. */
export interface NodemailerTransporter {
  sendMail(mail: {
    envelope: { from: string; to: string[] };
    raw: Buffer;
    messageId?: string;
  }): Promise<unknown>;
  close?(): unknown;
}

/** What nodemailer's results and errors have in common. */
interface Report {
  readonly code?: string;
  readonly command?: string;
  readonly syscall?: string;
  readonly response?: unknown;
  readonly responseCode?: number;
  readonly recipient?: string;
  readonly rejected?: readonly string[];
  readonly rejectedErrors?: readonly Report[];
}

/**
 * Sends through a nodemailer transporter, such as its SES or sendmail one. Each mail is held in
 * memory. A fault that may have come after the end of the data is `outcome-unknown`.
 */
export function fromNodemailer(transporter: NodemailerTransporter): Transport {
  return {
    async send(mail) {
      const { from, to } = mail.envelope;
      const message = {
        envelope: { from, to: [...to] },
        raw: await mail.toBuffer(),
        messageId: mail.messageId,
        dsn: mail.dsn,
      };
      try {
        const info = (await transporter.sendMail(message)) as Report | undefined;
        return {
          rejected: rejectionsOf(info ?? {}),
          response: typeof info?.response === "string" ? info.response : "",
        };
      } catch (error) {
        throw translate(error, to);
      }
    },
    close: () => transporter.close?.(),
  };
}

function rejection(address: string, report: Report | undefined): Rejection {
  return {
    address,
    code: report?.responseCode ?? 550,
    response: typeof report?.response === "string" ? report.response : "Refused",
  };
}

function rejectionsOf({ rejected = [], rejectedErrors = [] }: Report): Rejection[] {
  const reports = new Map(rejectedErrors.map((error) => [error.recipient, error]));
  return rejected.map((address) => rejection(address, reports.get(address)));
}

function translate(cause: unknown, to: readonly string[]): unknown {
  const report = (cause ?? {}) as Report;
  const { code = "", syscall, responseCode = 0 } = report;
  const message = reasonOf(cause);
  const retryable = responseCode >= 400 && responseCode < 500;
  if (/^E(?:NO)?AUTH$|^EOAUTH2$/.test(code))
    return new DeliveryError("auth", message, { retryable, cause });
  if (code === "ETLS") return new DeliveryError("tls", message, { retryable, cause });
  if (responseCode >= 400 && /^(?:CONN|EHLO|HELO)$/.test(report.command ?? "")) {
    return new DeliveryError("connection", message, { retryable, cause });
  }
  if (responseCode >= 400) {
    const rejected = report.rejected?.length
      ? rejectionsOf(report)
      : to.map((address) => rejection(address, report));
    return new DeliveryError("rejected", message, { retryable, rejected, cause });
  }
  const neverConnected =
    code === "EDNS" ||
    syscall === "connect" ||
    /^(?:Connection timeout|Greeting never received)/.test(message);
  return neverConnected
    ? new DeliveryError(code === "ETIMEDOUT" ? "timeout" : "connection", message, { cause })
    : cause;
}
