import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { loadTemplates } from "postwright";
import { parseBounce } from "postwright/read";
import { cert, key } from "../support/certificate";
import { afterTest, folderWith, until } from "../support/cleanup";
import { dkim, verdicts } from "../support/dkim";
import { failure, mailparser, note, PDF, PNG } from "../support/judges";
import { listenOnLoopback } from "../support/loopback";
import { ROOT } from "../support/run";
import { deliveredTo } from "../support/maildir";
import { product } from "../../examples/shop";
import { deadServer } from "../support/scripted-server";
import { senderFor } from "../support/servers";
import { NOBODY } from "../support/stores";

/** A Postfix of its own on loopback. It has no SMTP client, so it can relay nowhere. Needs root. */
async function postfix(more = {}) {
  const { port, url } = await deadServer();
  const home = folderWith({ "tls.pem": key + cert });
  chmodSync(home, 0o755);
  chmodSync(join(home, "tls.pem"), 0o600);
  for (const folder of ["etc", "queue", "mail"]) mkdirSync(join(home, folder));
  chmodSync(join(home, "mail"), 0o777);
  const settings = {
    compatibility_level: "3.6",
    queue_directory: `${home}/queue`,
    data_directory: `${home}/data`,
    maillog_file: `${home}/log`,
    maillog_file_prefixes: home,
    myhostname: "mx.example.com",
    inet_interfaces: "127.0.0.1",
    inet_protocols: "ipv4",
    mydestination: "",
    alias_maps: "",
    default_transport: "error:no relay",
    smtpd_relay_restrictions: "reject_unauth_destination",
    smtpd_peername_lookup: "no",
    smtpd_tls_security_level: "encrypt",
    smtpd_tls_chain_files: `${home}/tls.pem`,
    smtpd_recipient_limit: 2,
    local_header_rewrite_clients: "",
    virtual_mailbox_domains: "example.com",
    virtual_mailbox_base: `${home}/mail`,
    virtual_mailbox_maps:
      "inline:{ sam@example.com=sam/, kim@example.com=kim/, lee@example.com=lee/, shop@example.com=shop/ }",
    virtual_alias_maps: "inline:{ moved@example.com=gone@example.com }",
    virtual_uid_maps: `static:${NOBODY}`,
    virtual_gid_maps: `static:${NOBODY}`,
    ...more,
  };
  const services = [
    `127.0.0.1:${port} inet n - n - - smtpd`,
    "cleanup unix n - n - 0 cleanup",
    "qmgr unix n - n 300 1 qmgr",
    "tlsmgr unix - - n 1000? 1 tlsmgr",
    "rewrite unix - - n - - trivial-rewrite",
    ...["bounce", "defer", "trace"].map((name) => `${name} unix - - n - 0 bounce`),
    "proxymap unix - - n - - proxymap",
    "anvil unix - - n - 1 anvil",
    "error unix - - n - - error",
    "virtual unix - n n - - virtual",
    "postlog unix-dgram n - n - 1 postlogd",
  ];
  writeFileSync(
    `${home}/etc/main.cf`,
    Object.entries(settings)
      .map(([name, value]) => `${name} = ${value}\n`)
      .join(""),
  );
  writeFileSync(`${home}/etc/master.cf`, `${services.join("\n")}\n`);

  const daemon = spawn("/usr/sbin/postfix", ["-c", `${home}/etc`, "start-fg"], {
    stdio: "ignore",
    detached: true,
  });
  const exited = once(daemon, "exit");
  afterTest(async () => {
    execFileSync("/usr/sbin/postfix", ["-c", `${home}/etc`, "stop"], { stdio: "ignore" });
    await exited;
  });
  await until(
    () =>
      existsSync(`${home}/log`) && readFileSync(`${home}/log`, "utf8").includes("daemon started"),
    40_000,
  );

  return { url, inbox: (name, count?) => deliveredTo(`${home}/mail/${name}`, count) };
}

