// The page's state and controls. The template and locale are in the address, so a reload keeps them.
import { byId, drawErrors, drawMail, drawTemplates, element } from "./panels.js";

const TYPING_MS = 200;
const tabs = [...document.querySelectorAll("[role=tab]")];
/** Data that was changed in the page, by template name. */
const edits = new Map();
let chosenTab = tabs[0];
let name = "";
let mail;
let latest = 0;
let scrolled = 0;

async function ask(path, body) {
  const response = await fetch(path, body && { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function refresh() {
  const turn = ++latest;
  try {
    const folder = await ask("/templates");
    const wanted = new URLSearchParams(location.hash.slice(1));
    const template =
      folder.templates.find((entry) => entry.name === wanted.get("name")) ?? folder.templates[0];
    const locale = template?.locales.find((tag) => tag === wanted.get("locale")) ?? "";
    const result = template
      ? await ask("/compose", { name: template.name, locale, data: edits.get(template.name) })
      : folder;
    // An answer that a later one has overtaken is dropped.
    if (turn !== latest) return;

    const isSame = name === template?.name;
    scrolled = isSame ? byId("frame").contentWindow.scrollY : 0;
    if (!isSame) byId("remote").checked = false;
    name = template?.name ?? "";
    document.title = `${name} · Postwright preview`;
    drawTemplates(folder, name);
    byId("locale").replaceChildren(
      ...["", ...(template?.locales ?? [])].map((value) =>
        element("option", { value, selected: value === locale }, value || "default"),
      ),
    );
    const data = edits.get(name) ?? result.sample ?? "";
    if (byId("data").value !== data) byId("data").value = data;
    byId("reset").disabled = !edits.has(name);
    mail = result.mail;
    if (!mail) return drawErrors(name, result.errors);
    drawMail(mail, result.warnings);
    showTab();
    loadFrame();
  } catch (error) {
    if (turn === latest) drawErrors(name, [{ message: error.message }]);
  }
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

let typing;
byId("data").addEventListener("input", (event) => {
  edits.set(name, event.target.value);
  clearTimeout(typing);
  typing = setTimeout(refresh, TYPING_MS);
});
byId("reset").addEventListener("click", () => {
  edits.delete(name);
  byId("data").focus();
  refresh();
});
byId("locale").addEventListener(
  "change",
  (event) => (location.hash = new URLSearchParams({ name, locale: event.target.value })),
);
byId("remote").addEventListener("change", loadFrame);
byId("frame").addEventListener("load", ({ target }) => {
  target.contentWindow.scrollTo(0, scrolled);
  for (const link of target.contentDocument.links)
    link.target = link.getAttribute("href").startsWith("#") ? "_self" : "_blank";
});
byId("dark").checked = matchMedia("(prefers-color-scheme: dark)").matches;
addEventListener("hashchange", refresh);

// Only a page that is seen listens: a browser allows few connections to one server.
let changes;
function listen() {
  changes?.close();
  if (document.hidden) return;
  changes = new EventSource("/changes");
  changes.addEventListener("message", () => {
    byId("live").textContent = "Watching for changes";
    refresh();
  });
  changes.addEventListener("error", () => (byId("live").textContent = "The preview has stopped"));
}
document.addEventListener("visibilitychange", listen);
listen();
