import { execFile } from "node:child_process";
import { join } from "node:path";

export const ROOT = join(__dirname, "../..");

/** Runs Node in the project's folder, where `postwright` is the built package. */
export function node(args, { env = {}, cwd = ROOT } = {}) {
  return new Promise((resolve) => {
    const options = {
      cwd,
      timeout: 55_000,
      env: { ...process.env, SMTP_URL: undefined, MAIL_FROM: undefined, ...env },
    };
    execFile(process.execPath, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** Runs an ES module given as text. */
export const script = (source, options?) =>
  node(["--expose-gc", "--input-type=module", "-e", source], options);
