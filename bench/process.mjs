// What only a fresh process can show: peak memory, and the time to load.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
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

export function loading() {
  const ours = 'const { Message, Sender } = await import("postwright");';
  const theirs =
    'const [{ createTransport }, { default: Handlebars }, { z }] = [await import("nodemailer"), await import("handlebars"), await import("zod")];';
  const cases = {
    import: [ours, theirs],
    // Postwright loads its packages on first use, so this is the fairer figure.
    "import, make a sender, compose one mail": [
      `${ours} const { z } = await import("zod");
      const message = new Message().schema(z.object({ a: z.string() })).textTemplate("{{a}}");
      await (await new Sender("smtp://localhost?from=a@example.com").compose(message, { a: "b" })).toBuffer();`,
      `${theirs} const text = Handlebars.compile("{{a}}")(z.object({ a: z.string() }).parse({ a: "b" }));
      await createTransport({ streamTransport: true, buffer: true }).sendMail({ from: "a@example.com", text });`,
    ],
  };
  for (const [what, sides] of Object.entries(cases)) {
    const rounds = Array.from({ length: 11 }, () =>
      sides.map((work) =>
        printed(`const start = performance.now(); ${work} console.log(performance.now() - start);`),
      ),
    );
    const [mine, other] = [0, 1].map((side) =>
      Math.round(median(rounds.map((round) => round[side]))),
    );
    console.log(
      `${what.padEnd(44)}${mine} ms, beside ${other} ms with nodemailer, Handlebars and zod`,
    );
  }
}
