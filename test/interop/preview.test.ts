import { cpSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { launchBrowser } from "../support/browser";
import { closing, folderWith, until } from "../support/cleanup";
import { startPreview } from "../support/command";
import { mailparser } from "../support/judges";
import { listenOnLoopback } from "../support/loopback";
import { ROOT } from "../support/run";

let browser;

beforeAll(async () => {
  browser = await launchBrowser();
});

afterAll(() => browser.close());

async function open(files = {}) {
  const folder = folderWith(files);
  if (Object.keys(files).length === 0) cpSync(join(ROOT, "templates"), folder, { recursive: true });
  const page = closing(await browser.newPage({ viewport: { width: 1400, height: 900 } }));
  await page.goto((await startPreview(folder)).url);
  const shows = (text) =>
    page.getByRole("main").getByText(text).filter({ visible: true }).first().waitFor();
  return { page, folder, shows, frame: page.frameLocator("iframe") };
}

test("a mail shows in every view, locale and width, and downloads", async () => {
  const { page, frame, shows } = await open();
  await page.getByRole("link", { name: "receipt" }).click();
  await frame.getByText("Thanks for your order, Zoë").waitFor();
  await until(
    async () => (await frame.locator("img").evaluate((image) => image.naturalWidth)) === 96,
  );
  await page.getByLabel("Phone").check();
  expect((await page.locator("iframe").boundingBox()).width).toBe(375);
  await page.getByLabel("Locale").selectOption("de");
  await frame.getByText("Danke für Ihre Bestellung").waitFor();

  await page.getByRole("tab", { name: "HTML" }).focus();
  for (const text of [
    "Zwischensumme: 200,00",
    "message-id",
    "multipart/related",
    "logo.png",
    "Content-Transfer-Encoding",
  ]) {
    await page.keyboard.press("ArrowRight");
    await shows(text);
  }
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByText("Download .eml").click(),
  ]);
  expect(download.suggestedFilename()).toBe("receipt.eml");
  expect((await mailparser(readFileSync(await download.path()))).subject).toContain("Ihr Beleg");
});

test("edited data shows as text, bad data as an error, and Reset brings the sample back", async () => {
  const { page, shows } = await open({
    "a/subject.hbs": "Hi {{name}}",
    "a/text.hbs": "x",
    "a/sample.json": '{"name":"Sam"}',
  });
  await shows("Hi Sam");
  await page.getByLabel("Sample data").fill('{"name":"<img src=x>"}');
  await shows("Hi <img src=x>");
  await page.getByLabel("Sample data").fill('{\n"name":');
  await shows("a/sample.json:2");
  await page.getByRole("button", { name: "Reset" }).click();
  await shows("Hi Sam");
  expect(await page.getByLabel("Sample data").inputValue()).toBe('{"name":"Sam"}');
});

test("a changed file reloads, and an error takes the mail's place until it is mended", async () => {
  const { page, frame, folder, shows } = await open({ "a/html.hbs": "<p>one</p>" });
  await frame.getByText("one").waitFor();
  await shows("The mail has no subject");
  writeFileSync(join(folder, "a/html.hbs"), "<p>\n{{#if x}}{{/each}}");
  await shows("a/html.hbs:2");
  expect(await page.locator("iframe").isVisible()).toBe(false);
  writeFileSync(join(folder, "a/.saving"), "<p>two</p>");
  renameSync(join(folder, "a/.saving"), join(folder, "a/html.hbs"));
  await frame.getByText("two").waitFor();
});

test("scripts never run, and remote images load only on request", async () => {
  const requests = [];
  const remote = closing(
    createServer(
      (request, response) => (
        requests.push(request.url),
        response.setHeader("Connection", "close").end()
      ),
    ),
  );
  const at = `http://127.0.0.1:${await listenOnLoopback(remote)}`;
  const html = `<meta http-equiv="refresh" content="0;${at}/refresh"><link rel="stylesheet" href="${at}/css"><p>calm</p><img src="${at}/image" onerror="document.body.textContent='ran'"><iframe src="${at}/frame"></iframe><script>document.body.textContent = "ran"</script>`;
  const { page, frame } = await open({ "a/html.hbs": html });
  await frame.getByText("calm").waitFor();
  await page.frames()[1].waitForLoadState("load");
  expect(requests).toEqual([]);
  await page.getByLabel("Load remote images").check();
  await until(() => requests.length > 0);
  await frame.getByText("calm").waitFor();
  expect(requests).toEqual(["/image"]);
});

test("a reload keeps the place in a long mail", async () => {
  const html = (word) => `<div style="height: 5000px"></div><p>${word}</p>`;
  const { frame, folder } = await open({ "a/html.hbs": html("one") });
  const scrolled = () =>
    frame.locator("p").evaluate((node) => node.ownerDocument.defaultView.scrollY);
  await frame.getByText("one").scrollIntoViewIfNeeded();
  writeFileSync(join(folder, "a/html.hbs"), html("two"));
  await frame.getByText("two").waitFor();
  await until(async () => (await scrolled()) > 4_000);
});

test("what will break in a mail client shows with its file and line, until it is fixed", async () => {
  const { page, folder, shows } = await open({ "hi/html.hbs": "<p>Hi</p>\n<svg></svg>" });
  await shows("hi/html.hbs:2 In Gmail and Outlook for Windows, the <svg> drawing does not show.");
  writeFileSync(join(folder, "hi/html.hbs"), "<p>Hi</p>");
  await page.getByText("<svg> drawing").waitFor({ state: "detached" });
  expect(await page.locator("#findings li").count()).toBe(0);
});
