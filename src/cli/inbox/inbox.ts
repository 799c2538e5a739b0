import { listenForMail } from "../../testing/smtp-listener";
import { audienceOf, localNameOf, parseHosts } from "../site/hosts";
import { listenError, parsePort, serve } from "../site/local-server";
import type { Command } from "../command";
import { MailStore } from "./mail-store";
import { inboxSite } from "./routes";

const DEFAULT_PORT = 8025;
const DEFAULT_SMTP_PORT = 1025;
const MAX_MAIL_BYTES = 50e6;

/** Takes mail and shows it, until the process is told to stop. */
export const inbox: Command = async (_operands, flags) => {
  const port = parsePort("port", flags.port) ?? DEFAULT_PORT;
  const smtpPort = parsePort("smtp-port", flags["smtp-port"]) ?? DEFAULT_SMTP_PORT;
  const hosts = await parseHosts(flags);
  const store = new MailStore();
  const smtp = await listenForMail(
    { host: hosts.address, port: smtpPort, maxSize: MAX_MAIL_BYTES, takesAnyLogin: true },
    (mail) => store.add(mail),
  ).catch((error: unknown) => {
    throw listenError(error, "smtp-port");
  });
  try {
    await serve(
      inboxSite(store),
      [port],
      (url) =>
        [
          `Send mail to  SMTP_URL=smtp://${localNameOf(hosts)}:${smtp.port}`,
          `Read it at    ${url}`,
          `${audienceOf(hosts)} can read and delete the mail, with no login.`,
        ].join("\n"),
      hosts,
    );
  } finally {
    await smtp.close();
  }
  return 0;
};
