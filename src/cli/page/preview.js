// The preview's list and controls. The URL's hash keeps the template and locale across a reload.
import { byId, drawErrors, drawList, element } from "./panels.js";
import { fetchJson, onChanges, showMail } from "./viewer.js";

const TYPING_MS = 200;
/** Data that was changed in the page, by template name. */
const edits = new Map();
let name = "";
let latestRequest = 0;

function drawTemplates({ dir, templates }) {
  byId("list-caption").textContent = dir;
  drawList(
    templates.map((template) => [
      `#${new URLSearchParams({ name: template.name })}`,
      template.name === name,
      `${template.name} `,
      template.isBroken
        ? element("span", { className: "broken" }, "error")
        : element("span", { className: "muted" }, template.locales.join(" ")),
    ]),
  );
}

async function refresh() {
  latestRequest++;
  const request = latestRequest;
  try {
    const folder = await fetchJson("/templates");
    const wanted = new URLSearchParams(location.hash.slice(1));
    const template =
      folder.templates.find((entry) => entry.name === wanted.get("name")) ?? folder.templates[0];
    const locale = template?.locales.find((tag) => tag === wanted.get("locale")) ?? "";
    const result = template
      ? await fetchJson("/compose", {
          method: "POST",
          body: JSON.stringify({ name: template.name, locale, data: edits.get(template.name) }),
        })
      : folder;
    // An answer that a later one has overtaken is dropped.
    if (request !== latestRequest) return;

    const isSame = name === template?.name;
    if (!isSame) byId("remote").checked = false;
    name = template?.name ?? "";
    document.title = `${name} · Postwright preview`;
    drawTemplates(folder);
    byId("locale").replaceChildren(
      ...["", ...(template?.locales ?? [])].map((value) =>
        element("option", { value, selected: value === locale }, value || "default"),
      ),
    );
    const data = edits.get(name) ?? result.sample ?? "";
    if (byId("data").value !== data) byId("data").value = data;
    byId("reset").disabled = !edits.has(name);
    if (result.mail) showMail(result.mail, result, isSame);
    else drawErrors(name, result.errors);
  } catch (error) {
    if (request === latestRequest) drawErrors(name, [{ message: error.message }]);
  }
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
onChanges(refresh, "Watching for changes");
