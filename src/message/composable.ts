import type { ComposedMail } from "../compose/composed-mail";
import type { Form } from "../compose/data/form-data";
import type { Problem } from "../errors";

/**
 * `Form` if a form is given. For other data it is `never`, so that a compiler error names only the
 * schema's type. `Given` stands in the result because the compiler infers it from there.
 */
type OnlyForm<Given> = Given extends Form ? Given | Form : never;

/** The same, but a body of type `unknown` passes too, since the schema checks it at run time. */
type FormOrUnknown<Given> = Given extends Form
  ? Given | Form
  : unknown extends Given
    ? Given
    : never;

/**
 * The default for `Given`. Every type fits it, so that a wrapper can pass its arguments on. But it
 * is not `unknown` itself, which would let any data through.
 */
export type NotInferred = NonNullable<unknown> | null | undefined;

/** The data, then the options. The data is required once a schema says so. */
export type DataArguments<Data, Options, Given> = undefined extends Data
  ? [data?: Data | FormOrUnknown<Given>, options?: Options]
  : [data: Data | FormOrUnknown<Given>, options?: Options];

/** The same without `unknown`, because apps take their data's type from `Parameters<typeof message.compose>`. */
export type ComposeArguments<Data, Given> = undefined extends Data
  ? [data?: Data | OnlyForm<Given>, options?: ComposeOptions]
  : [data: Data | OnlyForm<Given>, options?: ComposeOptions];

/** The compiler prints it in its error for `send({ to, subject })`. */
export type BuilderHint = "build one: new Message().to(address).subject(text).html(markup)";

/** How a message is composed. */
export interface ComposeOptions {
  /** Writes a Bcc header, for a copy to keep. Never send that copy. */
  readonly keepBcc?: boolean;
}

/** What can be done with any message, a base included. */
export interface Composable<Data> {
  /**
   * Merges the data and builds the mail. Rejects with one `MessageError` that lists every problem.
   * @example
   * const mail = await message.compose({ name: "Sam" });
   * console.log(String(await mail.toBuffer()));
   */
  compose<Given = never>(...args: ComposeArguments<Data, Given>): Promise<ComposedMail>;
  /**
   * Reads and encodes the files now, for this message and the clones made from here on. Files read
   * before are kept unless `fresh` is set. Rejects with a `MessageError`, and then changes nothing.
   * @example
   * const base = await message.attach("terms.pdf").freeze().prepare();
   */
  prepare(options?: { readonly fresh?: boolean }): Promise<this>;
  /**
   * The bare From address: the message's, else its sender's, else the default sender's. Undefined
   * if the data gives it.
   */
  fromAddress(): string | undefined;
  /**
   * The bare addresses that will get the mail, each once, Bcc included. Those that the data gives
   * are not among them.
   */
  recipients(): string[];
  /** The problems that show without data and without reading files. */
  errors(): Problem[];
  /** Whether {@link Composable.errors} has any. */
  hasErrors(): boolean;
  /** A summary for logs, with no bodies and no secrets. */
  toString(): string;
}
