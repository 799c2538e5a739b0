import { join } from "node:path";
import { folderWith } from "./cleanup";
import { node, ROOT, startNode } from "./run";

const BIN = join(ROOT, "dist/cli/bin.js");

export const postwright = (args, options?) => node([BIN, ...args], options);

/** A folder of templates, `t`, with nothing wrong in it. */
export const GOOD_FOLDER = {
  "t/hi/subject.hbs": "Hi {{name}}",
  "t/hi/subject.de.hbs": "Hallo {{name}}",
  "t/hi/html.hbs": "<p>{{name}}</p>",
  "t/hi/sample.json": '{ "name": "Zoë" }',
};

/** Runs the command beside that folder, with `files` written over it. */
export const inFolder = (files, args, env = {}) =>
  postwright(args, { cwd: folderWith({ ...GOOD_FOLDER, ...files }), env });

/** Starts the preview, and stops it when the test ends. */
export async function startPreview(folder) {
  const { child, said } = await startNode([BIN, "preview", folder, "--port", "0"]);
  return { url: /http:\S+/.exec(said)[0], command: child };
}

/** Starts the inbox on free ports, and stops it when the test ends. */
export async function startInbox(...flags) {
  const { child: command, said } = await startNode([
    BIN,
    "inbox",
    "--port",
    "0",
    "--smtp-port",
    "0",
    ...flags,
  ]);
  const [, smtpUrl, url] = /SMTP_URL=(\S+)[^]*(http:\S+)/.exec(said);
  const api = async (path = "", method = "GET") =>
    (await fetch(`${url}api/mails${path}`, { method })).json();
  return { url, smtpUrl, api, command, said };
}
