// The guides' code, run as it is written.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { PDF } from "../support/judges";
import { appWith, filesOf } from "../support/manual";
import { node, ROOT } from "../support/run";
import { smtpServer } from "../support/servers";

async function run(cwd, file) {
  const server = await smtpServer();
  const result = await node(["--import", "tsx", file], { cwd, env: { SMTP_URL: server.url } });
  expect(result).toMatchObject({ code: 0, stderr: "" });
  return { stdout: result.stdout, mails: server.received };
}

test("the contact form runs as a Fetch handler, as a Next.js action and in Express", async () => {
  const frameworks = filesOf("guides/frameworks.md");
  const cwd = appWith({
    "handler.ts": filesOf("guides/contact-form.md")["contact.ts"],
    "contact.ts": frameworks["contact.ts"],
    "actions.ts": frameworks["app/actions.ts"],
    "app.js": frameworks["app.js"],
    "main.js": `
      import { once } from "node:events";
      import { ask } from "./actions.ts";
      import { app } from "./app.js";
      import { POST } from "./handler.ts";
      const server = app.listen(0, "127.0.0.1");
      await once(server, "listening");
      for (const [email, cv] of [["zoe@example.org", new File(["a"], "Zoë.txt")], ["zoe@example.org", new File([], "")], ["zoe", new File([], "")], ["zoe@example.org", new File([Buffer.alloc(6e6)], "a.bin")], ["zoe@example.org", new File([btoa("%PDF-1.7 text")], "a.pdf")]]) {
        const body = new FormData();
        for (const entry of Object.entries({ name: "Zoë", email, question: "Why?", cv })) body.set(...entry);
        const request = () => new Request("http://127.0.0.1:" + server.address().port + "/contact", { method: "POST", body });
        console.log((await POST(request())).status, (await fetch(request())).status, Object.keys((await ask({}, body)).errors ?? {}).join());
      }
      server.close();`,
  });
  const { stdout, mails } = await run(cwd, "main.js");
  expect(stdout).toBe("204 200 \n204 200 \n422 422 email\n422 422 cv\n422 422 cv\n");
  expect(mails.map(({ attachments }) => attachments[0]?.filename)).toEqual([
    ...Array(3).fill("Zoë.txt"),
    ...Array(3),
  ]);
});

test("the password reset passes its own test", async () => {
  const cwd = appWith(filesOf("guides/password-reset.md"));
  cpSync(join(ROOT, "templates"), join(cwd, "templates"), { recursive: true });
  expect((await run(cwd, "password-reset.test.ts")).stdout).toMatch(/pass 1\b/);
});

test("the receipt has its PDF, and a text with the total", async () => {
  const cwd = appWith({
    ...filesOf("guides/receipt.md"),
    "main.js": `
      import { sendReceipt } from "./receipt.ts";
      const order = { number: "A-1", items: [{ name: "Mug", price: 12.5 }], total: 12.5 };
      await sendReceipt("sam@example.com", order, Buffer.from("${PDF.toString("hex")}", "hex"));`,
  });
  expect((await run(cwd, "main.js")).mails).toMatchObject([
    {
      text: expect.stringContaining("Total: €12.50"),
      attachments: [{ filename: "invoice-A-1.pdf", content: PDF }],
    },
  ]);
});

test("the bulk send gives each person an unsubscribe link of their own", async () => {
  const { mails } = await run(appWith(filesOf("guides/bulk.md")), "bulk.ts");
  expect(mails.map(({ headers }) => headers.get("list-unsubscribe")).sort()).toEqual(
    ["u1", "u2"].map((id) => `<https://example.com/unsubscribe/${id}>`),
  );
});

test("the Arabic translation runs from right to left, with an Arabic date", async () => {
  const { mails } = await run(appWith(filesOf("guides/translations.md")), "shipped.ts");
  expect(mails).toMatchObject([
    { subject: "تم شحن طلبك", html: expect.stringMatching(/dir="rtl".*أبريل/s) },
  ]);
});
