// Runs inside Thunderbird, with its privileges.
/* global ChromeUtils, Ci, Services, window, document */

const pause = (ms) => new Promise((resolve) => window.setTimeout(resolve, ms));

async function waitFor(what, find) {
  for (let tries = 0; tries < 1_200; tries++) {
    if (find()) return find();
    await pause(50);
  }
  throw new Error(`Thunderbird did not show ${what}.`);
}

/** Stores a mail in Local Folders, and opens it in a tab. Gives the tab's window. */
async function open(raw) {
  const { MailServices } = ChromeUtils.importESModule("resource:///modules/MailServices.sys.mjs");
  const root = MailServices.accounts.localFoldersServer.rootFolder;
  root.QueryInterface(Ci.nsIMsgLocalMailFolder);
  const folder = root.getChildNamed("Test") ?? root.createLocalSubfolder("Test");
  const header = folder.QueryInterface(Ci.nsIMsgLocalMailFolder).addMessage(raw);
  const tabs = await waitFor(
    "its tabs",
    () =>
      document.getElementById("tabmail")?.currentAbout3Pane && document.getElementById("tabmail"),
  );
  const tab = tabs.openTab("mailMessageTab", { messageURI: folder.getUriForMsg(header) });
  await waitFor("the mail", () => tab.chromeBrowser.contentWindow?.msgLoaded);
  return { view: tab.chromeBrowser.contentWindow, close: () => tabs.closeTab(tab) };
}

/** The colour that is painted behind an element. */
function backgroundOf(element) {
  const color = element.ownerDocument.defaultView.getComputedStyle(element).backgroundColor;
  const isClear = color === "rgba(0, 0, 0, 0)";
  return isClear && element.parentElement ? backgroundOf(element.parentElement) : color;
}

/** Each run of visible text, with where and how it is drawn. */
function textsIn(page) {
  const texts = [];
  const walker = page.createTreeWalker(page.body, window.NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const { data, parentElement } = walker.currentNode;
    const range = page.createRange();
    range.selectNode(walker.currentNode);
    const { left, right, width } = range.getBoundingClientRect();
    if (width === 0 || data.trim() === "") continue;
    const { color, direction } = page.defaultView.getComputedStyle(parentElement);
    const background = backgroundOf(parentElement);
    texts.push({ text: data.trim(), left, right, color, background, direction });
  }
  return texts;
}

async function screenshotOf(view) {
  const canvas = view.document.createElement("canvas");
  canvas.width = view.innerWidth;
  canvas.height = view.innerHeight;
  const area = new view.DOMRect(0, 0, canvas.width, canvas.height);
  const bitmap = await view.browsingContext.currentWindowGlobal.drawSnapshot(area, 1, "white");
  canvas.getContext("2d").drawImage(bitmap, 0, 0);
  return canvas.toDataURL();
}

// eslint-disable-next-line no-unused-vars -- The driver calls it.
async function inspect(raw, isDark, isPhone) {
  Services.prefs.setIntPref("ui.systemUsesDarkTheme", isDark ? 1 : 0);
  window.resizeTo(1000, 1400);
  const { view, close } = await open(raw);
  const pane = view.getMessagePaneBrowser();
  if (isPhone) pane.style.maxWidth = "360px";
  const bar = view.document.getElementById("imip-bar");
  const buttons = () =>
    [...bar.querySelectorAll("toolbarbutton")]
      .filter((button) => button.getBoundingClientRect().width > 0)
      .map((button) => button.getAttribute("label"));
  if (/text\/calendar/.test(raw)) await waitFor("an invitation", () => buttons().length > 0);
  if (/pkcs7/.test(raw)) await waitFor("a verdict on S/MIME", () => view.gSmimeProcessedDispatched);
  await waitFor("the images", () => pane.contentDocument.readyState === "complete");
  await pause(300);

  const page = pane.contentDocument;
  const facts = {
    subject: view.gMessage.mime2DecodedSubject,
    text: page.body.innerText,
    texts: textsIn(page),
    links: [...page.links].map(({ href }) => href),
    loadedImages: [...page.images].filter(
      ({ naturalWidth, src }) => naturalWidth > 0 && !src.startsWith("chrome:"),
    ).length,
    width: page.documentElement.clientWidth,
    contentWidth: page.documentElement.scrollWidth,
    files: view.currentAttachments.map(({ name }) => name),
    buttons: buttons(),
    signatureStatus: view.gSignatureStatus,
    encryptionStatus: view.gEncryptionStatus,
    screenshot: await screenshotOf(view),
  };
  close();
  return facts;
}
