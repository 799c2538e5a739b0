// What the inbox and the preview share: one mail's tabs and frame, and the stream of changes.
import { byId, drawMail } from "./panels.js";

const { command } = document.body.dataset;
for (const other of document.querySelectorAll(`[data-only]:not([data-only=${command}])`))
  other.remove();

const tabs = [...document.querySelectorAll("[role=tab]")];
let chosenTab = tabs[0];
let mail;
let scrolled = 0;

export async function fetchJson(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * `notes` has the `warnings` and `clientFindings`. `isSame` keeps the scroll position, and the choice
 * to load remote images.
 */
export function showMail(next, notes, isSame) {
  scrolled = isSame ? byId("frame").contentWindow.scrollY : 0;
  if (!isSame) byId("remote").checked = false;
  mail = next;
  drawMail(mail, notes);
  showTab();
  loadFrame();
}

/** Only a visible page listens, because a browser allows few connections to one server. */
export function onChanges(refresh, status) {
  let changes;
  function listen() {
    changes?.close();
    if (document.hidden) return;
    changes = new EventSource("/changes");
    changes.addEventListener("message", () => {
      byId("live").textContent = status;
      refresh();
    });
    changes.addEventListener(
      "error",
      () => (byId("live").textContent = `The ${command} has stopped`),
    );
  }
  document.addEventListener("visibilitychange", listen);
  addEventListener("hashchange", refresh);
  listen();
}

function loadFrame() {
  // replace() keeps the frame's pages out of the browser's history.
  if (mail.hasHtml)
    byId("frame").contentWindow.location.replace(
      `/mail/${mail.id}/html${byId("remote").checked ? "?remote" : ""}`,
    );
}

function showTab() {
  tabs[0].hidden = !mail.hasHtml;
  const shown = chosenTab.hidden ? tabs[1] : chosenTab;
  for (const tab of tabs) {
    tab.ariaSelected = String(tab === shown);
    tab.tabIndex = tab === shown ? 0 : -1;
    byId(tab.getAttribute("aria-controls")).hidden = tab !== shown;
  }
}

for (const tab of tabs) {
  tab.addEventListener("click", () => {
    chosenTab = tab;
    showTab();
  });
  tab.addEventListener("keydown", (event) => {
    const visible = tabs.filter((other) => !other.hidden);
    const at = visible.indexOf(tab);
    const to = { ArrowLeft: at - 1, ArrowRight: (at + 1) % visible.length, Home: 0, End: -1 }[
      event.key
    ];
    if (to === undefined) return;
    event.preventDefault();
    visible.at(to).click();
    visible.at(to).focus();
  });
}

byId("remote").addEventListener("change", loadFrame);
byId("frame").addEventListener("load", ({ target }) => {
  target.contentWindow.scrollTo(0, scrolled);
  for (const link of target.contentDocument.querySelectorAll("a, area")) {
    const href = link.getAttribute("href") ?? "";
    link.setAttribute("target", href.startsWith("#") ? "_self" : "_blank");
    link.setAttribute("rel", "noopener noreferrer");
  }
});
byId("dark").checked = matchMedia("(prefers-color-scheme: dark)").matches;
