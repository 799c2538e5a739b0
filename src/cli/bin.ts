#!/usr/bin/env node
import { reasonOf } from "../errors";
import { main } from "./main";

// It is not an error if the reader of a pipe, such as `head`, stops reading.
process.stdout.on("error", () => undefined);

// A config module can fail in the background, or never finish loading.
process.on("uncaughtException", (error) => {
  console.error(`The command stopped: ${reasonOf(error)}`);
  process.exit(1);
});
process.once("beforeExit", () => {
  console.error(
    "The command did not finish: the config module waits for something that never comes.",
  );
  process.exit(1);
});

void main(process.argv.slice(2)).then((code) => {
  // A config module may hold the process open, for example with a database pool.
  process.stdout.write("", () => process.stderr.write("", () => process.exit(code)));
});
