import { randomUUID } from "node:crypto";
import { withAsciiDomain } from "../../address/mailbox-syntax";
import type { Envelope } from "../../compose/composed-mail";
import { ParseError, reasonOf } from "../../errors";
import type { IncomingMail } from "../../testing/smtp-listener";
import { parseForDisplay, type DisplayedMail } from "../site/displayed-mail";

const MAX_MAILS = 1_000;
const MAX_BYTES = 200e6;

export interface StoredMail extends DisplayedMail {
  readonly id: string;
  readonly envelope: Envelope;
  readonly receivedAt: Date;
}

/** The latest mail, in memory. */
export class MailStore {
  readonly watchers = new Set<() => void>();
  readonly #mails = new Map<string, StoredMail>();
  #bytes = 0;

  async add({ envelope, raw }: IncomingMail): Promise<void> {
    const displayed = await parseForDisplay(raw, "mail").catch((error: unknown) => {
      const reason = error instanceof ParseError ? error.code : reasonOf(error);
      // smtp-server answers the client with the error's responseCode.
      throw Object.assign(new Error(`The inbox cannot read this mail (${reason})`), {
        responseCode: 554,
      });
    });
    const id = randomUUID();
    this.#mails.set(id, { ...displayed, id, envelope, receivedAt: new Date() });
    this.#bytes += raw.length;
    for (const oldest of this.#mails.values()) {
      if (this.#mails.size <= MAX_MAILS && this.#bytes <= MAX_BYTES) break;
      this.#forget(oldest);
    }
    this.#announce();
  }

  get(id: string): StoredMail | undefined {
    return this.#mails.get(id);
  }

  /** The mails that contain each word of `search` and have the recipient `to`, newest first. */
  find(search: string, to: string | undefined): StoredMail[] {
    const words = search.toLowerCase().split(/\s+/).filter(Boolean).slice(0, 20);
    const wanted = to && withAsciiDomain(to).toLowerCase();
    const isWanted = (mail: StoredMail): boolean => {
      if (to !== undefined && !mail.envelope.to.some((address) => address.toLowerCase() === wanted))
        return false;
      const text = words.length > 0 ? searchedText(mail) : "";
      return words.every((word) => text.includes(word));
    };
    return [...this.#mails.values()].filter(isWanted).reverse();
  }

  delete(mails: readonly StoredMail[]): void {
    for (const mail of mails) this.#forget(mail);
    this.#announce();
  }

  #forget({ id, raw }: StoredMail): void {
    if (this.#mails.delete(id)) this.#bytes -= raw.length;
  }

  #announce(): void {
    for (const watcher of this.watchers) watcher();
  }
}

function searchedText({ envelope, parsed }: StoredMail): string {
  const { subject, headers, text, html, attachments } = parsed;
  const people = ["from", "to", "cc"].map((name) => headers.get(name));
  const files = attachments.map(({ filename }) => filename);
  return [subject, ...people, envelope.from, ...envelope.to, text ?? html, ...files]
    .filter(Boolean)
    .join("\n")
    .toLowerCase();
}
