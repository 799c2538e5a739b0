// Usage: npm run bench -- [part...] [--template receipt.html]
import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { composing, finishing, reading, scaling } from "./compose.mjs";
import { sendingUnderFailures } from "./failures.mjs";
import { loading, memory } from "./process.mjs";
import { receiptFrom, shippedReceipt } from "./receipts.mjs";
import { sending } from "./send.mjs";
import { protecting } from "./smime.mjs";

const PARTS = {
  compose: composing,
  send: sending,
  failures: sendingUnderFailures,
  finish: finishing,
  smime: protecting,
  read: reading,
  scale: scaling,
  memory,
  load: loading,
  queue: async () => (await import("./queue.mjs")).queueing(),
};

const { values, positionals } = parseArgs({
  options: { template: { type: "string" } },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown)
  throw new Error(`"${unknown}" is not a part. The parts are ${Object.keys(PARTS).join(", ")}.`);
const receipt = values.template ? receiptFrom(values.template) : shippedReceipt();

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}\n`);
console.log(`${"".padEnd(44)}     ours   theirs   median ratio`);
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS))
  await PARTS[name](receipt);
