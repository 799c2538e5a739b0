import type { Address } from "../address/address";
import { distinctAddresses, readMailboxes, type AddressInput } from "../address/mailboxes";
import { COMPOSE, OWN_SENDER } from "../base/copies";
import { filesOf } from "../compose/arrange";
import { CALL_OPTIONS, checkCallOptions, oneOf } from "../base/options";
import {
  WrittenMail,
  type ComposedMail,
  type Dsn,
  type MailContent,
} from "../compose/composed-mail";
import { compose } from "../compose/compose";
import { EMPTY_DRAFT, recipientsOf, type DataFunction, type Draft } from "../compose/draft";
import { draftProblems } from "../compose/draft-problems";
import { readDsn } from "../compose/dsn";
import type { Schema } from "../compose/data/standard-schema";
import { messageError, MessageError, publicProblem, type Problem } from "../errors";
import { describeValue } from "../base/sanitize";
import { LIMITS } from "../base/limits";
import { asPart, type MimePart } from "../mime/builders";
import type { FileInput, FileObject, InlineInput, ReceivedFile } from "../content/file-input";
import { loadFiles } from "../mime/load-files";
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
import type { Composable, ComposeArguments } from "./composable";
import { defaults, type MessageSender } from "./message-sender";
import { recordAddition, recordReplacement, type Change } from "./record";
import { summarize, summaryLine } from "./summary";
import { readLocale, readSchema, readTimeZone, withHelpers, withPartials } from "./template-inputs";

const SUMMARY = Symbol("summary");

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
  // The compiler prints it in its error for a missing setter.
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  _Hint = "a frozen base has no setters: clone() it first",
> extends Composable<Data> {
  /** A writable copy. It is cheap, and shares nothing that can change. */
  clone(): Message<Data, Output>;
}

/**
 * A mail under construction. Setters change it and return it. They record problems and do not
 * throw: `compose` and `send` reject with one `MessageError` that lists them all.
 */
