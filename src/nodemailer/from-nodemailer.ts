import type { ComposedMail } from "../compose/composed-mail";
import type { TransportFacts } from "../transport/route";
import { Secrets } from "../transport/secrets";
import { isSesTransporter, sesSenders } from "../transport/ses";
import type { Transport } from "../transport/transport";
import { rejectionsOf, translateError, type NodemailerResult } from "./reports";

/** The part of a nodemailer transporter that {@link fromNodemailer} uses. */
export interface NodemailerTransporter {
  sendMail(mail: {
    envelope: { from: string; to: string[] };
    raw: Buffer;
    messageId?: string;
  }): Promise<unknown>;
  close?(): unknown;
}

/** The undocumented fields of nodemailer's own transporters. Each may be missing. */
interface TransporterInternals {
  readonly transporter?: { readonly name?: string; readonly options?: { readonly auth?: object } };
  readonly _defaults?: { readonly ses?: object };
}

/**
 * Sends through a nodemailer transporter, such as its SES or sendmail one. Each mail is held in
 * memory. An error that may have come after the end of the data is `outcome-unknown`.
 */
export function fromNodemailer(transporter: NodemailerTransporter): Transport {
  const { transporter: inner, _defaults: defaults } = transporter as TransporterInternals;
  const isSes = isSesTransporter(inner);
  const transport: Transport & TransportFacts = {
    isSes,
    async send(mail: ComposedMail) {
      const { from, to } = mail.envelope;
      const raw = await mail.toBuffer();
      const ses = isSes && { ses: { ...defaults?.ses, ...sesSenders(raw, from) } };
      const message = {
        envelope: { from, to: [...to] },
        raw,
        messageId: mail.messageId,
        dsn: mail.dsn,
        ...ses,
      };
      try {
        const info = ((await transporter.sendMail(message)) ?? {}) as NodemailerResult;
        const response = typeof info.response === "string" ? info.response : "";
        return { rejected: rejectionsOf(info), response, serverId: isSes ? response : undefined };
      } catch (error) {
        const credentials = Object.entries(inner?.options?.auth ?? {}).filter(([key]) =>
          /pass|token|secret/i.test(key),
        );
        throw translateError(
          error,
          to,
          new Secrets(credentials.map(([, value]) => value as unknown)),
        );
      }
    },
    close: () => transporter.close?.(),
  };
  return transport;
}
