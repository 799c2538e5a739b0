import { join } from "node:path";
import { Sender } from "../sender/sender";
import { withoutQuotes } from "../sender/settings/check-settings";
import { readServerUrl } from "../sender/settings/server-url";
import { sanitizeForLog } from "../base/sanitize";
import { formatLine, type TranscriptLine } from "../transport/transcript";
import { parseJson, readDataFile } from "./checker/json";
import { UsageError, type Flags, type Command } from "./command";
import { cliMessage } from "./checker/diagnostics";
import { TemplateChecker } from "./checker/template-checker";

function urlOf(flags: Flags): string {
  const url = withoutQuotes(flags.url || process.env.SMTP_URL) as string | undefined;
  if (!url)
    throw new UsageError(
      "No server is named. Set SMTP_URL, or pass --url. `postwright inbox` starts one for development.",
    );
  return url;
}

function senderFor(flags: Flags): Sender {
  const transcript = flags.verbose
    ? (line: TranscriptLine) => console.error(formatLine(line))
    : undefined;
  // No retries: the person at the terminal should see the error at once.
  return new Sender({ url: urlOf(flags), retry: { attempts: 1 }, transcript });
}

export const sendTest: Command = async ([dir = "", name = ""], flags, options) => {
  if (!flags.to) throw new UsageError("send needs --to <address>.");
  await using sender = senderFor(flags);
  const from =
    flags.from || (withoutQuotes(process.env.MAIL_FROM) as string | undefined) || sender.from;
  if (!from) throw new UsageError("There is no From address. Pass --from, or set MAIL_FROM.");
  const checker = await TemplateChecker.open(dir, options);
  const message = checker.validTemplates().message(name, { locale: flags.locale });

  const file = flags.data ?? join(dir, checker.sampleFile(name));
  const json = await readDataFile(file, file);
  if (json === undefined && flags.data !== undefined)
    throw new Error(`The data file ${file} does not exist. Check the path.`);
  const receipt = await sender.send(message.from(from).to(flags.to), parseJson(json ?? "{}", file));
  for (const warning of receipt.warnings)
    console.error(`warning: ${cliMessage(warning)} (${warning.code})`);
  console.log(
    `Sent ${receipt.messageId} to ${receipt.accepted.join(", ")}.\nThe server said: ${sanitizeForLog(receipt.response)}`,
  );
  return 0;
};

export const verify: Command = async (_operands, flags) => {
  await using sender = senderFor(flags);
  const { encrypted, extensions, authMethods, maxSize } = await sender.verify();
  const hasLogin = readServerUrl(urlOf(flags), "url").auth !== undefined;
  const offer =
    authMethods.length > 0 ? " The server offers one, and may refuse mail without it." : "";
  const certificate =
    process.env.NODE_TLS_REJECT_UNAUTHORIZED === "0"
      ? "NOT checked, since NODE_TLS_REJECT_UNAUTHORIZED is 0"
      : "verified";
  console.log(`${hasLogin ? "Connected and logged in." : `Connected. The URL has no login, so none was tried.${offer}`}
TLS:            ${encrypted ? `encrypted, certificate ${certificate}` : "not encrypted"}
Extensions:     ${sanitizeForLog(extensions.join(", ")) || "none"}
Login methods:  ${sanitizeForLog(authMethods.join(", ")) || "none"}
Size limit:     ${maxSize === undefined ? "not stated" : `${maxSize} bytes`}`);
  return 0;
};
