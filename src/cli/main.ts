import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs, type ParseArgsConfig } from "node:util";
import { formatExplanation } from "../base/explanation";
import {
  DeliveryError,
  explanationOf,
  firstLineOf,
  MessageError,
  messageOf,
  type InternalProblem,
} from "../errors";
import { didYouMean } from "../base/did-you-mean";
import { sanitizeLinesForLog, describeValue } from "../base/sanitize";
import { build } from "./build";
import { check } from "./check";
import { loadConfig } from "./config";
import { inbox } from "./inbox/inbox";
import { preview } from "./preview/preview";
import { queue } from "./queue";
import { sendTest, verify } from "./server-commands";
import { UsageError, type Flags, type Command } from "./command";
import { cliMessage } from "./checker/diagnostics";

const HELP = `Usage: postwright <verb> [options]

  inbox                Take the mail that an app sends, and show it in a browser
    --port <number>      Of the page. Default: 8025
    --smtp-port <number> Default: 1025
    --host <address>     Of both ports. Default: 127.0.0.1. In a container: 0.0.0.0
    --allow-host <name>  Another name that the page answers to; may be repeated
  preview <dir>        Show the templates in a browser, as they would arrive
    --port <number>      Default: 4025, or a free one if that is taken
  check <dir>          Compose every template in every locale with its sample
    --strict             Fail on warnings too
    --clients            Also fail on what will break in Gmail, Outlook or Thunderbird
  build <dir>          Check the templates, and write them as a module to bundle
    --out <file>         Required; ends in .ts, .js or .mjs
    --check              Write nothing, and fail if the file is out of date
    --strict
  send <dir> <name>    Send one real test mail
    --to <address>       Required; may be repeated
    --from <address>     Default: MAIL_FROM, or the URL's mailbox
    --data <file.json>   Default: the template's sample.json
    --locale <tag>
    --url <smtp url>     Default: SMTP_URL
    --verbose            Print the debug log of the SMTP conversation
  verify               Connect, log in, and show what the server offers
    --url <smtp url>     Default: SMTP_URL
    --verbose            Print the debug log of the SMTP conversation
  queue status         Show how much mail the queue holds, and why it waits
  queue failed         List the parked mail
  queue retry <id>     Send a parked mail again
  queue retry --all    The same for all that have not expired and cannot have arrived
  queue remove <id>    Delete a mail that is not being sent
    --connection <url>   A redis: or postgres: URL. Default: QUEUE_URL
    --name <name>        Default: postwright
    --json

  --config <module>    A module whose default export is the loadTemplates options
  --help, --version

Exit codes: 0 fine, 1 a problem was found, 2 wrong usage.`;

// The command's output calls these "verbs". One with no list of operands checks them itself.
const COMMANDS = new Map<
  string,
  { operands?: readonly string[]; flags: readonly (keyof Flags)[]; run: Command }
>([
  ["inbox", { operands: [], flags: ["port", "smtp-port", "host", "allow-host"], run: inbox }],
  ["preview", { operands: ["dir"], flags: ["port"], run: preview }],
  ["check", { operands: ["dir"], flags: ["strict", "clients"], run: check }],
  ["build", { operands: ["dir"], flags: ["out", "check", "strict"], run: build }],
  [
    "send",
    {
      operands: ["dir", "name"],
      flags: ["to", "from", "data", "locale", "url", "verbose"],
      run: sendTest,
    },
  ],
  ["verify", { operands: [], flags: ["url", "verbose"], run: verify }],
  ["queue", { flags: ["connection", "name", "all", "json"], run: queue }],
]);

const OPTIONS = {
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
  config: { type: "string" },
  port: { type: "string" },
  "smtp-port": { type: "string" },
  host: { type: "string" },
  "allow-host": { type: "string", multiple: true },
  strict: { type: "boolean" },
  clients: { type: "boolean" },
  out: { type: "string" },
  check: { type: "boolean" },
  to: { type: "string", multiple: true },
  from: { type: "string" },
  data: { type: "string" },
  locale: { type: "string" },
  url: { type: "string" },
  verbose: { type: "boolean" },
  connection: { type: "string" },
  name: { type: "string" },
  all: { type: "boolean" },
  json: { type: "boolean" },
} as const satisfies ParseArgsConfig["options"];

/** Runs the command, and gives its exit code. */
export async function main(args: string[]): Promise<number> {
  try {
    const { values, positionals } = parse(args);
    const { help, version, config, ...flags } = values;
    const [name, ...operands] = positionals;
    if (help || version || name === "help") {
      console.log(version ? packageVersion() : HELP);
      return 0;
    }
    if (name === undefined) throw new UsageError(`A verb is missing.\n\n${HELP}`, false);
    const command = COMMANDS.get(name);
    if (!command)
      throw new UsageError(
        `${describeValue(name)} is not a verb.${didYouMean(name, COMMANDS.keys())}`,
      );
    const stray = Object.keys(flags).find((flag) => !command.flags.includes(flag as keyof Flags));
    if (stray) throw new UsageError(`${name} takes no --${stray}.`);
    if (command.operands && operands.length !== command.operands.length) {
      throw new UsageError(
        `${name} takes ${command.operands.map((operand) => `<${operand}>`).join(" ") || "only options"}.`,
      );
    }
    return await command.run(operands, flags, await loadConfig(config));
  } catch (error) {
    for (const line of errorLines(error)) console.error(sanitizeLinesForLog(line));
    return error instanceof UsageError ? 2 : 1;
  }
}

function errorLines(error: unknown): string[] {
  if (error instanceof MessageError) return error.internalProblems.map(asLine);
  if (error instanceof DeliveryError) return [formatExplanation(explanationOf(error), "cli")];
  return [messageOf(error)];
}

function asLine(problem: InternalProblem): string {
  const message = cliMessage(problem);
  return problem.explanation?.location ? message : `${problem.field}: ${message}`;
}

function parse(args: string[]): {
  values: Flags & { help?: boolean; version?: boolean; config?: string };
  positionals: string[];
} {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    const unknown = /^Unknown option '(-[^'=]*)/.exec(messageOf(error))?.[1];
    const flags = Object.keys(OPTIONS).map((flag) => `--${flag}`);
    throw new UsageError(
      unknown
        ? `${unknown} is not an option.${didYouMean(unknown, flags)}`
        : `${firstLineOf(error).replace(/\.$/, "")}.`,
    );
  }
}

function packageVersion(): string {
  return (
    JSON.parse(readFileSync(join(__dirname, "../../package.json"), "utf8")) as { version: string }
  ).version;
}
