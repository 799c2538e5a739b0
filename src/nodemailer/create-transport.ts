import { createTransport as createNodemailerTransport } from "nodemailer";
import type { MailDefaults, SMTPPoolOptions, SMTPSentMessageInfo, Transporter } from "nodemailer";
import { ConfigError } from "../errors";
import { notAPluginError } from "../sender/not-a-plugin";
import type { RetryingOptions } from "./smtp/options";
import { SmtpDelivery } from "./smtp/smtp-delivery";
import { isSenderOrQueue } from "./to-nodemailer";

/** A call that gives `retry` or `fallbacks`. Any other call has nodemailer's own types. */
export type CreateRetryingTransport = (
  options: RetryingOptions & ({ retry: unknown } | { fallbacks: unknown }),
  defaults?: MailDefaults,
) => Transporter<SMTPSentMessageInfo, SMTPPoolOptions>;

/** nodemailer would ignore these. Staging would then mail real people, or mail would go out unsigned. */
const GUARDS = ["redirectTo", "allowRecipients", "protect"];

/**
 * nodemailer's own transporter, whose SMTP delivery has our pool, retries and fallbacks. What we
 * cannot deliver, such as LMTP or SES, stays with nodemailer's transport. That transport cannot
 * retry, so with `retry` or `fallbacks` a `ConfigError` names the option that is in the way.
 * @example
 * import { createTransport } from "postwright/nodemailer";
 *
 * const transporter = createTransport({ host: "smtp.example.com", fallbacks: ["smtp://backup.example.com"] });
 * await transporter.sendMail({ from: "shop@example.com", to: "sam@example.com", text: "Hello" });
 */
export const createTransport = function createTransport(
  input: RetryingOptions,
  defaults?: MailDefaults,
): Transporter {
  if (isSenderOrQueue(input)) throw notAPluginError();
  if ([input, (Object(input) as { transport?: unknown }).transport].some(isSendersTransport))
    throw new ConfigError(
      "transport",
      "nodemailer cannot use the transport of a Sender. Pass toNodemailer(new Sender({ transport })).",
    );
  const transporter = createNodemailerTransport(input, defaults);
  const isPlugin = typeof (input as { send?: unknown }).send === "function";
  if (isPlugin) return transporter;

  // These are the options with their URL taken apart.
  const options: RetryingOptions & Record<string, unknown> = { ...transporter.options };
  const guard = GUARDS.find((name) => options[name] !== undefined);
  if (guard)
    throw new ConfigError(
      guard,
      "this is a setting of a Sender. Give it to one, and pass toNodemailer(sender) here.",
    );

  const mustBeOurs = options.retry !== undefined || options.fallbacks !== undefined;
  try {
    new SmtpDelivery(transporter, mustBeOurs).install();
  } catch (error) {
    if (mustBeOurs || !(error instanceof ConfigError)) throw error;
    transporter.logger.info(
      { tnx: "create" },
      "nodemailer's own transport will deliver, because of %s.",
      error.field,
    );
  }
  return transporter;
} as CreateRetryingTransport & typeof createNodemailerTransport;

/**
 * Whether this is a provider or the like. Unlike a plugin it has no name and takes no callback, so
 * nodemailer would wait for it for ever.
 */
function isSendersTransport(value: unknown): boolean {
  const { name, send } = Object(value) as { name?: unknown; send?: unknown };
  return name === undefined && typeof send === "function" && send.length === 1;
}
