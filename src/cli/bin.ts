#!/usr/bin/env node
import { main } from "./main";

// A reader that leaves, such as `head`, is no fault.
process.stdout.on("error", () => undefined);

void main(process.argv.slice(2)).then((code) => {
  // A config module may hold the process open, with a database pool for one.
  process.stdout.write("", () => process.stderr.write("", () => process.exit(code)));
});
