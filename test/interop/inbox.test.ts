/* global getComputedStyle */
import { execFile } from "node:child_process";
import { createServer } from "node:net";
import { promisify } from "node:util";
import { launchBrowser } from "../support/browser";
import { closing, until } from "../support/cleanup";
import { startInbox } from "../support/command";
import { note, PDF } from "../support/judges";
import { listenOnLoopback } from "../support/loopback";
import { runOffline } from "../support/offline";
import { ROOT } from "../support/run";
import { senderFor } from "../support/servers";

let browser;

beforeAll(async () => {
  browser = await launchBrowser();
});

afterAll(() => browser.close());

async function open(colorScheme) {
  const inbox = await startInbox();
  const page = closing(
    await browser.newPage({ colorScheme, permissions: ["clipboard-read", "clipboard-write"] }),
  );
  await page.goto(inbox.url);
  await page.getByText("No mail yet").waitFor();
  const tab = (name) => page.getByRole("tab", { name }).click();
  return {
    ...inbox,
    page,
    tab,
    rows: page.locator("#mails a"),
    sender: senderFor({ url: inbox.smtpUrl }),
  };
}

test.each(["light", "dark"])(
  "in %s, mail shows as it arrives, and is searched and deleted",
  async (scheme) => {
    const { page, tab, rows, sender, smtpUrl, api } = await open(scheme);
    const python = `import smtplib
with smtplib.SMTP("127.0.0.1", ${new URL(smtpUrl).port}, "localhost") as s:
    s.login("any", "thing")
    s.sendmail("app@example.com", "kim@example.com", "Subject: From Python\\n\\nHi")`;
    await promisify(execFile)("python3", ["-c", python]);
    await page.getByRole("heading", { name: "From Python" }).waitFor();
    await sender.send(
      note()
        .subject("Reset")
        .bcc("lee@example.com")
        .html('<a href="https://example.com/r?t=1">Choose</a>'),
    );
    await page.frameLocator("iframe").getByText("Choose").waitFor();
    expect(await rows.allTextContents()).toEqual([
      expect.stringContaining("Reset"),
      expect.stringContaining("Python"),
    ]);

    await tab("Envelope");
    expect(await page.getByRole("row", { name: "Bcc" }).innerText()).toContain("lee@example.com");
    await tab("Links");
    await page.getByRole("button", { name: "Copy" }).click();
    await page.getByText("Copied").waitFor();
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(
      "https://example.com/r?t=1",
    );

    await page.getByLabel("Search").fill("python");
    await page.getByRole("heading", { name: "From Python" }).waitFor();
    await page.getByRole("button", { name: "Delete", exact: true }).click();
    await page.getByText("No mail matches").waitFor();
    await page.getByLabel("Search").fill("");
    page.once("dialog", (dialog) => dialog.dismiss());
    await page.getByRole("button", { name: "Delete all" }).click();
    expect(await api()).toHaveLength(1);
    page.once("dialog", (dialog) => dialog.accept());
    await page.getByRole("button", { name: "Delete all" }).click();
    await page.getByText("No mail yet").waitFor();
  },
);

test("what a mail holds stays text, runs nothing and connects nowhere until asked", async () => {
  const { page, tab, sender } = await open("light");
  let connections = 0;
  const remote = closing(createServer((socket) => (connections++, socket.destroy())));
  const url = `http://127.0.0.1:${await listenOnLoopback(remote)}/`;
  const markup = `<img src=${url} onerror=document.title=1>`;
  const html = `<link rel=preconnect href=${url}><meta http-equiv=refresh content="0;url=${url}">${markup}
    <script>parent.document.title = 1</script><iframe src=${url}></iframe><a href="ms-word:ofe">Open</a>`;
  await sender.send(
    note().subject(markup).html(html).attach({ content: PDF, filename: "page.html" }),
  );
  await page.getByRole("heading", { name: markup }).waitFor();
  expect(await page.frameLocator("#frame").getByText("Open").getAttribute("href")).toBe("#");
  await tab("Attachments");
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "page.html" }).click(),
  ]);
  expect([download.suggestedFilename(), await page.title(), connections]).toEqual([
    "page.html",
    "(1) Postwright inbox",
    0,
  ]);
  await tab("HTML");
  await page.getByLabel("Load remote images").check();
  await until(() => connections > 0);
});

