import type { ComposedMail } from "../compose/composed-mail";
import { ConfigError } from "../errors";
import { showsFailure, transportError } from "../transport/failures";
import { sendByPlan, type MailRequest } from "../transport/requests";
import { Secrets } from "../transport/secrets";
import { isSesTransporter, sesSenders } from "../transport/ses";
import type { Transport } from "../transport/transport";
import type { TransportFacts } from "../transport/transport-route";
import type { PluginResult } from "./from/plugins";
import { wasRead, watchRawReads, type Hookable } from "./from/raw-reads";
import { rejectionsOf, translateError, type NodemailerResult } from "./from/reports";

/** The part of a nodemailer transporter that {@link fromNodemailer} uses. */
export interface NodemailerTransporter {
  sendMail(mail: {
    envelope: { from: string; to: string[] };
    raw: Buffer;
    messageId?: string;
  }): Promise<unknown>;
  close?(): unknown;
}

/** What else a real transporter has. Each may be missing, and the first two are undocumented. */
interface TransporterInternals extends Hookable {
  readonly transporter?: InnerTransport;
  readonly _defaults?: { readonly ses?: object };
  verify?(): unknown;
}

interface InnerTransport {
  readonly name?: string;
  readonly options?: { readonly auth?: object };
}

/** nodemailer's own transports, which send the raw mail as it is. */
const SENDS_RAW = /^(?:SMTP|SMTP \(pool\)|SESTransport|Sendmail|StreamTransport)$/;

/**
 * Sends through a nodemailer transporter, such as its SES or sendmail one, or one with a provider's
 * plugin. Each mail is held in memory. An error that may have come after the mail was handed over is
 * `outcome-unknown`. Throws a `ConfigError` if this is not a transporter.
 */
export function fromNodemailer(transporter: NodemailerTransporter): Transport {
  if (typeof transporter?.sendMail !== "function")
    throw new ConfigError(
      "transport",
      "expected a nodemailer transporter. Write fromNodemailer(createTransport(…)).",
    );
  const internals = transporter as TransporterInternals;
  const { transporter: inner, _defaults: defaults } = internals;
  const name = String(inner?.name ?? "The transporter");
  const isSes = isSesTransporter(inner);
  const isPlugin = !SENDS_RAW.test(name);
  if (isPlugin && inner) watchRawReads(internals);

  async function sendMail(
    mail: ComposedMail,
    to: readonly string[],
    options: object,
  ): Promise<PluginResult> {
    const { from } = mail.envelope;
    const raw = await mail.toBuffer();
    const ses = isSes && { ses: { ...defaults?.ses, ...sesSenders(raw, from) } };
    const { messageId, dsn } = mail;
    const message = { envelope: { from, to: [...to] }, raw, messageId, dsn, ...ses, ...options };
    let info: NodemailerResult;
    try {
      info = Object(await transporter.sendMail(message)) as NodemailerResult;
    } catch (error) {
      const secrets = secretsOf(inner);
      throw translateError(error, to, secrets) ?? (await transportError(error, to, secrets));
    }
    if (showsFailure(info)) throw await transportError(info, to, secretsOf(inner));
    const response = typeof info.response === "string" ? info.response : "";
    const serverId = isSes ? response : providerIdIn(info, messageId);
    const result = { rejected: rejectionsOf(info), response, serverId };
    return { result, info, wasRawRead: wasRead(raw) };
  }

  async function plan(mail: ComposedMail): Promise<MailRequest[]> {
    const { to } = mail.envelope;
    if (!isPlugin) return [{ to, send: async () => (await sendMail(mail, to, {})).result }];
    // Fields need the reader, which an app with no plugin should not have to load.
    const { pluginRequests } = await import("./from/plugins.js");
    const send = sendMail.bind(undefined, mail);
    return pluginRequests(mail, { name, object: inner ?? {}, send });
  }

  const transport: Transport & TransportFacts = {
    isSes,
    send: sendByPlan({ name: "transport", plan }),
    async verify() {
      try {
        await internals.verify?.();
      } catch (error) {
        throw translateError(error, [], secretsOf(inner)) ?? error;
      }
    },
    close: () => transporter.close?.(),
  };
  return transport;
}

/** A plugin gives the provider's id for the mail as `messageId`. */
function providerIdIn({ messageId }: NodemailerResult, ours: string): string | undefined {
  return typeof messageId === "string" && messageId !== ours && ours !== "" ? messageId : undefined;
}

/** Transports keep their credentials in `options.auth`, in `options`, or as fields of their own. */
function secretsOf(inner: InnerTransport | undefined): Secrets {
  const entries = [inner?.options?.auth, inner?.options, inner].flatMap((holder) =>
    Object.entries(holder ?? {}),
  );
  const secrets = entries.filter(([key]) => /pass|token|secret|api_?key/i.test(key));
  return new Secrets(secrets.map(([, value]) => value as unknown));
}
