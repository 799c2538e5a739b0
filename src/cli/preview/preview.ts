import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { UsageError, type Verb } from "../verb";
import { Workbench } from "../workbench";
import { Site } from "./site";

const DEFAULT_PORT = 4025;

/** Serves the page until the process is told to stop. */
export const preview: Verb = async ([dir = ""], flags, options) => {
  if (flags.port !== undefined && !(/^\d+$/.test(flags.port) && Number(flags.port) <= 65_535)) {
    throw new UsageError("--port takes a number from 0 to 65535.");
  }
  // A folder that is not there, or wrong options, end the command. Faults in templates show in the page.
  await Workbench.open(dir, options, true);
  const site = new Site(dir, options);
  const server = createServer((request, response) => void site.handle(request, response));
  const isListening =
    (await listen(server, Number(flags.port ?? DEFAULT_PORT))) ||
    (flags.port === undefined && (await listen(server, 0)));
  if (!isListening)
    throw new Error(`Port ${flags.port} is in use or not allowed. Choose another with --port.`);

  console.log(
    `Previewing ${dir} at http://127.0.0.1:${(server.address() as AddressInfo).port}/\nPress Ctrl+C to stop.`,
  );
  await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  server.close().closeAllConnections();
  return 0;
};

function listen(server: Server, port: number): Promise<boolean> {
  return once(server.listen(port, "127.0.0.1"), "listening").then(
    () => true,
    () => false,
  );
}
