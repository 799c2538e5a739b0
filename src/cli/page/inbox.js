// The inbox's list and controls. The URL's hash names the open mail. By default it is the newest.
import { byId, drawList, element, setMailHidden, table } from "./panels.js";
import { fetchJson, onChanges, showMail } from "./viewer.js";

const CLICKABLE = /^(?:https?:\/\/|mailto:)/i;

let shownId;
let isRefreshing = false;
let isStale = false;

/** Runs one redraw at a time. Changes that arrive during a redraw lead to just one more. */
async function refresh() {
  isStale = true;
  if (isRefreshing) return;
  isRefreshing = true;
  while (isStale) {
    isStale = false;
    await redraw().catch((error) => (byId("live").textContent = error.message));
  }
  isRefreshing = false;
}

async function redraw() {
  const search = byId("search").value;
  const mails = await fetchJson(`/api/mails?${new URLSearchParams({ search })}`);
  const current = mails.find(({ id }) => `#${id}` === location.hash) ?? mails[0];
  document.title = `${mails.length > 0 ? `(${mails.length}) ` : ""}Postwright inbox`;
  byId("list-caption").textContent = mails.length === 1 ? "1 mail" : `${mails.length} mails`;
  byId("clear").disabled = mails.length === 0;
  byId("clear").textContent = search.trim() ? "Delete these" : "Delete all";
  drawList(mails.map((mail) => [`#${mail.id}`, mail === current, ...rowOf(mail)]));
  byId("delete").hidden = !current;
  if (!current) drawNothing(search.trim());
  else if (current.id !== shownId) draw(await fetchJson(`/api/mails/${current.id}`));
  shownId = current?.id;
}

function rowOf({ subject, envelope, receivedAt }) {
  const time = new Date(receivedAt).toLocaleTimeString([], { timeStyle: "short" });
  return [
    element("span", {}, subject || "(no subject)"),
    element("time", { className: "muted", dateTime: receivedAt }, time),
    element("span", { className: "muted" }, `To ${envelope.to.slice(0, 5).join(", ")}`),
  ];
}

function drawNothing(search) {
  byId("subject").textContent = search ? "No mail matches" : "No mail yet";
  byId("summary").textContent = search
    ? "The search looks at addresses, subjects, text and file names."
    : "Set your app's SMTP_URL to the one that the command printed. Mail shows here as it arrives.";
  setMailHidden(true);
}

function draw(mail) {
  const { envelope, bcc, links, from } = mail;
  showMail(mail, mail, false);
  byId("summary").prepend(
    `From ${from?.name ? `${from.name} <${from.address}>` : (from?.address ?? "nobody")} · `,
  );
  byId("envelope").replaceChildren(
    table([
      ["Bounces to", envelope.from || "(nobody)"],
      ...envelope.to.map((address) => [bcc.includes(address) ? "Bcc" : "Recipient", address]),
      ["Received", new Date(mail.receivedAt).toLocaleString()],
    ]),
  );
  byId("tab-links").textContent = links.length > 0 ? `Links (${links.length})` : "Links";
  byId("links").replaceChildren(table(links.map(linkRow), "This mail has no links."));
}

/** An app's link is only shown, because a click would start a program with what a mail chose. */
function linkRow({ url, text }) {
  const link = CLICKABLE.test(url)
    ? element("a", { href: url, target: "_blank", rel: "noopener noreferrer" }, url)
    : element("span", {}, url);
  const copy = element("button", { className: "button", ariaLabel: `Copy ${url}` }, "Copy");
  copy.addEventListener("click", () => {
    // navigator.clipboard is missing on a page such as http://mail:8025, which is not "secure".
    getSelection().selectAllChildren(link);
    copy.textContent = document.execCommand("copy") ? "Copied" : "Not allowed";
  });
  return [element("div", {}, element("p", {}, text), link), copy];
}

const remove = (path) => fetchJson(path, { method: "DELETE" }).then(refresh, refresh);
byId("search").addEventListener("input", refresh);
byId("delete").addEventListener("click", () => remove(`/api/mails/${shownId}`));
byId("clear").addEventListener("click", () => {
  const search = byId("search").value;
  const question = search.trim() ? `Delete all mail that matches "${search}"?` : "Delete all mail?";
  if (confirm(question)) remove(`/api/mails?${new URLSearchParams({ search })}`);
});
onChanges(refresh, "Waiting for mail");
