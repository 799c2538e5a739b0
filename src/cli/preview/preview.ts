import { parsePort, serve } from "../site/local-server";
import type { Command } from "../command";
import { TemplateChecker } from "../checker/template-checker";
import { PreviewSite } from "./routes";

const DEFAULT_PORT = 4025;

/** Serves the page until the process is told to stop. */
export const preview: Command = async ([dir = ""], flags, options) => {
  const port = parsePort("port", flags.port);
  // A missing folder or wrong options end the command here. Template errors show in the page.
  await TemplateChecker.open(dir, options, true);
  await serve(
    new PreviewSite(dir, options),
    port === undefined ? [DEFAULT_PORT, 0] : [port],
    (url) => `Previewing ${dir} at ${url}`,
  );
  return 0;
};
