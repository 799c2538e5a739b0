import { join } from "node:path";
import { cert, key } from "../support/certificate";
import { folderWith } from "../support/cleanup";
import { inFolder, postwright } from "../support/command";
import { FROM } from "../support/judges";
import { scriptedServer } from "../support/scripted-server";
import { smtpServer } from "../support/servers";
import { FLAT_FILES } from "../support/templates";

test("send uses the sample, or data as Windows saves it", async () => {
  const server = await smtpServer();
  const files = { "d.json": Buffer.from('\ufeff{\r\n"name": "Jörg"}', "utf16le") };
  const args = ["send", "t", "hi", "--to", "a@example.com", "--from", "shop@example.com"];
  expect(await inFolder(files, args, { SMTP_URL: server.url })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("to a@example.com"),
  });
  await inFolder(files, [
    ...args,
    "--to",
    "b@example.com",
    "--url",
    server.url,
    "--data",
    "d.json",
    "--locale",
    "de",
  ]);
  expect(server.received).toMatchObject([
    { subject: "Hi Zoë" },
    { subject: "Hallo Jörg", envelope: { to: ["a@example.com", "b@example.com"] } },
  ]);
});

test("verify shows what the server offers, or the cause with no password", async () => {
  const { port } = await smtpServer({
    tls: { key, cert },
    auth: { user: "sam", pass: "hunter2" },
    maxSize: 25e6,
  });
  const env = { NODE_EXTRA_CA_CERTS: join(folderWith({ "ca.pem": cert }), "ca.pem") };
  const good = await postwright(["verify", "--url", `smtp://sam:hunter2@127.0.0.1:${port}`], {
    env,
  });
  expect(good).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /logged in[^]*TLS: +encrypted[^]*PIPELINING[^]*PLAIN, LOGIN[^]*25000000/,
    ),
  });
  const bad = await postwright(["verify", "--url", `smtp://sam:hunter3@127.0.0.1:${port}`], {
    env,
  });
  expect(bad).toMatchObject({ code: 1, stderr: expect.stringContaining("Check the credentials") });
  expect((await postwright(["verify", "--url", `smtp://127.0.0.1:${port}`])).stderr).toContain(
    "NODE_EXTRA_CA_CERTS",
  );
  expect(bad.stderr).not.toContain("hunter");
  const url = `smtp://sam:hunter2@127.0.0.1:${port}`;
  for (const { stderr } of [
    await postwright(["verify", "--verbose", "--url", url], { env }),
    await postwright(["verify", "--url", url], { env: { ...env, NODE_DEBUG: "postwright" } }),
  ])
    expect(stderr).toMatch(/1 C: STARTTLS[^]*1 C: AUTH PLAIN \*\*\*\n.*1 S: 235/);
});

test("send finds a flat template's sample", async () => {
  const server = await smtpServer();
  await postwright([
    "send",
    folderWith(FLAT_FILES),
    "welcome",
    "--to",
    FROM,
    "--from",
    FROM,
    "--url",
    server.url,
  ]);
  server.assertSent({ html: "Hi Sam" });
});

test("send --verbose prints the dialogue, with neither the password nor the mail", async () => {
  const server = await scriptedServer({}, { extensions: ["AUTH PLAIN"] });
  const { code, stdout, stderr } = await inFolder(
    {},
    "send t hi --to a@example.com --from shop@example.com --verbose".split(" "),
    {
      SMTP_URL: `smtp://sam:hunter2@127.0.0.1:${server.port}?tls=none`,
    },
  );
  const login = btoa("\0sam\0hunter2");
  expect([code, server.sent("AUTH")]).toEqual([0, [`AUTH PLAIN ${login}`]]);
  expect(stderr).toMatch(
    /S: 220 test[^]*C: AUTH PLAIN \*\*\*\n.*S: 235[^]*C: RCPT TO:<a@example\.com>[^]*S: 250 Queued[^]*C: QUIT/,
  );
  for (const hidden of ["hunter2", login, "Subject:"])
    expect(stdout + stderr).not.toContain(hidden);
});
