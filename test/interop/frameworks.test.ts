// The manual's own examples, run with the real frameworks from test/interop/apps.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { transformSync } from "esbuild";
import { ROOT, script } from "../support/run";
import { smtpServer } from "../support/servers";

const MANUAL = readFileSync(join(ROOT, "docs/guides/frameworks.md"), "utf8");
const built = (entry = "") => pathToFileURL(join(ROOT, "dist", entry, "index.js"));

/** Runs the example under `heading`, and then `more`. */
function runExample(heading, more, server) {
  const [, example] = /```\w+\n(.*?)```/s.exec(MANUAL.split(`## ${heading}\n`)[1]);
  const source = (example + more).replace(
    /"postwright(\/\w+)?"/g,
    (_, entry) => `"${built(entry)}"`,
  );
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  const { code } = transformSync(source, { loader: "ts", tsconfigRaw });
  return script(code, { cwd: join(__dirname, "apps"), env: { SMTP_URL: server.url } });
}

const SIGN_IN = `
  import { Auth, skipCSRFCheck } from "@auth/core";
  const adapter = { getUserByEmail: () => null, createVerificationToken: (token) => token, useVerificationToken: () => null };
  const config = { providers, adapter, skipCSRFCheck, secret: "secret", trustHost: true, basePath: "/auth", session: { strategy: "jwt" } };
  async function signIn(email) {
    const request = new Request("https://app.example.com/auth/signin/nodemailer", { method: "POST", body: new URLSearchParams({ email }) });
    const response = await Auth(request, config);
    console.log(new URL(response.headers.get("location")).pathname);
  }`;

test("Auth.js sends its links, also through a plugin that was used before, and sees a refusal", async () => {
  const server = await smtpServer({
    refuse: (address) => (address === "gone@example.com" ? "550 No such user" : undefined),
  });
  const { stdout } = await runExample(
    "Auth.js",
    `${SIGN_IN}
    import { createTransport } from "nodemailer";
    await signIn("sam@example.com");
    await createTransport(providers[0].options.server).verify();
    await signIn("kim@example.com");
    await signIn("gone@example.com");`,
    server,
  );
  expect(stdout).toBe("/auth/verify-request\n/auth/verify-request\n/auth/error\n");
  expect(server.received.map(({ envelope }) => envelope)).toEqual([
    { from: "login@example.com", to: ["sam@example.com"] },
    { from: "login@example.com", to: ["kim@example.com"] },
  ]);
  expect(server.received[0].text).toContain("https://app.example.com/auth/callback/nodemailer?");
});

test("Nest's mailer sends with the sender's From, and its shutdown leaves the sender open", async () => {
  const server = await smtpServer();
  const run = await runExample(
    "Nest",
    `import { Message } from "postwright";
    await sender.send(Message.quick("Later", "Still open.").to("sam@example.com"));
    if (!(await app.get(MailerService).verifyAllTransporters())) process.exitCode = 1;`,
    server,
  );
  expect(run).toMatchObject({ code: 0, stderr: "" });
  expect(server.received).toMatchObject([
    {
      subject: "Hello",
      envelope: { from: "shop@example.com", to: ["sam@example.com"] },
      messageId: expect.stringMatching(/@example\.com>$/),
    },
    { subject: "Later" },
  ]);
});
