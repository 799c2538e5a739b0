// What only a fresh process can show: peak memory, and the time to load.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { median } from "./measure.mjs";
import { withSink } from "./sink.mjs";

const printed = (source) =>
  Number(
    execFileSync(process.execPath, ["--input-type=module", "-e", source], {
      cwd: import.meta.dirname,
    }),
  );

export async function memory() {
  const folder = mkdtempSync(join(tmpdir(), "postwright-bench-"));
  const path = join(folder, "big.bin");
  writeFileSync(path, "");
  truncateSync(path, 500e6);
  const cases = {
    "a 500 MB file by path": "await sender.send(base.clone().attach(path), receipt.data(1));",
    "a 500 MB one-shot stream":
      "await sender.send(base.clone().attach({ content: createReadStream(path) }), receipt.data(1));",
    "100,000 receipts through sendMany": `
      function* items() { for (let n = 0; n < 100_000; n++) yield { message: base.clone().to(recipient(n)), data: receipt.data(n) }; }
      for await (const { error } of sender.sendMany(items())) if (error) throw error;`,
  };
  await withSink((port) => {
    for (const [what, work] of Object.entries(cases)) {
      const added = printed(`
        import { createReadStream } from "node:fs";
        import { Sender } from "postwright";
        import { ourBase, recipient, shippedReceipt } from "./receipts.mjs";
        const [receipt, path] = [shippedReceipt(), ${JSON.stringify(path)}];
        const [base, sender] = [ourBase(receipt), new Sender("smtp://127.0.0.1:${port}")];
        await sender.send(base, receipt.data(0));
        const before = process.memoryUsage.rss();
        let peak = before;
        setInterval(() => (peak = Math.max(peak, process.memoryUsage.rss())), 5).unref();
        ${work}
        console.log(peak - before);`);
      console.log(`${what.padEnd(44)}adds ${Math.round(added / 1e6)} MB at its peak`);
    }
  }).finally(() => rmSync(folder, { recursive: true }));
}

const SCHEMA = "z.object({ name: z.string(), email: z.email(), question: z.string() })";
const FORM = '{ name: "Zoë", email: "zoe@example.org", question: "Do you ship to Iceland?" }';

/**
 * The README's mail as a whole app, on each side. It prints the milliseconds until the server has
 * it.
 */
const APPS = [
  `import { Message, Sender } from "postwright";
  import { z } from "zod";
  const sender = new Sender({ url: process.argv[2], from: "Shop <shop@example.com>" });
  const contact = new Message().schema(${SCHEMA}).subjectTemplate("Question from {{name}}").textTemplate("{{question}}").freeze();
  const form = ${FORM};
  sender.send(contact.clone().to("help@example.com").replyTo(form.email), form).then(() => console.log(performance.now()));`,
  `import Handlebars from "handlebars";
  import { createTransport } from "nodemailer";
  import { z } from "zod";
  const form = ${SCHEMA}.parse(${FORM});
  const [subject, text] = ["Question from {{name}}", "{{question}}"].map((source) => Handlebars.compile(source)(form));
  createTransport(process.argv[2])
    .sendMail({ from: "Shop <shop@example.com>", to: "help@example.com", replyTo: form.email, subject, text })
    .then(() => console.log(performance.now()));`,
];

export async function loading() {
  // Inside the project, so that the apps find its packages.
  const folder = join(import.meta.dirname, "../out/apps");
  mkdirSync(folder, { recursive: true });
  const plain = APPS.map((source, side) => {
    writeFileSync(join(folder, `${side}.mjs`), source);
    return join(folder, `${side}.mjs`);
  });
  const bundled = plain.map((path) => {
    const outfile = path.replace(/mjs$/, "min.cjs");
    buildSync({ entryPoints: [path], outfile, bundle: true, minify: true, platform: "node" });
    return outfile;
  });
  const print = (what, [mine, other], unit) =>
    console.log(
      `${what.padEnd(44)}${Math.round(mine)} ${unit}, beside ${Math.round(other)} ${unit}: ${(mine / other).toFixed(2)} times`,
    );

  print(
    "the README's mail, minified",
    bundled.map((path) => statSync(path).size / 1000),
    "KB",
  );
  await withSink((port) => {
    for (const [what, apps] of [
      ["its first mail, from an ES module", plain],
      ["its first mail, from that bundle", bundled],
    ]) {
      const rounds = Array.from({ length: 21 }, () =>
        apps.map((path) =>
          Number(execFileSync(process.execPath, [path, `smtp://127.0.0.1:${port}`])),
        ),
      );
      print(
        what,
        [0, 1].map((side) => median(rounds.map((round) => round[side]))),
        "ms",
      );
    }
  });
}
