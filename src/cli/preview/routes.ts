import { randomUUID } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";
import type { TemplateOptions } from "../../loader/load-templates";
import { parseForDisplay, type DisplayedMail } from "../site/displayed-mail";
import type { Site } from "../site/local-server";
import { panelsOf } from "../site/mail-views";
import { asJson, asText, type HttpResponse } from "../site/responses";
import type { Diagnostic } from "../checker/diagnostics";
import { TemplateChecker } from "../checker/template-checker";
import { templateFindings } from "../clients/template-findings";
import { watchFolder } from "./watch";

const MAX_MAILS = 20;
const MAX_DATA_BYTES = 5e6;

export class PreviewSite implements Site {
  readonly name = "preview";
  readonly #dir: string;
  readonly #options: TemplateOptions;
  readonly #mails = new Map<string, DisplayedMail>();

  constructor(dir: string, options: TemplateOptions) {
    this.#dir = dir;
    this.#options = options;
  }

  async route(request: IncomingMessage, { pathname }: URL): Promise<HttpResponse | undefined> {
    if (pathname === "/templates") return asJson(await this.#list());
    if (pathname !== "/compose" || request.method !== "POST") return undefined;
    // The test is negated so that a request with no Content-Length (NaN) is refused too.
    if (!(Number(request.headers["content-length"]) <= MAX_DATA_BYTES))
      return asText(413, "The data is past 5 MB. Shorten it.");
    return asJson(await this.#compose((await json(request)) as Record<string, string | undefined>));
  }

  mail(id: string): DisplayedMail | undefined {
    return this.#mails.get(id);
  }

  watch(announce: () => void, signal: AbortSignal): Promise<void> {
    return watchFolder(this.#dir, announce, signal);
  }

  /** The folder is read anew for each request, so what is shown is never stale. */
  #open(): Promise<TemplateChecker> {
    return TemplateChecker.open(this.#dir, this.#options, true);
  }

  async #list(): Promise<object> {
    const checker = await this.#open();
    const templates = checker.templates.names.map(async (name) => {
      const locales = checker.templates.locales(name);
      const results = await Promise.all(
        [undefined, ...locales].map((locale) => checker.check(name, locale)),
      );
      return { name, locales, isBroken: results.some(({ errors }) => errors.length > 0) };
    });
    return {
      dir: this.#dir,
      templates: await Promise.all(templates),
      errors: checker.staticErrors(),
    };
  }

  async #compose({ name = "", locale, data }: Record<string, string | undefined>): Promise<object> {
    const checker = await this.#open();
    const { mail, errors, warnings } = await checker.check(name, locale || undefined, data);
    const sample = await checker.sample(name).catch(() => "");
    const withExcerpt = async (diagnostic: Diagnostic): Promise<object> => ({
      ...diagnostic,
      excerpt: (await checker.source(diagnostic.file)).split("\n")[diagnostic.line - 1],
    });
    if (!mail) return { sample, warnings, errors: await Promise.all(errors.map(withExcerpt)) };

    const id = randomUUID();
    const displayed = await parseForDisplay(await mail.toBuffer(), name);
    this.#mails.set(id, displayed);
    for (const old of [...this.#mails.keys()].slice(0, -MAX_MAILS)) this.#mails.delete(old);
    const clientFindings = await templateFindings(checker, mail, {
      name,
      locale: locale || undefined,
      data,
    });
    return { sample, warnings, errors, clientFindings, mail: panelsOf(id, displayed) };
  }
}
