import type { SMTPTransportOptions, Transporter, XOAuth2Options } from "nodemailer";
import XOAuth2 from "nodemailer/lib/xoauth2";
import { messageOf } from "../../errors";
import { Secrets } from "../../transport/secrets";
import type { CachingTokenFunction } from "../../transport/smtp/login/tokens";
import type { Auth, PasswordAuth } from "../../transport/smtp/server";
import { needsNodemailer } from "../plugin/built-mail";

/** nodemailer's `auth` and `authMethod` as a Sender's `auth`. */
export function authFor(
  { auth, authMethod }: SMTPTransportOptions,
  transporter: Transporter,
): Auth | undefined {
  if (!auth) return undefined;
  const { user, pass } = auth;
  if (String(auth.type).toUpperCase() === "OAUTH2") {
    // With no user here, each mail names its own.
    if (!user) throw needsNodemailer("auth");
    return { user, accessToken: tokenFunction(auth, transporter) };
  }
  const method = String(auth.method || authMethod || "")
    .trim()
    .toUpperCase();
  if (!["", "PLAIN", "LOGIN", "CRAM-MD5"].includes(method))
    throw needsNodemailer(auth.method ? "auth.method" : "authMethod");
  return { user, pass, method: (method || undefined) as PasswordAuth["method"] };
}

/**
 * Tokens come from nodemailer's own client. So every grant works as before, and so do the `token`
 * event and `oauth2_provision_cb`.
 */
function tokenFunction(auth: XOAuth2Options, transporter: Transporter): CachingTokenFunction {
  const client = new XOAuth2({ ...auth }, transporter.logger);
  client.on("token", (token) => transporter.emit("token", token));
  const secrets = new Secrets([auth.clientSecret, auth.refreshToken]);
  let mustRenew = false;

  const accessToken = (): Promise<string> =>
    new Promise((resolve, reject) => {
      // The app sets this after the transporter is made.
      client.provisionCallback = transporter.get("oauth2_provision_cb") ?? client.provisionCallback;
      client.getToken(mustRenew, (error, token) => {
        if (error) return reject(new Error(secrets.mask(messageOf(error))));
        mustRenew = false;
        resolve(token);
      });
    });
  const onTokenRefused = (token: string): void => {
    mustRenew ||= token === client.accessToken;
  };
  return Object.assign(accessToken, { onTokenRefused });
}