test("Postfix takes signed mail over STARTTLS, and delivers it whole, once to each", async () => {
  const server = await postfix();
  const sender = senderFor(server, { tls: "starttls", tlsOptions: { ca: cert }, dkim });
  const text = `Grüße\n.\n${"long ".repeat(400)}\n`;
  const message = note()
    .to("Zoë Roe <sam@example.com>", "kim@example.com")
    .bcc("lee@example.com", "unknown@example.com")
    .subject("Die Größe ".repeat(12).trim())
    .text(text)
    .html('<img src="cid:logo">', { content: PNG, cid: "logo" })
    .attach({ content: PDF, filename: "報告.pdf" })
    .unsubscribe({ url: "https://example.com/u" })
    .dsn({ notify: ["never"] });

  expect(await sender.verify()).toMatchObject({
    encrypted: true,
    extensions: expect.arrayContaining(["DSN", "SMTPUTF8"]),
    maxSize: 10_240_000,
  });
  expect(await failure(sender.send(message))).toMatchObject({
    code: "partial",
    accepted: ["sam@example.com", "kim@example.com", "lee@example.com"],
    rejected: [{ address: "unknown@example.com", code: 550 }],
  });
  expect((await failure(sender.send(note().to("sam@example.org")))).message).toContain(
    "Relay access denied",
  );

  for (const name of ["sam", "kim", "lee"]) {
    const [file, ...more] = await server.inbox(name);
    expect(more).toEqual([]);
    expect(String(file)).toContain("with ESMTPS");
    expect(await verdicts(file)).toEqual(["pass", "pass"]);
    const mail = await mailparser(file);
    expect(mail).toMatchObject({
      subject: "Die Größe ".repeat(12).trim(),
      text,
      attachments: [{ content: PNG }, { filename: "報告.pdf", content: PDF }],
    });
  }
});

test("a bounce from Postfix gives the mail's id, its recipient and the reason", async () => {
  const server = await postfix();
  const sender = senderFor(server, { tls: "starttls", tlsOptions: { ca: cert } });
  const { messageId } = await sender.send(
    note().to("moved@example.com", "sam@example.com").dsn({ id: "order 7+1" }),
  );
  expect(await parseBounce((await server.inbox("shop"))[0])).toMatchObject({
    kind: "bounce",
    originalMessageId: messageId,
    envelopeId: "order 7+1",
    recipients: [
      {
        address: "moved@example.com",
        forwardedTo: "gone@example.com",
        status: "5.1.1",
        reason: "unknown-mailbox",
        suppress: false,
      },
    ],
  });
});

/** Checks logins for Postfix, in the protocol of Dovecot's auth service. */
async function loginService(isAllowed) {
  const answers = [];
  const service = createServer((socket) => {
    socket.on("error", () => undefined).unref();
    socket.write("VERSION\t1\t1\nMECH\tPLAIN\tplaintext\nSPID\t1\nCUID\t1\nDONE\n");
    createInterface({ input: socket }).on("line", (line) => {
      const [, id, response] = /^AUTH\t(\d+)\t.*\tresp=(\S+)/.exec(line) ?? [];
      if (!id) return;
      answers.push(isAllowed(atob(response), answers.length + 1) ? "OK" : "FAIL");
      socket.write(`${answers.at(-1)}\t${id}\tuser=shop\n`);
    });
  });
  afterTest(() => void service.close());
  return { answers, port: await listenOnLoopback(service) };
}

test("500 contact forms at once arrive once each, though Postfix refuses one login", async () => {
  const logins = await loginService((given, nth) => given === "\0shop\0secret" && nth !== 10);
  const server = await postfix({
    smtpd_sasl_auth_enable: "yes",
    smtpd_sasl_type: "dovecot",
    smtpd_sasl_path: `inet:127.0.0.1:${logins.port}`,
    smtpd_relay_restrictions: "permit_sasl_authenticated, reject",
    in_flow_delay: 0,
  });
  const auth = { user: "shop", pass: "secret" };
  const sender = senderFor(server, { auth, tlsOptions: { ca: cert } });
  const contact = (await loadTemplates(join(ROOT, "templates"))).message("contact").freeze();
  const form = (n) => ({ product, name: "Zoë", email: "zoe@example.org", question: `No. ${n}` });

  const receipts = await Promise.all(
    Array.from({ length: 500 }, (_, n) => sender.send(contact, form(n))),
  );
  expect(logins.answers.filter((answer) => answer === "FAIL")).toHaveLength(1);
  expect(receipts.filter(({ attempts }) => attempts > 1)).toEqual([]);
  const files = await server.inbox("shop", 500);
  const ids = files.map((file) => /^Message-ID: (.*)/im.exec(file)[1]);
  expect(ids.toSorted()).toEqual(receipts.map(({ messageId }) => messageId).toSorted());
  expect(String(files[0])).toContain("with ESMTPSA");
});