export class Message<Data = unknown, Output = Data> implements FrozenMessage<Data, Output> {
  /**
   * Test runners compare and print only enumerable properties, so without this one all messages
   * would be equal to them. Its key is a symbol, which keeps it out of JSON and of a subclass's way.
   */
  static readonly #summary: PropertyDescriptor = {
    enumerable: true,
    get(this: object) {
      // Jest copies the getter to objects of its own.
      return #draft in this ? summarize(this.#draft) : undefined;
    },
    // `Object.assign` from another message must not throw.
    set: () => undefined,
  };
  #draft = EMPTY_DRAFT;
  #isFrozen = false;

  /** An empty message, or a writable copy of `base`. */
  constructor(base?: FrozenMessage<Data, Output>) {
    Object.defineProperty(this, SUMMARY, Message.#summary);
    if (base !== undefined) this.#draft = Message.draftOf(base);
  }

  /** @internal Throws a MessageError unless it is a message. */
  static draftOf(message: unknown): Draft {
    if (message instanceof Message) return message.#draft;
    throw notAMessage(message);
  }

  /** @internal */
  static fromDraft(draft: Draft): Message {
    const message = new Message();
    message.#draft = draft;
    return message;
  }

  /**
   * A message with a literal subject, text and perhaps HTML.
   * @example
   * Message.quick("Hello", "It works.").to("sam@example.com");
   */
  static quick(subject: string, text: string, html?: string): Message {
    const message = new Message().subject(subject).text(text);
    return html === undefined ? message : message.html(html);
  }

  clone(): Message<Data, Output> {
    return new Message<Data, Output>(this);
  }

  /**
   * Makes this message a base, whose setters throw. Throws a `MessageError` if it has problems.
   * @example
   * const base = new Message().subject("Welcome").textTemplate("Hello {{name}}").freeze();
   * await sender.send(base.clone().to("sam@example.com"), { name: "Sam" });
   */
  freeze(): FrozenMessage<Data, Output> {
    if (this.hasErrors()) throw new MessageError(this.errors());
    this.#isFrozen = true;
    return this;
  }

  /** Empties the message, its schema and sender included. */
  reset(): Message {
    return this.#set("message", () => EMPTY_DRAFT);
  }

  /**
   * The sender that the top-level `send` uses, and whose From is the default.
   * @example
   * await send(message.sender(sender));
   */
  sender(sender: MessageSender): this {
    return this.#set("sender", () => {
      if (typeof sender?.send !== "function")
        throw new Error(`Expected a Sender, got ${describeValue(sender)}.`);
      return { sender };
    });
  }

  /**
   * Sets the author. A visitor's address belongs in `replyTo`.
   * @example
   * message.from("Shop <shop@example.com>");
   */
  from(address: AddressSource<Output>): this {
    return this.#set("from", (_, problems) =>
      typeof address === "function"
        ? { from: undefined, fromData: address as DataFunction }
        : { from: readMailboxes("from", [[single(address)]], problems)[0], fromData: undefined },
    );
  }

  /**
   * Sets where bounces go: the envelope's sender. By default the From address. `"<>"` is the empty
   * return path, which an automatic answer should have, so that it gets no bounce or answer
   * itself.
   * @example
   * message.returnPath("bounces@example.com");
   */
  returnPath(address: AddressInput): this {
    return this.#set("returnPath", () => ({ returnPath: readReturnPath(address) }));
  }

  /**
   * Replaces the To list. A function here must give an address.
   * @example
   * message.to("sam@example.com", { name: "Kim", address: "kim@example.com" });
   * message.to((user: { email: string }) => user.email);
   */
  to(...addresses: AddressSource<Output>[]): this {
    return this.#setRecipients("to", addresses);
  }

  /** Replaces the Cc list. */
  cc(...addresses: AddressSource<Output>[]): this {
    return this.#setRecipients("cc", addresses);
  }

  /**
   * @internal As `cc`, for a reply to all. The From address, which may be set later, is left out.
   */
  ccExceptAuthor(addresses: AddressInput): this {
    return this.#set("cc", (_, problems) => ({
      cc: { ...withRecipients("cc", undefined, [addresses], problems), excludesAuthor: true },
    }));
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

  /**
   * Replaces the Reply-To list.
   * @example
   * message.replyTo((form: { email: string }) => form.email);
   */
  replyTo(...addresses: AddressSource<Output>[]): this {
    return this.#setRecipients("replyTo", addresses);
  }

  /**
   * Sets the subject. It is trimmed, and each line break becomes a space.
   * @example
   * message.subject((order: { id: number }) => `Order ${order.id}`);
   */
  subject(subject: TextInput<Output>): this {
    return this.#set("subject", () => ({ subject: literalOrFunction("subject", subject) }));
  }

  /** Sets the plain text. Without one, it is derived from the HTML. */
  text(text: TextInput<Output>): this {
    return this.#set("text", () => ({ text: literalOrFunction("text", text) }));
  }

  /**
   * Sets the HTML, with the inline items that belong to it. Nothing in it is escaped.
   * @example
   * message.html('<img src="cid:logo">', { path: "logo.png", cid: "logo" });
   */
  html(html: TextInput<Output>, ...inline: InlineInput[]): this {
    return this.#set("html", (_, problems) => ({
      htmlInline: readFiles("inline", inline, [], problems),
      html: literalOrFunction("html", html),
    }));
  }

  /** Sets the subject from a Handlebars template. */
  subjectTemplate(source: string): this {
    return this.#set("subject", () => ({ subject: templateOf("subject", source) }));
  }

  /** Sets the plain text from a Handlebars template. */
  textTemplate(source: string): this {
    return this.#set("text", () => ({ text: templateOf("text", source) }));
  }

  /**
   * Sets the HTML from a Handlebars template. Each value is escaped for the place where it stands.
   * @example
   * message.htmlTemplate('<p>Hello {{name}}, <a href="{{url}}">confirm</a>.</p>');
   */
  htmlTemplate(source: string, ...inline: InlineInput[]): this {
    return this.#set("html", (_, problems) => ({
      htmlInline: readFiles("inline", inline, [], problems),
      html: templateOf("html", source),
    }));
  }

  /**
   * Types and checks the data, and checks the templates. They get the schema's output.
   * @example
   * const welcome = new Message().schema(z.object({ name: z.string() }));
   * await sender.send(welcome.textTemplate("Hello {{name}}"), { name: "Sam" });
   */
  schema<Input, Parsed>(schema: Schema<Input, Parsed>): Message<Input, Parsed> {
    this.#set("schema", (draft) => settings(draft, { schema: readSchema(schema) }));
    return this as unknown as Message<Input, Parsed>;
  }

  /**
   * Adds Handlebars helpers, for this message and its clones only.
   * @example
   * message.helpers({ shout: (text: string) => text.toUpperCase() });
   * message.textTemplate("{{shout name}}");
   */
  helpers(helpers: Readonly<Record<string, Helper>>): this {
    return this.#add("helpers", (draft) =>
      settings(draft, { environment: withHelpers(draft.settings.environment, helpers) }),
    );
  }

  /**
   * Adds Handlebars partials, for this message and its clones only.
   * @example
   * message.partials({ footer: "Sent by {{shop}}" }).textTemplate("Hi {{> footer}}");
   */
  partials(partials: Readonly<Record<string, string>>): this {
    return this.#add("partials", (draft, problems) =>
      settings(draft, {
        environment: withPartials(draft.settings.environment, partials, problems),
      }),
    );
  }

  /**
   * Sets the locale and time zone that helpers follow. The defaults are `en` and UTC.
   * @example
   * message.locale("de-AT", { timeZone: "Europe/Vienna" });
   */
  locale(tag: string, options: { readonly timeZone?: string | null | undefined } = {}): this {
    return this.#set("locale", (draft) =>
      settings(draft, {
        locale: readLocale(tag),
        timeZone: readTimeZone(options) ?? draft.settings.timeZone,
      }),
    );
  }

  /**
   * Moves the HTML's CSS rules into `style` attributes. Media queries stay; nothing is fetched.
   * @example
   * message.html("<style>p { color: red }</style><p>Hi</p>").inlineCss();
   */
  inlineCss(enabled = true): this {
    return this.#set("inlineCss", () => ({ inlineCss: Boolean(enabled) }));
  }

  /**
   * Adds one more version of the body, between the text and the HTML.
   * @example
   * message.part({ contentType: "text/x-amp-html", content: "<!doctype html>..." });
   */
  part(part: AlternativeInput): this {
    return this.#add("part", ({ alternatives }, problems) => {
      if (alternatives.length >= LIMITS.parts) throw new MessageError([tooManyParts("part")]);
      return { alternatives: alternatives.concat(readAlternative(part, problems)) };
    });
  }

  /**
   * Makes the mail an invitation. `ics` is iCalendar text with a METHOD.
   * @example
   * message.text("Join us on Monday.").calendar(await readFile("invite.ics"));
   */
  calendar(ics: string | Uint8Array): this {
    return this.#set("calendar", () => ({ calendar: readCalendar(ics) }));
  }

  /**
   * Adds attachments. A path is read at each compose, unless `prepare()` was called. What a
   * function of the data gives is never read as a path.
   * @example
   * message.attach("terms.pdf", { filename: "list.csv", content: "item,count\n" });
   * message.attach((form: { cv?: File }) => form.cv);
   */
  attach(...files: AttachmentSource<Output>[]): this {
    return this.#add("attachments", (draft, problems) => withAttachments(draft, files, problems));
  }

  /**
   * Adds inline items, which the HTML shows by `cid:`.
   * @example
   * message.embed({ path: "logo.png", cid: "logo" }).html('<img src="cid:logo">');
   */
  embed(...inline: (InlineInput | Untyped<InlineInput>)[]): this {
    return this.#add("inline", (draft, problems) => ({
      embedded: readFiles("inline", inline, draft.embedded, problems),
    }));
  }

  /** Removes the attachments. Inline items stay, since the HTML refers to them. */
  clearAttachments(): this {
    return this.#set("attachments", () => ({ attachments: [], attachFromData: [] }));
  }

  /**
   * Uses a tree from `postwright/mime` in place of the text, HTML and other versions.
   * @example
   * message.body(mixed(textPart("Hi"), filePart("terms.pdf")));
   */
  body(tree: MimePart): this {
    return this.#set("body", () => ({ body: asPart(tree) }));
  }

  /**
   * Adds a header, or replaces one that may stand only once. One that has a setter of its own is
   * refused.
   * @example
   * message.header("X-Order", 1042);
   */
  header(name: string, value: string | number): this {
    return this.#add("header", (draft) => withHeader(draft, name, value));
  }

  /**
   * Sets the Message-ID. Clones keep it, so set it on the clone. By default each compose makes
   * one.
   * @example
   * message.clone().messageId("<order-1042@example.com>");
   */
  messageId(id: string): this {
    return this.#set("messageId", () => ({ messageId: readId(id, true) }));
  }

  /** Sets the right-hand side of generated ids. By default the domain of From. */
  domain(domain: string): this {
    return this.#set("domain", () => ({ domain: readDomain(domain) }));
  }

  /**
   * Sets the Date header. By default the time of compose. It takes what the `date` helper takes.
   */
  date(date: Date | string | number): this {
    return this.#set("date", () => ({ date: readDate(date) }));
  }

  /** Names the mail that this one answers. */
  inReplyTo(id: string): this {
    return this.#setField("inReplyTo", () => idsField("In-Reply-To", [id]));
  }

  /**
   * Replaces the ids of the thread, oldest first. Past 2 KB, the first id and the latest are kept.
   * @example
   * message.inReplyTo("<2@example.com>").references("<1@example.com>", "<2@example.com>");
   */
  references(...ids: (string | readonly string[])[]): this {
    return this.#setField("references", () => idsField("References", ids));
  }

  /** Sets the X-Priority and Importance headers. */
  priority(priority: "high" | "normal" | "low"): this {
    return this.#set("priority", ({ fields }) => ({
      fields: { ...fields, ...priorityFields(priority) },
    }));
  }

  /**
   * Sets List-Unsubscribe, with one-click (RFC 8058) for an https URL.
   * @example
   * message.unsubscribe({ url: "https://example.com/unsubscribe?token=abc" });
   */
  unsubscribe(targets: Unsubscribe): this {
    return this.#setField("unsubscribe", () => unsubscribeFields(targets));
  }

  /**
   * Asks for delivery status notifications. A server without DSN then gives `unsupported`.
   * @example
   * message.dsn({ notify: ["failure", "delay"], return: "headers", id: "order-1042" });
   */
  dsn(request: Dsn): this {
    return this.#set("dsn", () => ({ dsn: readDsn(request) }));
  }

  /**
   * Encrypts the body and files with S/MIME, but not the subject. It needs a `Sender` with `protect`,
   * and a certificate for each recipient. Without them, the mail is not sent.
   * @example
   * message.clone().to("sam@example.com").encrypt();
   */
  encrypt(enabled = true): this {
    return this.#set("encrypt", () => ({
      encrypt: oneOf("The argument", enabled, [true, false]),
    }));
  }

  // The interface `Composable` documents the next seven methods.

  async compose<Given = never>(...args: ComposeArguments<Data, Given>): Promise<ComposedMail> {
    const [data, options] = args;
    if (options) checkCallOptions(options, CALL_OPTIONS.compose);
    const senderFrom = this.#senderFrom();
    return compose({ draft: this.#draft, data, senderFrom, keepBcc: options?.keepBcc });
  }

  async prepare(options?: { readonly fresh?: boolean }): Promise<this> {
    const earlier = options?.fresh ? undefined : this.#draft.prepared;
    const { leaves, problems, cause } = await loadFiles(
      filesOf(this.#draft),
      undefined,
      async (file, context) => earlier?.get(file) ?? file.snapshot(context),
    );
    if (problems.length > 0) throw new MessageError(problems, { cause });
    this.#draft = { ...this.#draft, prepared: leaves };
    return this;
  }

  fromAddress(): string | undefined {
    return this.#from()?.address;
  }

  recipients(): string[] {
    return distinctAddresses(Object.values(recipientsOf(this.#draft, this.#from())).flat());
  }

  errors(): Problem[] {
    return draftProblems(this.#draft).map(publicProblem);
  }

  hasErrors(): boolean {
    return this.errors().length > 0;
  }

  toString(): string {
    return summaryLine(this.#draft);
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /** @internal */
  get [OWN_SENDER](): MessageSender | undefined {
    return this.#draft.sender as MessageSender | undefined;
  }

  /**
   * @internal Composes for a sender with this From, in a form that another copy of this package can
   * read. A copy from before S/MIME passes no `canEncrypt`, and so is refused a message that asks
   * for encryption, which it would send in the clear.
   */
  async [COMPOSE](
    from: Address | undefined,
    data: unknown,
    signal: AbortSignal | undefined,
    canEncrypt?: boolean,
  ): Promise<[mail: WrittenMail, content: MailContent, encrypt?: boolean]> {
    const draft = this.#draft;
    const senderFrom = this.#senderFrom(from);
    const mail = await compose({ draft, data, signal, senderFrom, canEncrypt });
    return [mail, WrittenMail.contentOf(mail), draft.encrypt];
  }

  #from(): Address | undefined {
    return this.#draft.fromData ? undefined : (this.#draft.from ?? this.#senderFrom());
  }

  /**
   * The From of the message's own sender, else that of the sender in use, else the default
   * sender's.
   */
  #senderFrom(inUse?: Address): Address | undefined {
    return this.#draft.sender?.from ?? inUse ?? defaults.sender?.from;
  }

  #set(setter: string, change: Change): this {
    this.#assertWritable(setter);
    this.#draft = recordReplacement(this.#draft, setter, change);
    return this;
  }

  #add(setter: string, change: Change): this {
    this.#assertWritable(setter);
    this.#draft = recordAddition(this.#draft, setter, change);
    return this;
  }

  #assertWritable(setter: string): void {
    if (this.#isFrozen)
      throw messageError(setter, "This message is a frozen base: clone() it first.");
  }

  #setRecipients(field: "to" | "cc" | "bcc" | "replyTo", addresses: readonly unknown[]): this {
    return this.#set(field, (_, problems) => ({
      [field]: withRecipients(field, undefined, addresses, problems),
    }));
  }

  #addRecipients(field: "to" | "cc" | "bcc", addresses: readonly unknown[]): this {
    return this.#add(field, (draft, problems) => ({
      [field]: withRecipients(field, draft[field], addresses, problems),
    }));
  }

  #setField(setter: string, write: () => string): this {
    return this.#set(setter, ({ fields }) => ({ fields: { ...fields, [setter]: write() } }));
  }
}

/** @internal */
export function notAMessage(value: unknown): MessageError {
  return messageError(
    "message",
    `Expected a Message, got ${describeValue(value)}. Build one, as in new Message().to("sam@example.com").subject("Hello").html("<p>Hi</p>").`,
  );
}

function settings(draft: Draft, changed: Partial<TemplateSettings>): Partial<Draft> {
  return { settings: { ...draft.settings, ...changed } };
}
