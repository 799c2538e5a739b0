import { exec } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { appWith, blocksOf } from "../support/manual";
import { node, ROOT } from "../support/run";
import { httpServer, smtpServer } from "../support/servers";

const { bin } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

test("Getting started works from its first step to its last", async () => {
  const server = await smtpServer();
  const cwd = appWith({ "package.json": "{}" });
  const env = {
    ...process.env,
    SMTP_URL: undefined,
    RESEND_API_KEY: undefined,
    npm_config_update_notifier: "false",
  };
  let output = "";
  for (const { file, language, code } of blocksOf("getting-started.md")) {
    if (language !== "sh") {
      mkdirSync(dirname(join(cwd, file)), { recursive: true });
      writeFileSync(join(cwd, file), code.replace("smtp://127.0.0.1:1025", server.url));
      continue;
    }
    // The packages are in place already, and the test's server stands in for the inbox.
    for (const line of code
      .split("\n")
      .filter((one) => /^(?!npm install|npx postwright inbox)./.test(one))) {
      const command = line
        .replace("npx postwright", `node "${join(ROOT, bin.postwright)}"`)
        .replace("npx esbuild", `"${join(ROOT, "node_modules/.bin/esbuild")}"`);
      output += (await promisify(exec)(command, { cwd, env })).stdout;
    }
  }
  expect(output).toMatch(/0 errors, 0 warnings.*Sent to.*pass 1\b.*Sent to/s);
  const welcome = {
    subject: "Welcome, Sam",
    text: expect.stringContaining("https://example.com/start"),
  };
  expect(server.received).toMatchObject([welcome, welcome]);

  // With a key, the bundle goes to Resend's address. A stand-in on loopback takes that request.
  const requests = [];
  const standIn = await httpServer((body, { url }) => {
    requests.push({ url, ...JSON.parse(body) });
    return { body: { id: "1" } };
  });
  const redirect = `const real = fetch; fetch = (url, init) => real("${standIn}/" + new URL(url).host, init);`;
  writeFileSync(join(cwd, "redirect.cjs"), redirect);
  for (const folder of ["templates", "node_modules"])
    rmSync(join(cwd, folder), { recursive: true });
  const run = await node(["-r", "./redirect.cjs", "dist/main.mjs"], {
    cwd,
    env: { RESEND_API_KEY: "re_1" },
  });
  expect(run).toMatchObject({ code: 0, stderr: "" });
  expect(requests).toMatchObject([{ url: "/api.resend.com", to: ["sam@example.com"], ...welcome }]);
});
