import { listenForMail } from "../../testing/smtp-listener";
import { parsePort, portInUseError, serve } from "../site/local-server";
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
  const store = new MailStore();
  const smtp = await listenForMail(
    { port: smtpPort, maxSize: MAX_MAIL_BYTES, takesAnyLogin: true },
    (mail) => store.add(mail),
  ).catch(() => {
    throw portInUseError("smtp-port", smtpPort);
  });
  try {
    await serve(
      inboxSite(store),
      [port],
      (url) => `Send mail to  SMTP_URL=smtp://127.0.0.1:${smtp.port}\nRead it at    ${url}`,
    );
  } finally {
    await smtp.close();
  }
  return 0;
};
