// Most transport plugins ignore the raw mail, and post its fields to a provider's API. This gives a
// plugin both, and knows what the common plugins would otherwise lose without a word.
import type { Address } from "../../address/address";
import type { ComposedMail } from "../../compose/composed-mail";
import { DeliveryError, type Rejection } from "../../errors";
import { cannotCarry } from "../../providers/cannot-carry";
import { omissionWarnings, readContent, readFields, type Fields } from "../../providers/fields";
import { headerRecord } from "../../providers/headers";
import { inactiveRecipients } from "../../providers/postmark";
import { bareAddresses, withTo, type Recipients } from "../../providers/recipients";
import { forSendGrid } from "../../providers/sendgrid";
import type { MailRequest } from "../../transport/requests";
import type { TransportResult } from "../../transport/transport";
import type { NodemailerResult } from "./reports";

/** A transporter's plugin, as this file drives it. */
export interface Plugin {
  readonly name: string;
  /** The plugin's own object. */
  readonly object: object;
  /** Calls `sendMail` for these recipients, with the raw mail and these further options. */
  send(to: readonly string[], options: object): Promise<PluginResult>;
}

export interface PluginResult {
  readonly result: TransportResult;
  readonly info: NodemailerResult;
  /** False if the plugin is known not to have read the raw mail. */
  readonly wasRawRead: boolean;
}

/** What is known of a plugin that reads only fields. */
interface Quirks {
  /** A field of the plugin's object, where other plugins may have the same name. */
  readonly has?: string;
  readonly dropsInlineImages?: boolean;
  readonly takesOneReplyTo?: boolean;
  adapt?(fields: Fields): Fields;
  /** Options that replace the usual ones, or add to them. */
  options?(fields: Fields): object;
  dropped?(info: NodemailerResult, to: readonly string[]): Rejection[];
}

/** By the `name` that each plugin gives itself. */
const QUIRKS: Readonly<Record<string, Quirks>> = {
  // nodemailer-mailgun-transport ignores `headers`, and passes on options that begin with "h:".
  Mailgun: {
    has: "messages",
    options: ({ headers }) =>
      Object.fromEntries(
        headers
          .filter(([name]) => name.toLowerCase() !== "message-id")
          .map(([name, value]) => [`h:${name}`, value]),
      ),
  },
  // nodemailer-postmark-transport puts quotes around a name, and escapes nothing in it. Unless
  // it is told to encode a forwarded mail, it posts the plain bytes where Postmark expects base64.
  Postmark: {
    has: "canSendBatch",
    takesOneReplyTo: true,
    options: (fields) => ({
      ...addressOptions(fields, ({ name, address }) => ({
        name: name.replace(/["\\]/g, "\\$&"),
        address,
      })),
      attachments: fields.attachments.map((file) => ({
        ...file,
        contentTransferEncoding: "base64",
      })),
    }),
    dropped: ({ originalResults }, to) => inactiveRecipients(originalResults?.[0]?.Message, to),
  },
  // nodemailer-sendgrid hands every option to the SDK, which would copy the raw mail byte by byte.
  "nodemailer-sendgrid": {
    takesOneReplyTo: true,
    adapt: forSendGrid,
    options: () => ({ raw: undefined }),
  },
  "nodemailer-brevo-transport": { dropsInlineImages: true, takesOneReplyTo: true },
  // @documenso/nodemailer-resend
  ResendMailTransport: { dropsInlineImages: true },
};

export async function pluginRequests(mail: ComposedMail, plugin: Plugin): Promise<MailRequest[]> {
  const quirks = Object.hasOwn(QUIRKS, plugin.name) ? QUIRKS[plugin.name] : undefined;
  const isKnown = quirks && (quirks.has === undefined || quirks.has in plugin.object);
  return isKnown ? fieldRequests(mail, plugin, quirks) : [await requestWithBoth(mail, plugin)];
}

async function fieldRequests(
  mail: ComposedMail,
  plugin: Plugin,
  quirks: Quirks,
): Promise<MailRequest[]> {
  const read = await readFields(mail);
  const fields = quirks.adapt?.(read) ?? read;
  if (quirks.dropsInlineImages && fields.attachments.some(({ cid }) => cid !== undefined))
    throw cannotCarry(`an inline image through ${plugin.name}`, "Link to the image instead.");
  if (quirks.takesOneReplyTo && fields.replyTo.length > 1)
    throw cannotCarry(`several Reply-To addresses through ${plugin.name}`, "Keep one.");
  const receiptWarnings = omissionWarnings(fields.omitted, plugin.name);
  return withTo(fields).map((recipients) => {
    const own = { ...fields, ...recipients };
    const to = bareAddresses(recipients);
    const options = { ...optionsFor(own), ...quirks.options?.(own) };
    async function send(): Promise<TransportResult> {
      const { result, info } = await plugin.send(to, options);
      const rejected = [...(result.rejected ?? []), ...(quirks.dropped?.(info, to) ?? [])];
      return { ...result, rejected, receiptWarnings };
    }
    return { to, send };
  });
}

/**
 * For a plugin that may read either form. It is called once, as one that reads the raw mail
 * expects. If fields cannot hold the mail, the plugin gets only the raw mail, and must read it.
 */
async function requestWithBoth(mail: ComposedMail, plugin: Plugin): Promise<MailRequest> {
  const { to } = mail.envelope;
  let options = {};
  let omitted: readonly string[] = [];
  let noFields: DeliveryError | undefined;
  try {
    const fields = await readContent(mail);
    const [first, second] = withTo(fields);
    options = optionsFor(second ? fields : { ...fields, ...first });
    omitted = mail.dsn ? [...fields.omitted, "dsn()"] : fields.omitted;
  } catch (error) {
    if (!(error instanceof DeliveryError)) throw error;
    noFields = error;
  }
  async function send(): Promise<TransportResult> {
    const { result, wasRawRead } = await plugin.send(to, options);
    if (wasRawRead) return result;
    if (noFields) throw noFields;
    return { ...result, receiptWarnings: omissionWarnings(omitted, plugin.name) };
  }
  return { to, send };
}

/** The fields as the options of `sendMail`. */
function optionsFor(fields: Fields): object {
  const { subject, text, html, attachments } = fields;
  // As strings, the names are quoted. Some plugins join a name and an address with no quotes.
  const addresses = addressOptions(fields, String);
  const headers = headerRecord(fields.headers.filter(([name]) => !/^message-id$/i.test(name)));
  return { ...addresses, subject, text, html, headers, attachments };
}

/** Every key is set, so that the transporter's defaults cannot add a recipient. */
function addressOptions(
  { from, to, cc, bcc, replyTo }: Recipients & Pick<Fields, "from" | "replyTo">,
  write: (address: Address) => unknown,
): object {
  const list = (addresses: Address[]): unknown[] | undefined =>
    addresses.length > 0 ? addresses.map(write) : undefined;
  return { from: write(from), to: list(to), cc: list(cc), bcc: list(bcc), replyTo: list(replyTo) };
}
