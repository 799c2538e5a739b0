import type { ComposedMail } from "../compose/composed-mail";
import { assertNoDsn, omittedReturnPath } from "./fields";
import { checkProviderOptions, readToken, type ProviderOptions } from "./options";
import { providerTransport, type Plan, type ProviderTransport } from "./provider";
import { authorOf } from "./recipients";

/** What {@link mailgun} takes. For the EU region, `baseUrl` is "https://api.eu.mailgun.net". */
export interface MailgunOptions extends ProviderOptions {
  /** The sending domain, as it is registered with Mailgun. */
  readonly domain: string | undefined;
}

/**
 * Sends through Mailgun's HTTP API, which takes the mail's bytes as they are. Throws a `ConfigError`
 * for a bad option.
 */
export function mailgun(options: MailgunOptions): ProviderTransport {
  checkProviderOptions("mailgun", options, ["domain"]);
  const domain = readToken("domain", options.domain);
  return providerTransport(
    {
      name: "Mailgun",
      baseUrl: "https://api.mailgun.net",
      path: `/v3/${encodeURIComponent(domain)}/messages.mime`,
      authorization: (apiKey) => ({ Authorization: `Basic ${btoa(`api:${apiKey}`)}` }),
      maxRecipients: 1_000,
      maxBytes: 25 * 2 ** 20,
      plan,
      read: ({ json }) => ({ id: json.id, words: json.message }),
    },
    options,
  );
}

/** Here `to` is only the envelope. Mailgun shows it to nobody, so it can hold Bcc recipients. */
async function plan(mail: ComposedMail): Promise<Plan> {
  assertNoDsn(mail);
  const { to } = mail.envelope;
  const raw = await mail.toBuffer();
  const body = new FormData();
  for (const address of to) body.append("to", address);
  body.append("message", new Blob([raw], { type: "message/rfc822" }), "message.eml");
  return {
    requests: [{ to, payload: () => ({ body }) }],
    omitted: omittedReturnPath(mail, authorOf(raw)),
  };
}