/** Runs in the page. Gives, from 0 for black to 1 for white, an element's text and the nearest background behind it. */
function brightness(element) {
  const channels = (color) => color.match(/[\d.]+/g).map(Number);
  const level = ([red, green, blue]) => (0.2126 * red + 0.7152 * green + 0.0722 * blue) / 255;
  const behind = (node) => {
    const color = channels(getComputedStyle(node).backgroundColor);
    return color[3] === 0 ? behind(node.parentElement) : color;
  };
  return {
    text: level(channels(getComputedStyle(element).color)),
    background: level(behind(element)),
  };
}

test.each([
  ["dark", "text", "background"],
  ["light", "background", "text"],
])("in %s mode the page's %s is light, and its %s dark", async (scheme, light, dark) => {
  const { page, rows, sender } = await open(scheme);
  await sender.send(note());
  for (const place of [
    page.locator("body"),
    page.getByRole("heading", { name: "Hello" }),
    rows.first(),
  ]) {
    const levels = await place.evaluate(brightness);
    expect(levels[light]).toBeGreaterThan(0.65);
    expect(levels[dark]).toBeLessThan(0.35);
  }
});

test("what will break in a mail client shows with its line in the HTML", async () => {
  const { page, sender } = await open("light");
  await sender.send(note().html("<p>Hi</p>\n<form></form>"));
  expect(await page.locator("#findings li").innerText()).toMatch(
    /^HTML line 2 In Outlook for Windows, the <form> cannot be filled in/,
  );
});

test("an app's link is shown but is no link, and a large mail's size is in MB", async () => {
  const { page, tab, sender } = await open("light");
  const file = { content: Buffer.alloc(1_500_000), filename: "a.bin" };
  await sender.send(note().html('<a href="myapp://in?t=1">Sign in</a>').attach(file));
  await page.getByText("2.0 MB on the wire").waitFor();
  await tab("Links");
  expect(await page.locator("#links").innerText()).toContain("myapp://in?t=1");
  expect(await page.locator("#links a").count()).toBe(0);
});

describe("in a network of its own, where the machine is 192.0.2.1", () => {
  /** Starts the inbox, sends it a mail at `address`, and prints the subjects that the page lists. */
  const visit = (host, address) => `
    const { spawn } = require("node:child_process");
    const { Message, Sender } = require("${ROOT}/dist");
    const inbox = spawn(process.execPath, ["${ROOT}/dist/cli/bin.js", "inbox", "--host", "${host}"]);
    inbox.stderr.pipe(process.stdout);
    inbox.stdout.once("data", async (said) => {
      const sender = new Sender({ url: "smtp://${address}:1025", from: "shop@example.com" });
      try {
        await sender.send(Message.quick("Hello", "Hi").to("sam@example.com"));
        const mails = await (await fetch("http://${address}:8025/api/mails")).json();
        console.log(said + "Listed: " + mails[0].subject);
      } finally {
        await sender.close();
        inbox.kill();
      }
    });`;
  const run = (host, address) =>
    runOffline(
      "sh",
      "-c",
      'ip addr add 192.0.2.1/32 dev lo && exec "$@"',
      "sh",
      process.execPath,
      "-e",
      visit(host, address),
    );

  test.each([
    ["0.0.0.0", "192.0.2.1", "Anyone who can reach this machine or container"],
    ["::", "192.0.2.1", "Anyone who can reach this machine or container"],
    ["192.0.2.1", "192.0.2.1", "Anyone who can reach 192.0.2.1"],
    ["[::1]", "[::1]", "Any program on this machine"],
  ])("--host %s is reached at %s, and says who can read", async (host, address, audience) => {
    const output = await run(host, address);
    expect(output).toContain(`${audience} can read and delete the mail`);
    expect(output).toContain("Listed: Hello");
  });

  test.each(["192.0.2.2", "2001:db8::1"])("--host %s is not the machine's", async (host) => {
    expect(await run(host, "192.0.2.1")).toContain(`This machine has no address ${host}.`);
  });
});
