import { once } from "node:events";
import { get } from "node:http";
import nodemailer from "nodemailer";
import { Sender } from "postwright";
import { postwright, startInbox } from "../../support/command";
import { note } from "../../support/judges";
import { sendAll, senderFor } from "../../support/servers";

test("mail from any client, with any login or none, is listed, read and cleared", async () => {
  const { smtpUrl, api, url, command } = await startInbox();
  const html =
    '<a href="https://example.com/r?a=1&amp;b=2">Reset<br><b>it</b></a> <a href="javascript:alert(1)">x</a>';
  const reset = note().to("sam+1@example.com").bcc("lee@example.com").subject("Reset").html(html);
  await senderFor({ url: smtpUrl }).send(reset.text("See (https://example.com/help)."));
  await nodemailer
    .createTransport(smtpUrl.replace("//", "//any:thing@"))
    .sendMail({ from: "app@example.com", to: "kim@example.com", subject: "Grüße", text: "Hi" });

  expect((await api()).map(({ subject }) => subject)).toEqual(["Grüße", "Reset"]);
  expect(await api("?search=GRÜ%20kim")).toHaveLength(1);
  const mail = await api("/latest?to=sam+1@example.com");
  expect(mail).toMatchObject({ bcc: ["lee@example.com"], html });
  expect(mail.links).toEqual([
    { url: "https://example.com/r?a=1&b=2", text: "Reset it" },
    { url: "https://example.com/help", text: "" },
  ]);
  const status = async (path, options) => (await fetch(`${url}api/mails${path}`, options)).status;
  expect(await status("", { method: "DELETE", headers: { Origin: "https://example.org" } })).toBe(
    403,
  );
  expect(await status("?too=a", { method: "DELETE" })).toBe(400);
  expect([await api(`/${mail.id}`, "DELETE"), await api("", "DELETE")]).toEqual([
    { deleted: 1 },
    { deleted: 1 },
  ]);
  expect(await status("/latest")).toBe(404);
  command.kill("SIGTERM");
  expect(await once(command, "exit")).toEqual([0, null]);
});

test("past 1,000 mails the oldest go", async () => {
  const { smtpUrl, api } = await startInbox();
  const sender = senderFor({ url: smtpUrl });
  await sender.send(note().subject("Oldest"));
  await sendAll(sender, 1_000);
  expect([(await api()).length, await api("?search=oldest")]).toEqual([1_000, []]);
});

test("a port in use is named, and a sender with no server names the command", async () => {
  const { url, smtpUrl } = await startInbox();
  for (const [taken, free, { port }] of [
    ["--port", "--smtp-port", new URL(url)],
    ["--smtp-port", "--port", new URL(smtpUrl)],
  ])
    expect(await postwright(["inbox", taken, port, free, "0"])).toEqual({
      code: 1,
      stdout: "",
      stderr: `Port ${port} is in use or not allowed. Choose another with ${taken}.\n`,
    });
  expect(() => new Sender({ url: undefined })).toThrow("postwright inbox");
});

test("a mail's frame has no unsafe link or tag, and loads remote images only when asked", async () => {
  const { smtpUrl, api, url } = await startInbox();
  const safe = '<a href="HTTPS://example.com/">a</a><a href="#top">b</a>';
  await nodemailer.createTransport(smtpUrl).sendMail({
    from: "app@example.com",
    to: "kim@example.com",
    html: `${safe}<area href="data:,https://a"><a xlink:href="javascript:x"><LINK rel="a"><base/><img src="cid:logo">`,
    attachments: [{ cid: "logo", content: "abc", contentType: "image/png" }],
  });
  const frameUrl = `${url}mail/${(await api("/latest")).id}/html`;

  const frame = await fetch(frameUrl);
  expect((await frame.text()).trim()).toBe(
    `${safe}<area href="#"><a xlink:href="#"><meta rel="a"><meta/><img src="data:image/png;base64,YWJj">`,
  );
  const policy = frame.headers.get("content-security-policy");
  expect(policy).toMatch(/^sandbox .*default-src 'none'.*img-src data:;/);
  expect(policy).not.toContain("allow-scripts");
  const remote = await fetch(`${frameUrl}?remote`);
  expect(remote.headers.get("content-security-policy")).toContain("img-src data: https: http:;");
});

