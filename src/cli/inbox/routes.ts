import { findingsByLine } from "../clients/findings";
import { linksIn } from "../site/links";
import type { Site } from "../site/local-server";
import { panelsOf } from "../site/mail-views";
import { asJson, asText, type HttpResponse } from "../site/responses";
import type { StoredMail, MailStore } from "./mail-store";

const MAX_LISTED_SUBJECT_LENGTH = 1_000;

/** The inbox's JSON routes, which docs/reference/command.md describes. */
export function inboxSite(store: MailStore): Site {
  return {
    name: "inbox",
    mail: (id) => store.get(id),
    route: ({ method = "" }, url) => route(store, method, url),
    watch(announce, signal) {
      store.watchers.add(announce);
      signal.addEventListener("abort", () => store.watchers.delete(announce));
      announce();
    },
  };
}

function route(
  store: MailStore,
  method: string,
  { pathname, searchParams }: URL,
): HttpResponse | undefined {
  const [path, id] = /^\/api\/mails(?:\/([\w-]+))?$/.exec(pathname) ?? [];
  if (!path) return undefined;
  if (method !== "GET" && method !== "DELETE")
    return { ...asText(405, "Use GET or DELETE."), headers: { Allow: "GET, DELETE" } };
  // If a mistyped filter were ignored, GET would return the wrong mail and DELETE would delete all.
  const stray = [...searchParams.keys()].find((name) => name !== "search" && name !== "to");
  if (stray !== undefined) return asText(400, `${stray} is not a filter. Use to or search.`);
  // A "+" that was not percent-encoded arrives as a blank.
  const matching = (): StoredMail[] =>
    store.find(searchParams.get("search") ?? "", searchParams.get("to")?.replaceAll(" ", "+"));
  if (id === undefined)
    return method === "GET" ? asJson(matching().map(summary)) : remove(store, matching());
  const mail = id === "latest" ? matching()[0] : store.get(id);
  if (!mail) return asText(404, "There is no such mail.");
  return method === "GET" ? asJson(details(mail)) : remove(store, [mail]);
}

function remove(store: MailStore, mails: readonly StoredMail[]): HttpResponse {
  store.delete(mails);
  return asJson({ deleted: mails.length });
}

function summary({ id, envelope, receivedAt, raw, parsed }: StoredMail): object {
  return {
    id,
    subject: parsed.subject.slice(0, MAX_LISTED_SUBJECT_LENGTH),
    from: parsed.from,
    envelope,
    receivedAt,
    size: raw.length,
  };
}

function details(mail: StoredMail): object {
  const { to, cc, html, messageId, warnings } = mail.parsed;
  const named = new Set([...to, ...cc].map(({ address }) => address.toLowerCase()));
  const bcc = mail.envelope.to.filter((address) => !named.has(address.toLowerCase()));
  return {
    ...summary(mail),
    ...panelsOf(mail.id, mail),
    messageId,
    to,
    cc,
    bcc,
    html,
    links: linksIn(mail.parsed),
    warnings,
    clientFindings: findingsByLine(mail.parsed),
  };
}
