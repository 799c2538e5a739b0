import { readMailboxes, type AddressInput } from "../address/mailboxes";
import type { Dsn } from "../compose/composed-mail";
import { EMPTY_DRAFT, type DataFunction, type Draft } from "../compose/draft";
import { readDsn } from "../compose/dsn";
import type { Schema } from "../compose/data/standard-schema";
import { MessageError } from "../errors";
import { describeValue } from "../base/sanitize";
import { LIMITS } from "../base/limits";
import { asPart, type MimePart } from "../mime/builders";
import type { FileInput, FileObject, InlineInput, ReceivedFile } from "../content/file-input";
import { readFiles } from "../mime/read-files";
import { tooManyParts } from "../mime/tree";
import type { Helper } from "../template/helpers/helper";
import type { TemplateSettings } from "../template/template";
import {
  readReturnPath,
  single,
  withRecipients,
  type AddressSource,
  type FromData,
} from "./address-inputs";
import {
  literalOrFunction,
  readAlternative,
  readCalendar,
  templateOf,
  withAttachments,
  type AlternativeInput,
} from "./body-inputs";
import {
  idsField,
  priorityFields,
  readDate,
  readDomain,
  readId,
  unsubscribeFields,
  withHeader,
  type Unsubscribe,
} from "./header-inputs";
import type { Composable } from "./composable";
import type { MessageSender } from "./message-sender";
import { add, Recorder, restore, seal, set, snapshotOf } from "./recorder";
import { readLocale, readSchema, readTimeZone, withHelpers, withPartials } from "./template-inputs";

/** Literal text, which is never read as a template, or a function that makes it from the data. */
// A method's parameter is bivariant, so without a schema the function may state its own data type.
export type TextInput<Data> = string | { make(data: Data): string | Promise<string> }["make"];

/** A file whose type may be unknown, in the ways that browsers and `mime.lookup` say so. */
type Untyped<File> = File extends FileObject
  ? Omit<File, "contentType"> & { readonly contentType?: string | null | false }
  : never;
type OwnFile = FileObject | Untyped<FileObject> | ReceivedFile;

/** A file, or a function of the data that gives a file, a list or nothing. */
type AttachmentSource<Data> =
  FileInput | OwnFile | FromData<Data, OwnFile | readonly (OwnFile | undefined)[]>;

/**
 * A base: a message with no setters, made by `freeze()`. Every {@link Message} fits this type too.
 * `Data` is what `send` demands, and `Output` what the templates get.
 */
export interface FrozenMessage<
  Data = unknown,
  Output = Data,
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- The compiler prints it in its error for a missing setter.
  _Hint = "a frozen base has no setters: clone() it first",
> extends Composable<Data> {
  /** A writable copy. It is cheap, and shares nothing that can change. */
  clone(): Message<Data, Output>;
}

/**
 * A mail under construction. Setters change it and return it. They record problems and do not
 * throw: `compose` and `send` reject with one `MessageError` that lists them all.
 */