test("the filter `to` takes only a whole address", async () => {
  const { smtpUrl, api } = await startInbox();
  await senderFor({ url: smtpUrl }).send(note().to("sam@example.com"));
  expect(await api("?to=am@example.com", "DELETE")).toEqual({ deleted: 0 });
  expect(await api("?to=", "DELETE")).toEqual({ deleted: 0 });
  expect(await api("?to=SAM@example.com")).toHaveLength(1);
});

test("links end where the sentence goes on, and an app's links are listed", async () => {
  const { smtpUrl, api, url } = await startInbox();
  await nodemailer.createTransport(smtpUrl).sendMail({
    from: "app@example.com",
    to: "kim@example.com",
    text: `https://example.com/v?t=9，完成 (see https://example.com/Tea_(drink))
      <https://example.com/long/
      path> myapp://open?t=2. javascript://%0Aalert(1) https://example.com/t=a.`,
    html: `<a href="myapp://in?t=1">In</a><a href="https://example.com/t=a.">Dot</a>
      <a href=" Java&#9;Script://%0Aa">x</a><a href="data:text/html,a">x</a><a href="file:///a">x</a>
      <img src="CID:p1%40example.com"><img src="cid:a%40b">`,
    attachments: [
      { cid: "a%40b", content: "def", contentType: "image/png" },
      { cid: "p1@example.com", content: "abc", contentType: "image/png" },
    ],
  });
  const { id, links } = await api("/latest");
  expect(links.map((link) => link.url)).toEqual([
    "myapp://in?t=1",
    "https://example.com/t=a.",
    "https://example.com/v?t=9",
    "https://example.com/Tea_(drink)",
    "https://example.com/long/path",
    "myapp://open?t=2",
  ]);
  const frame = await (await fetch(`${url}mail/${id}/html`)).text();
  expect(frame).toContain('<a href="#">In</a>');
  expect(frame).toContain('<img src="data:image/png;base64,ZGVm">');
  expect(frame).toContain('<img src="data:image/png;base64,YWJj">');
});

test.each([
  ["Click here.https://example.com/a", "", ["https://example.com/a"]],
  ["Link-https://example.com/a", "", ["https://example.com/a"]],
  ["com.example.app://a transcript://b", "", ["com.example.app://a", "transcript://b"]],
  [
    "[https://example.com/a](https://example.com/b)",
    "",
    ["https://example.com/a", "https://example.com/b"],
  ],
  ["<URL:https://example.com/a\n  b>", "", ["https://example.com/ab"]],
  [
    "https://example.com/a)b",
    '<a href="https://example.com/a)b">x</a>',
    ["https://example.com/a)b"],
  ],
  [
    "(https://example.com/a.)",
    '<a href="https://example.com/a.">x</a>',
    ["https://example.com/a."],
  ],
])("the text %j with the HTML %j has the links %j", async (text, html, expected) => {
  const { smtpUrl, api } = await startInbox();
  await nodemailer
    .createTransport(smtpUrl)
    .sendMail({ from: "app@example.com", to: "kim@example.com", text, html });
  expect((await api("/latest")).links.map(({ url }) => url)).toEqual(expected);
});

test("--host moves both ports, and the page answers only to its own names", async () => {
  const { smtpUrl, url, api, said } = await startInbox(
    "--host",
    "127.0.0.2",
    "--allow-host",
    "Mail",
    "--allow-host",
    "my_inbox.test",
  );
  expect([smtpUrl, url].map((one) => new URL(one).hostname)).toEqual(["127.0.0.2", "127.0.0.2"]);
  expect(said).toContain("Any program on this machine can read");
  await senderFor({ url: smtpUrl }).send(note());
  expect(await api()).toHaveLength(1);

  const status = async (host, more = {}) => {
    const [response] = await once(get(url, { headers: { host, ...more } }), "response");
    return response.resume().statusCode;
  };
  for (const host of ["mail:8025", "MAIL", "my_inbox.test:80", "localhost:9000", "[::1]:9000"])
    expect(await status(host, { origin: `http://${host}` })).toBe(200);
  for (const host of ["example.com", "mail.example.com:8025", "mail:1@example.com", "192.0.2.1"])
    expect(await status(host)).toBe(403);
  expect(await status("mail:8025", { origin: "http://example.com" })).toBe(403);
});

test.each([
  ["--host", ""],
  ["--host", "127.0.0.1:8025"],
  ["--allow-host", "http://mail"],
  ["--allow-host", "*"],
])("%s %j is wrong usage", async (flag, value) => {
  expect(await postwright(["inbox", flag, value])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`${flag} takes one host name or IP address`),
  });
});
