// Draws what the server reports. Everything goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function sizeOf(bytes) {
  if (bytes < 1024) return `${bytes} B`;
  const kilobytes = bytes / 1024;
  return kilobytes < 1000 ? `${kilobytes.toFixed(1)} KB` : `${(kilobytes / 1024).toFixed(1)} MB`;
}

function locationOf({ file, line, code }) {
  if (file) return `${file}:${line}`;
  return line ? `HTML line ${line}` : (code ?? "Error");
}

const noteItem = (note) =>
  element("li", {}, element("code", {}, locationOf(note)), ` ${note.message}`);

export function table(rows, ifNone) {
  if (rows.length === 0) return element("p", { className: "muted" }, ifNone);
  return element(
    "table",
    {},
    ...rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)))),
  );
}

export function setMailHidden(isHidden) {
  byId("mail").hidden = isHidden;
  byId("download").hidden = isHidden;
}

export function drawErrors(title, errors) {
  byId("subject").textContent = title;
  byId("summary").textContent = "This mail cannot be composed.";
  setMailHidden(true);
  byId("errors").hidden = false;
  byId("errors").replaceChildren(
    ...errors.map((error) =>
      element(
        "article",
        {},
        element("h2", {}, locationOf(error)),
        element("p", {}, error.message),
        error.excerpt?.trim() ? element("pre", {}, error.excerpt.trim()) : "",
      ),
    ),
  );
}

export function drawMail(mail, { warnings, clientFindings }) {
  const { id, files } = mail;
  byId("subject").textContent = mail.subject || "(no subject)";
  byId("summary").textContent = `${sizeOf(mail.size)} on the wire`;
  byId("errors").hidden = true;
  setMailHidden(false);
  byId("download").href = `/mail/${id}/eml`;
  byId("warnings").replaceChildren(...warnings.map(noteItem));
  byId("findings").replaceChildren(...clientFindings.map(noteItem));

  byId("text").replaceChildren(element("pre", {}, mail.text ?? ""));
  byId("raw").replaceChildren(element("pre", {}, mail.raw));
  byId("headers").replaceChildren(table(mail.headers, "This mail has no headers."));
  byId("tree").replaceChildren(
    table(
      mail.tree.map((row) => [
        "   ".repeat(row.depth) + row.contentType,
        row.name,
        sizeOf(row.size),
      ]),
    ),
  );
  const link = (file, index) =>
    element("a", { href: `/mail/${id}/${index}`, download: "" }, file.filename ?? "(no name)");
  const rows = files.map((file, index) => [
    link(file, index),
    file.contentType,
    file.inline ? "inline" : "attached",
    sizeOf(file.size),
  ]);
  byId("files").replaceChildren(table(rows, "This mail has no files."));
  byId("tab-files").textContent =
    files.length > 0 ? `Attachments (${files.length})` : "Attachments";
}

/** Each row is `[href, isCurrent, ...content]`. */
export function drawList(rows) {
  const list = document.querySelector("nav ul");
  const hadFocus = list.contains(document.activeElement);
  list.replaceChildren(
    ...rows.map(([href, isCurrent, ...content]) =>
      element("li", {}, element("a", { href, ariaCurrent: isCurrent ? "page" : null }, ...content)),
    ),
  );
  if (hadFocus) list.querySelector("[aria-current]")?.focus();
}