export class Message<Data = unknown, Output = Data>
  extends Recorder<Data>
  implements FrozenMessage<Data, Output>
{
  /** An empty message, or a writable copy of `base`. */
  constructor(base?: FrozenMessage<Data, Output>) {
    super();
    if (base !== undefined) this[restore](snapshotOf(base));
  }

  /** A message with a literal subject, text and perhaps HTML. */
  static quick(subject: string, text: string, html?: string): Message {
    const message = new Message().subject(subject).text(text);
    return html === undefined ? message : message.html(html);
  }

  /** A writable copy. It is cheap, and shares nothing that can change. */
  clone(): Message<Data, Output> {
    return new Message<Data, Output>(this);
  }

  /** Makes this message a base, whose setters throw. Throws a `MessageError` if it has problems. */
  freeze(): FrozenMessage<Data, Output> {
    this[seal]();
    return this;
  }

  /** Empties the message, its schema and sender included. */
  reset(): Message {
    return this[restore]({ draft: EMPTY_DRAFT, sender: undefined });
  }

  /** The sender that the top-level `send` uses, and whose From is the default. */
  sender(sender: MessageSender): this {
    return this[set]("sender", (draft) => {
      if (typeof sender?.send !== "function")
        throw new Error(`Expected a Sender, got ${describeValue(sender)}.`);
      this[restore]({ draft, sender });
      return {};
    });
  }

  /** Sets the author. A visitor's address belongs in `replyTo`. */
  from(address: AddressSource<Output>): this {
    return this[set]("from", (_, problems) =>
      typeof address === "function"
        ? { from: undefined, fromData: address as DataFunction }
        : { from: readMailboxes("from", [[single(address)]], problems)[0], fromData: undefined },
    );
  }

  /**
   * Sets where bounces go: the envelope's sender. By default the From address. `"<>"` is the empty
   * return path, which an automatic answer should have, so that it gets no bounce or answer itself.
   */
  returnPath(address: AddressInput): this {
    return this[set]("returnPath", () => ({ returnPath: readReturnPath(address) }));
  }

  /** Replaces the To list. A function here must give an address. */
  to(...addresses: AddressSource<Output>[]): this {
    return this.#setRecipients("to", addresses);
  }

  /** Replaces the Cc list. */
  cc(...addresses: AddressSource<Output>[]): this {
    return this.#setRecipients("cc", addresses);
  }

  /** Replaces the Bcc list, which is in the envelope only. */
  bcc(...addresses: AddressSource<Output>[]): this {
    return this.#setRecipients("bcc", addresses);
  }

  /** Appends to the To list. */
  addTo(...addresses: AddressSource<Output>[]): this {
    return this.#addRecipients("to", addresses);
  }

  /** Appends to the Cc list. */
  addCc(...addresses: AddressSource<Output>[]): this {
    return this.#addRecipients("cc", addresses);
  }

  /** Appends to the Bcc list. */
  addBcc(...addresses: AddressSource<Output>[]): this {
    return this.#addRecipients("bcc", addresses);
  }

  /** Replaces the Reply-To list. */
  replyTo(...addresses: AddressSource<Output>[]): this {
    return this.#setRecipients("replyTo", addresses);
  }

  /** Sets the subject. It is trimmed, and each line break becomes a space. */
  subject(subject: TextInput<Output>): this {
    return this[set]("subject", () => ({ subject: literalOrFunction("subject", subject) }));
  }

  /** Sets the plain text. Without one, it is derived from the HTML. */
  text(text: TextInput<Output>): this {
    return this[set]("text", () => ({ text: literalOrFunction("text", text) }));
  }

  /** Sets the HTML, with the inline items that belong to it. Nothing in it is escaped. */
  html(html: TextInput<Output>, ...inline: InlineInput[]): this {
    return this[set]("html", (_, problems) => ({
      htmlInline: readFiles("inline", inline, [], problems),
      html: literalOrFunction("html", html),
    }));
  }

  /** Sets the subject from a Handlebars template. */
  subjectTemplate(source: string): this {
    return this[set]("subject", () => ({ subject: templateOf("subject", source) }));
  }

  /** Sets the plain text from a Handlebars template. */
  textTemplate(source: string): this {
    return this[set]("text", () => ({ text: templateOf("text", source) }));
  }

  /** Sets the HTML from a Handlebars template. Each value is escaped for the place where it stands. */
  htmlTemplate(source: string, ...inline: InlineInput[]): this {
    return this[set]("html", (_, problems) => ({
      htmlInline: readFiles("inline", inline, [], problems),
      html: templateOf("html", source),
    }));
  }

  /** Types and checks the data, and checks the templates. They get the schema's output. */
  schema<Input, Parsed>(schema: Schema<Input, Parsed>): Message<Input, Parsed> {
    this[set]("schema", (draft) => settings(draft, { schema: readSchema(schema) }));
    return this as unknown as Message<Input, Parsed>;
  }

  /** Adds Handlebars helpers, for this message and its clones only. */
  helpers(helpers: Readonly<Record<string, Helper>>): this {
    return this[add]("helpers", (draft) =>
      settings(draft, { environment: withHelpers(draft.settings.environment, helpers) }),
    );
  }

  /** Adds Handlebars partials, for this message and its clones only. */
  partials(partials: Readonly<Record<string, string>>): this {
    return this[add]("partials", (draft, problems) =>
      settings(draft, {
        environment: withPartials(draft.settings.environment, partials, problems),
      }),
    );
  }

  /** Sets the locale and time zone that helpers follow. The defaults are `en` and UTC. */
  locale(tag: string, options: { readonly timeZone?: string | null | undefined } = {}): this {
    return this[set]("locale", (draft) =>
      settings(draft, {
        locale: readLocale(tag),
        timeZone: readTimeZone(options) ?? draft.settings.timeZone,
      }),
    );
  }

  /** Moves the HTML's CSS rules into `style` attributes. Media queries stay; nothing is fetched. */
  inlineCss(enabled = true): this {
    return this[set]("inlineCss", () => ({ inlineCss: Boolean(enabled) }));
  }

  /** Adds one more version of the body, between the text and the HTML. */
  part(part: AlternativeInput): this {
    return this[add]("part", ({ alternatives }, problems) => {
      if (alternatives.length >= LIMITS.parts) throw new MessageError([tooManyParts("part")]);
      return { alternatives: alternatives.concat(readAlternative(part, problems)) };
    });
  }

  /** Makes the mail an invitation. `ics` is iCalendar text with a METHOD. */
  calendar(ics: string | Uint8Array): this {
    return this[set]("calendar", () => ({ calendar: readCalendar(ics) }));
  }

  /**
   * Adds attachments. A path is read at each compose, unless `prepare()` was called. What a function
   * of the data gives is never read as a path.
   */
  attach(...files: AttachmentSource<Output>[]): this {
    return this[add]("attachments", (draft, problems) => withAttachments(draft, files, problems));
  }

  /** Adds inline items, which the HTML shows by `cid:`. */
  embed(...inline: (InlineInput | Untyped<InlineInput>)[]): this {
    return this[add]("inline", (draft, problems) => ({
      embedded: readFiles("inline", inline, draft.embedded, problems),
    }));
  }

  /** Removes the attachments. Inline items stay, since the HTML refers to them. */
  clearAttachments(): this {
    return this[set]("attachments", () => ({ attachments: [], attachFromData: [] }));
  }

  /** Uses a tree from `postwright/mime` in place of the text, HTML and other versions. */
  body(tree: MimePart): this {
    return this[set]("body", () => ({ body: asPart(tree) }));
  }

  /** Adds a header, or replaces one that may stand only once. One that has a setter of its own is refused. */
  header(name: string, value: string | number): this {
    return this[add]("header", (draft) => withHeader(draft, name, value));
  }

  /** Sets the Message-ID. Clones keep it, so set it on the clone. By default each compose makes one. */
  messageId(id: string): this {
    return this[set]("messageId", () => ({ messageId: readId(id, true) }));
  }

  /** Sets the right-hand side of generated ids. By default the domain of From. */
  domain(domain: string): this {
    return this[set]("domain", () => ({ domain: readDomain(domain) }));
  }

  /** Sets the Date header. By default the time of compose. It takes what the `date` helper takes. */
  date(date: Date | string | number): this {
    return this[set]("date", () => ({ date: readDate(date) }));
  }

  /** Names the mail that this one answers. */
  inReplyTo(id: string): this {
    return this.#setField("inReplyTo", () => idsField("In-Reply-To", [id]));
  }

  /** Replaces the ids of the thread, oldest first. */
  references(...ids: (string | readonly string[])[]): this {
    return this.#setField("references", () => idsField("References", ids));
  }

  /** Sets the X-Priority and Importance headers. */
  priority(priority: "high" | "normal" | "low"): this {
    return this[set]("priority", ({ fields }) => ({
      fields: { ...fields, ...priorityFields(priority) },
    }));
  }

  /** Sets List-Unsubscribe, with one-click (RFC 8058) for an https URL. */
  unsubscribe(targets: Unsubscribe): this {
    return this.#setField("unsubscribe", () => unsubscribeFields(targets));
  }

  /** Asks for delivery status notifications. A server without DSN then gives `unsupported`. */
  dsn(request: Dsn): this {
    return this[set]("dsn", () => ({ dsn: readDsn(request) }));
  }

  #setRecipients(field: "to" | "cc" | "bcc" | "replyTo", addresses: readonly unknown[]): this {
    return this[set](field, (_, problems) => ({
      [field]: withRecipients(field, undefined, addresses, problems),
    }));
  }

  #addRecipients(field: "to" | "cc" | "bcc", addresses: readonly unknown[]): this {
    return this[add](field, (draft, problems) => ({
      [field]: withRecipients(field, draft[field], addresses, problems),
    }));
  }

  #setField(setter: string, write: () => string): this {
    return this[set](setter, ({ fields }) => ({ fields: { ...fields, [setter]: write() } }));
  }
}

function settings(draft: Draft, changed: Partial<TemplateSettings>): Partial<Draft> {
  return { settings: { ...draft.settings, ...changed } };
}
